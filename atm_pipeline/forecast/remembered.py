"""The outcomes of recent trials, since consecutive months try the same earlier months again."""

from collections.abc import Callable
from typing import Generic, TypeVar

_MOST_KEPT = 64  # trials; each is at most a few hundred kilobytes
Outcome = TypeVar("Outcome")


class Remembered(Generic[Outcome]):
    """Keyed by a digest of all that an outcome depends on, so that it changes no result."""

    def __init__(self) -> None:
        self._outcomes: dict[bytes, Outcome] = {}

    def get(self, digest: bytes, run: Callable[[], Outcome]) -> Outcome:
        if (outcome := self._outcomes.get(digest)) is None:
            outcome = self._outcomes[digest] = run()
            for oldest in list(self._outcomes)[:-_MOST_KEPT]:
                self._outcomes.pop(oldest, None)  # another thread may have been quicker
        return outcome

    def clear(self) -> None:
        self._outcomes.clear()
