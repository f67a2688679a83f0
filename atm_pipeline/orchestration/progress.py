"""Following a command that makes a run's tables in its own process. The steps then only wait and report."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from atm_pipeline.pipeline.stage import Stage
from atm_pipeline.storage.stages import PUBLISHING


class Progress:
    """`news` gives each stage's name and seconds once it is made, and ends when the command lets go.

    The command holds its files back until `tell` says, once, whether the run has come to publishing them.
    """

    def __init__(
        self, news: Iterable[tuple[str, float]] = (), tell: Callable[[bool], None] | None = None
    ) -> None:
        self._news, self._tell = iter(news), tell
        self._seconds: dict[str, float] = {}

    def wait_for(self, stage: Stage) -> float | None:
        """The seconds that it took, or None if it is left to this process."""
        if stage in PUBLISHING:
            self._decide(True)
        while stage.name not in self._seconds and (made := next(self._news, None)):
            self._seconds[made[0]] = made[1]
        return self._seconds.get(stage.name)

    def take(self, stages: Iterable[Stage]) -> list[Stage]:
        """Those of them that have been made so far, each only once."""
        return [stage for stage in stages if self._seconds.pop(stage.name, None) is not None]

    def wait_for_end(self) -> None:
        self._decide(False)
        self._seconds.update(self._news)

    def _decide(self, publish: bool) -> None:
        tell, self._tell = self._tell, None
        if tell:
            tell(publish)


_FOLLOWED: ContextVar[Progress | None] = ContextVar("followed", default=None)


@contextmanager
def following(command: Progress) -> Iterator[None]:
    token = _FOLLOWED.set(command)
    try:
        yield
        command.wait_for_end()
    finally:
        _FOLLOWED.reset(token)


def progress() -> Progress:
    """Of the command that is followed. Without one, every stage is left to this process."""
    return _FOLLOWED.get() or Progress()
