"""A throwaway PostgreSQL server for tests."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from atm_pipeline_tests.services import free_port


@contextmanager
def postgres_server():
    """Yields the URL of an empty database on a free loopback port."""
    programs = _programs()
    owner = "postgres" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
    with tempfile.TemporaryDirectory(prefix="atm-postgres-") as folder:
        if owner:
            shutil.chown(folder, owner)
        data, password = Path(folder, "data"), Path(folder, "password")
        password.write_text("s3cret-word")
        password.chmod(0o644)

        def run(program, *arguments):
            command = [programs / program, "--pgdata", data, *arguments]
            done = subprocess.run(command, user=owner, cwd=folder, capture_output=True, text=True)
            assert done.returncode == 0, done.stdout + done.stderr

        port = free_port()
        options = f"-p {port} -h 127.0.0.1 -k {folder} -c fsync=off"
        run("initdb", "-U", "planner", "--pwfile", password, "-A", "scram-sha-256", "-E", "UTF8", "--no-sync")
        run("pg_ctl", "start", "--wait", "--log", Path(folder, "log"), "--options", options)
        try:
            yield f"postgresql://planner:{password.read_text()}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "--wait", "--mode", "immediate")


def _programs():
    installed = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))  # Debian keeps it off the PATH
    initdb = installed[-1] if installed else shutil.which("initdb")
    assert initdb, "This test needs PostgreSQL's server programs: install the postgresql package."
    return Path(initdb).resolve().parent
