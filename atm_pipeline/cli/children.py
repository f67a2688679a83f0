"""Processes of this same code that work for a command. Requests and answers are JSON, one to a line."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from atm_pipeline.cli.process import tuned_process
from atm_pipeline.errors import UserError, explain_os_error

_STOP_SECONDS = 30
Answer = Callable[[object], None]


class Child:
    """`send` and `receive` raise EOFError once it is gone."""

    def __init__(self, module: str, folder: Path | None) -> None:
        same_code = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", module, str(folder or "")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | same_code,
        )
        assert self._process.stdin and self._process.stdout
        self._requests, self._answers = self._process.stdin, self._process.stdout

    def send(self, request: object) -> None:
        try:
            print(json.dumps(request), file=self._requests, flush=True)
        except (OSError, ValueError):
            raise EOFError from None

    def receive(self) -> Any:
        try:
            return json.loads(self._answers.readline())
        except (OSError, ValueError):
            raise EOFError from None

    def stop(self, interrupt: bool = True) -> None:
        """An idle one ends with its input. One at work is interrupted, so that Dagster fails its run."""
        with suppress(OSError):
            self._requests.close()
        if interrupt:
            self._process.terminate()
        try:
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._answers.close()


def error_of(work: Callable[[], object]) -> str | None:
    """What the user should be told, if `work` fails in a way that is theirs to mend."""
    try:
        work()
    except UserError as error:
        return str(error)
    except OSError as error:
        return explain_os_error(error)
    return None


def serve(work: Callable[[str, Iterator[Any], Answer], None]) -> None:
    """A child's whole life. `work` gets the data folder, the requests, and the way to answer them."""
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # nothing that a library prints may pass for an answer

    def answer(said: object) -> None:
        with suppress(BrokenPipeError):  # the command was killed, but what it asked for is still recorded
            print(json.dumps(said), file=answers, flush=True)

    with suppress(KeyboardInterrupt), tuned_process():
        work(sys.argv[1], map(json.loads, sys.stdin), answer)
    os._exit(0)  # all is closed by now, and the command is waiting


@contextmanager
def interruptible() -> Iterator[None]:
    """Only while at work, as a handler might not wake a waiting process."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
