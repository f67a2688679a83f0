"""Dagster's webserver and daemon, started and stopped together."""

import os
import signal
import socket
import subprocess
import sys
import time
from importlib.metadata import entry_points
from pathlib import Path

from atm_pipeline.errors import UserError
from atm_pipeline.orchestration.instance import open_instance, write_default
from atm_pipeline.storage.folder import DATA_VARIABLE, DataFolder
from atm_pipeline.storage.stages import discover_span

HOST = "127.0.0.1"
STOP_SECONDS = 30
_FIRST_WORKSPACE = """\
load_from:
  - python_module:
      module_name: atm_pipeline.definitions
      location_name: atm_pipeline
"""
# Dagster imports from its working directory first, which by default is the current folder.
_WORKSPACE = f"{_FIRST_WORKSPACE}      working_directory: {os.devnull}\n"


def serve(folder: DataFolder, port: int, workspace: Path | None) -> None:
    """Run until interrupted, or until either service stops."""
    try:
        socket.create_server((HOST, port)).close()
    except OSError as error:
        raise UserError(
            f"Port {port} cannot be used ({os.strerror(error.errno or 0)}). Give another --port."
        ) from None
    discover_span(folder)
    with open_instance(folder), folder.lock("instance"):  # made here, or both services would try at once
        if not workspace:
            workspace = folder.dagster_home / "workspace.yaml"
            write_default(workspace, _WORKSPACE, earlier=(_FIRST_WORKSPACE,))

    environment = os.environ | {DATA_VARIABLE: str(folder.root), "DAGSTER_HOME": str(folder.dagster_home)}
    environment |= _no_imports_from_here()
    options = {"webserver": ["--host", HOST, "--port", str(port)], "daemon": ["run"]}
    shared = [
        "--workspace",
        str(workspace.resolve()),
        "--log-level",
        "warning",
        "--code-server-log-level",
        "warning",
    ]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    services = {}
    try:
        for name, own in options.items():
            services[name] = subprocess.Popen([*_program(f"dagster-{name}"), *own, *shared], env=environment)
        while not (stopped := [name for name, service in services.items() if service.poll() is not None]):
            time.sleep(0.5)
    except KeyboardInterrupt:
        return
    finally:
        _stop(list(services.values()))
    raise UserError(f"Dagster's {stopped[0]} stopped. Its last words are above.")


def _no_imports_from_here() -> dict[str, str]:
    """Variables that keep the current folder off sys.path, in the services' children too."""
    given = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))  # an empty entry means "."
    # Dagster drops the first entry while it loads the definitions, taking it for the current folder.
    return {"PYTHONSAFEPATH": "1", "PYTHONPATH": os.pathsep.join([os.devnull, *given])}


def _program(name: str) -> list[str]:
    """A console script of this environment, which need not be on the PATH."""
    entry = entry_points(group="console_scripts")[name]
    return [sys.executable, "-c", f"from {entry.module} import {entry.attr}; {entry.attr}()"]


def _stop(services: list[subprocess.Popen[bytes]]) -> None:
    for service in services:
        service.terminate()
    for service in services:
        try:
            service.wait(STOP_SECONDS)
        except subprocess.TimeoutExpired:
            service.kill()
