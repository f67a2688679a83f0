"""Dagster's webserver and daemon, started and stopped together."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

from atm_pipeline.errors import UserError
from atm_pipeline.orchestration.folder import DATA_VARIABLE, DataFolder
from atm_pipeline.orchestration.instance import open_instance
from atm_pipeline.orchestration.partitions import discover_span

HOST = "127.0.0.1"
STOP_SECONDS = 30
_WORKSPACE = """\
load_from:
  - python_module:
      module_name: atm_pipeline.definitions
      location_name: atm_pipeline
"""


def serve(folder: DataFolder, port: int, workspace: Path | None) -> None:
    """Run until interrupted, or until either service stops."""
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise UserError(
            f"Port {port} cannot be used ({os.strerror(error.errno or 0)}). Give another --port."
        ) from None
    discover_span(folder)
    open_instance(folder).dispose()
    if workspace is None:
        workspace = folder.dagster_home / "workspace.yaml"
        if not workspace.exists():
            workspace.write_text(_WORKSPACE)

    environment = os.environ | {DATA_VARIABLE: str(folder.root), "DAGSTER_HOME": str(folder.dagster_home)}
    commands = {
        "webserver": [
            "dagster_webserver",
            "--host",
            HOST,
            "--port",
            str(port),
            "--dagster-log-level",
            "warning",
        ],
        "daemon": ["dagster.daemon", "run"],
    }
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as running:
        services = {}
        for name, command in commands.items():
            quiet = ["--log-level", "warning", "--code-server-log-level", "warning"]
            arguments = [sys.executable, "-m", *command, "--workspace", str(workspace.resolve()), *quiet]
            services[name] = subprocess.Popen(arguments, env=environment)
            running.callback(_stop, services[name])
        try:
            while not (stopped := [name for name, service in services.items() if service.poll() is not None]):
                time.sleep(0.5)
        except KeyboardInterrupt:
            return
    raise UserError(f"Dagster's {stopped[0]} stopped. Its last words are above.")


def _stop(service: subprocess.Popen[bytes]) -> None:
    service.terminate()
    try:
        service.wait(STOP_SECONDS)
    except subprocess.TimeoutExpired:
        service.kill()
