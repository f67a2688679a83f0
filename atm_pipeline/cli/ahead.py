"""Making a job's tables here while `recorder.py` runs the job on another core.

Dagster takes about three seconds to load and to keep its records, and holds the GIL throughout. So this
process never loads it. If a stage fails here, the job's own step tries it, meets the fault and records it.
"""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial

import pandas as pd

from atm_pipeline.cli.children import Child
from atm_pipeline.errors import UserError
from atm_pipeline.pipeline.stage import Stage
from atm_pipeline.settings import load_schedule
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import is_morning
from atm_pipeline.storage.span import months_offered, mornings_offered
from atm_pipeline.storage.stages import ORDERING, PLANNING, RESCORING, make, parents_due, read_inputs
from atm_pipeline.storage.write_behind import WriteBehind

_GONE = (
    "The process that records runs in Dagster stopped. Check that there is memory to spare, and run again."
)


class _Gone(BaseException):
    """The recorder has ended. No job may pass over this, as it does over its own faults."""


@contextmanager
def working_ahead(folder: DataFolder, recorder: Child) -> Iterator["Ahead"]:
    """With the inputs read. Ends once every job is recorded."""
    ahead = Ahead(folder, recorder)
    try:
        ahead.read_inputs()
        yield ahead
        ahead.finish()
    except _Gone as last_words:
        raise UserError(str(last_words)) from None
    recorder.stop(interrupt=False)


class Ahead:
    """Stands in for the Launcher. A job that went well here is not waited for until `finish`."""

    def __init__(self, folder: DataFolder, recorder: Child) -> None:
        self._folder, self._recorder = folder, recorder
        self._open_jobs = 0
        self._errors: list[str] = []

    @property
    def bank(self) -> Bank:
        return Bank(self._folder, ExitStack())

    def read_inputs(self) -> None:
        with self._job("read_inputs") as bank:
            for stage, seconds in read_inputs(bank).items():
                self._send([stage.name, seconds])

    def rescore(self, month: pd.Period) -> None:
        with self._job("rescore", month) as bank:
            bank.rescoring = True
            self._make(bank, RESCORING, month)

    def plan(self, month: pd.Period, replan_from: pd.Period | None = None) -> None:
        with self._job("plan", month, replan_from) as bank:
            bank.replan_from = replan_from and replan_from.start_time
            self._make(bank, PLANNING, month)

    def order(self, day: pd.Period, replace: bool) -> None:
        with self._job("order", day, replace) as bank:
            bank.replacing = replace
            self._make(bank, ORDERING, day)

    def finish(self) -> None:
        """Wait for every job so far, and raise the first error."""
        while self._open_jobs:
            self._listen()
        errors, self._errors = self._errors, []
        if errors:
            raise UserError(errors[0])

    def _make(self, bank: Bank, stages: tuple[Stage, ...], period: pd.Period) -> None:
        offered = mornings_offered if is_morning(period) else months_offered
        first, last = offered(self._folder, load_schedule(self._folder.root).timezone)
        if not first <= period <= last:
            raise LookupError(period)  # the job says so in words
        with closing(WriteBehind(self._folder.store)) as store:
            bank.store, bank.before_sending = store, self._wait_for_leave
            for stage in stages:
                parents = [(parent, period.asfreq("M")) for parent in parents_due(bank, stage, period)]
                for due, when in (*parents, (stage, period)):
                    store.then(partial(self._send, [due.name, make(bank, due, when)]))
            store.settle()

    @contextmanager
    def _job(self, name: str, *arguments: pd.Period | bool | None) -> Iterator[Bank]:
        self._send([name, *(str(each) if isinstance(each, pd.Period) else each for each in arguments)])
        self._open_jobs += 1
        done = False
        with suppress(Exception), ExitStack() as locks:
            yield Bank(self._folder, locks)
            done = True
        self._send(None)
        if not done:
            self.finish()

    def _wait_for_leave(self) -> None:
        """Files are sent only once the job has recorded all that is behind them, and passed its checks."""
        while self._open_jobs > 1:
            self._listen()
        if not self._listen():
            raise PermissionError  # the job's error says why

    def _listen(self) -> bool:
        """Takes the recorder's next answer, and says whether that was leave to publish."""
        try:
            answer = self._recorder.receive()
        except EOFError:
            raise _Gone(self._errors[-1] if self._errors else _GONE) from None
        if not isinstance(answer, bool):
            self._open_jobs -= 1
            self._errors += [answer] if answer else []
        return answer is True

    def _send(self, request: object) -> None:
        with suppress(EOFError):  # `_listen` will meet that too, and then know why
            self._recorder.send(request)
