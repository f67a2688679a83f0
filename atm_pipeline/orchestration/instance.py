"""The Dagster instance that the command line and the UI share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg

from atm_pipeline.orchestration.internals import instance_at
from atm_pipeline.orchestration.liveness import fail_dead_runs
from atm_pipeline.storage.atomic import replacing_file, replacing_folder
from atm_pipeline.storage.folder import DataFolder

_FIRST_CONFIG = """\
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 2
"""
# With monitoring, the daemon frees the queue of runs that never started, even if the sensors are stopped.
_SECOND_CONFIG = _FIRST_CONFIG + "run_monitoring:\n  enabled: true\n"
# The daemon starts a dead code server again within a minute or two. Until then, runs go back into the queue.
_CONFIG = f"""{_SECOND_CONFIG}\
run_queue:
  max_user_code_failure_retries: 10
  user_code_failure_retry_delay: 30
"""


@contextmanager
def open_instance(folder: DataFolder) -> Iterator[dg.DagsterInstance]:
    home = folder.dagster_home
    with folder.lock("instance"):  # two processes must not both create its databases
        if not home.exists():
            with replacing_folder(home) as draft:  # nor may a kill leave them half made
                _connect(draft).dispose()
        instance = _connect(home)
        fail_dead_runs(folder, instance)
    with instance:
        yield instance


def write_default(path: Path, text: str, earlier: tuple[str, ...]) -> None:
    """Write a file that is missing, or that is still as an earlier release wrote it. A user's own stays."""
    if not path.exists() or path.read_text(errors="replace") in earlier:
        with replacing_file(path) as draft:
            draft.write_text(text)


def _connect(home: Path) -> dg.DagsterInstance:
    write_default(home / "dagster.yaml", _CONFIG, earlier=(_FIRST_CONFIG, _SECOND_CONFIG))
    return instance_at(home)
