"""The built wheel, in a clean environment outside the checkout."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from atm_pipeline_tests.services import eventually, free_port, graphql, service

PROJECT = Path(__file__).parents[1]


@pytest.mark.system
def test_the_wheel_can_sample_plan_and_serve(tmp_path):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command):
        subprocess.run(command, cwd=tmp_path, env=environment, check=True)

    run(sys.executable, "-m", "build", "--outdir", tmp_path, PROJECT)  # the wheel is built from the sdist
    run(sys.executable, "-m", "venv", "clean")
    programs = tmp_path / "clean/bin"
    run(
        programs / "pip",
        "install",
        "-q",
        "--no-compile",
        "-c",
        PROJECT / "constraints.txt",
        *tmp_path.glob("*.whl"),
    )
    run(programs / "atm-pipeline", "sample", "data", "--atms", "6")
    run(programs / "atm-pipeline", "plan")
    assert len(list(tmp_path.glob("data/output/*/report.html"))) == 1

    port = free_port()
    with service(programs / "atm-pipeline", "ui", "--port", port, cwd=tmp_path, env=environment):
        assets = eventually(lambda: graphql(port, "{ assetNodes { assetKey { path } } }"))["assetNodes"]
        assert {"assetKey": {"path": ["replenishment_plan"]}} in assets
        daemons = "{ instance { daemonHealth { allDaemonStatuses { lastHeartbeatTime } } } }"
        eventually(
            lambda: any(
                status["lastHeartbeatTime"]
                for status in graphql(port, daemons)["instance"]["daemonHealth"]["allDaemonStatuses"]
            )
        )
