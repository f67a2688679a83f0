"""Following a command that makes a run's tables in its own process. The steps then only wait and report."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from atm_pipeline.pipeline.stage import Stage


class Progress:
    """`news` gives each stage's name and seconds once it is made, and ends when the command lets go."""

    def __init__(self, news: Iterable[tuple[str, float]] = ()) -> None:
        self._news = iter(news)
        self._seconds: dict[str, float] = {}

    def wait_for(self, stage: Stage) -> float | None:
        """The seconds that it took, or None if it is left to this process."""
        while stage.name not in self._seconds and (made := next(self._news, None)):
            self._seconds[made[0]] = made[1]
        return self._seconds.get(stage.name)

    def wait_for_end(self) -> None:
        self._seconds.update(self._news)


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
