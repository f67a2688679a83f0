"""Against a real Dask scheduler and two worker processes, all on loopback."""

import os
import shutil
import signal
import sys
from contextlib import ExitStack

import pytest
from distributed import Client, WorkerPlugin

from atm_pipeline_tests.commands import cli, configure, edit, plan_bytes, small_bank
from atm_pipeline_tests.services import eventually, free_port, service

DASK = [sys.executable, "-m", "dask"]
WITHOUT_US = "import sys; sys.modules['atm_pipeline'] = None; from dask.__main__ import main; main()"
BARE_DASK = [sys.executable, "-c", WITHOUT_US]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def scheduler_at(port):
    return service(*BARE_DASK, "scheduler", "--port", port, *LOOPBACK)


def use_cluster(folder, port, seconds=30):
    configure(folder, f'[compute]\ndask_scheduler = "tcp://127.0.0.1:{port}"\nconnect_seconds = {seconds}')


def plan_afresh(folder):
    shutil.rmtree(folder / "store")
    cli("plan", "--data", folder)


@pytest.mark.system
@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_a_cluster_gives_the_same_plan_even_if_a_worker_is_killed(tmp_path, method):
    bank, port = small_bank(tmp_path, atms=1100), free_port()
    edit(bank / "atm.toml", 'method = "adaptive"', f'method = "{method}"')
    cli("plan", "--data", bank)
    in_process = plan_bytes(bank, "2025-02")
    use_cluster(bank, port)

    class DiesAtWork(WorkerPlugin):
        def setup(self, worker):
            self.doomed = worker.name == "doomed"

        def transition(self, key, start, finish, **_):
            if self.doomed and finish == "executing":
                os.kill(os.getpid(), signal.SIGKILL)

    with ExitStack() as running:
        running.enter_context(scheduler_at(port))
        worker = [*DASK, "worker", f"tcp://127.0.0.1:{port}", "--no-nanny", "--nthreads", 1, *LOOPBACK]
        doomed, _ = (running.enter_context(service(*worker, "--name", name)) for name in ("doomed", "steady"))
        client = running.enter_context(Client(f"tcp://127.0.0.1:{port}", timeout=60, set_as_default=False))
        client.wait_for_workers(2, timeout=60)

        plan_afresh(bank)
        assert plan_bytes(bank, "2025-02") == in_process
        assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        if method == "paper":  # a lost batch is run again in the same way, whatever is in it
            return

        client.register_plugin(DiesAtWork())
        plan_afresh(bank)
        assert eventually(doomed.poll, 10) == -signal.SIGKILL
        assert plan_bytes(bank, "2025-02") == in_process


@pytest.mark.system
def test_a_cluster_without_workers_is_an_error_and_not_a_hang(bank):
    port = free_port()
    use_cluster(bank, port, seconds=3)
    with scheduler_at(port), Client(f"tcp://127.0.0.1:{port}", timeout=60, set_as_default=False):
        assert "the cluster has no workers" in cli("plan", "--data", bank, fails=True)


@pytest.mark.system
def test_a_worker_without_the_package_is_named(bank):
    port = free_port()
    use_cluster(bank, port, seconds=120)
    with (
        scheduler_at(port),
        service(*BARE_DASK, "worker", f"tcp://127.0.0.1:{port}", "--no-nanny", *LOOPBACK),
    ):
        assert "a worker lacks atm_pipeline" in cli("plan", "--data", bank, fails=True)


@pytest.mark.system
def test_an_unreachable_scheduler_is_named(bank):
    port = free_port()
    use_cluster(bank, port, seconds=0.5)
    assert f'127.0.0.1:{port}": no Dask scheduler answers' in cli("plan", "--data", bank, fails=True)
