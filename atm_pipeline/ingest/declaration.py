"""How an input is declared: its keys, its measures and its kinds of row, each by what banks call it."""

import fnmatch
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache

from atm_pipeline.ingest import vocabulary as known

Rank = Callable[[str], float | None]  # how surely a header or a label means a thing, from 0; None if not
Ranks = Mapping[str, Rank]
LOOSE = 99  # the rank of a header that only has a telling word in it


def spelt(names: str = "", words: str = "", unless: str = "") -> Rank:
    """These `names`, in order of preference, and failing them any with one of `words` and none of `unless`.

    In a word, * stands for any letters. Two words that are written apart also count as one.
    """
    ranks = {known.squeezed(name): rank for rank, name in reversed(list(enumerate(names.split())))}

    def rank(name: str) -> float | None:
        if known.squeezed(name) in ranks:
            return ranks[known.squeezed(name)]
        without_unit = known.squeezed(re.sub(r"[(\[].*", "", name))
        is_likely = (without_unit in ranks or _has(name, words)) and not _has(name, unless)
        return ranks.get(without_unit, LOOSE) if is_likely else None

    return rank


def _has(name: str, words: str) -> bool:
    return bool(words) and any(map(_pattern(words).match, known.words_and_pairs(name)))


@cache
def _pattern(words: str) -> re.Pattern[str]:
    return re.compile("|".join(map(fnmatch.translate, known.terms(words))))


@dataclass(frozen=True)
class Declaration:
    """All that the reader knows of one input. Where the keys include a date, any layout is read."""

    key: str  # under [input]
    what: str  # its main measure, for messages
    keys: Ranks  # columns that every row has
    measures: Ranks = field(default_factory=dict)  # figures of which it needs one; the first found is read
    bare: Rank = field(default_factory=spelt)  # headers such as "amount", for want of a measure's own
    other: Rank = field(default_factory=spelt)  # headers of something else, which are never guessed
    figures: Ranks = field(default_factory=dict)  # further columns of numbers
    labels: Ranks = field(default_factory=dict)  # further columns of anything
    kinds: Ranks = field(default_factory=dict)  # what the labels of a type or a status may mean
    void: tuple[str, ...] = ()  # those of the kinds whose rows do not count
    flow: frozenset[str] = frozenset()  # if its rows are transactions or their totals, the words for those
    planned: bool = False  # its rows are decisions, so that one without an amount is a mistake and not a gap
    chosen: Mapping[str, str] = field(default_factory=dict)  # the columns and the labels that the user names

    @property
    def fields(self) -> Ranks:
        return {**self.keys, **self.measures, **self.figures, **self.labels}

    def field_of(self, header: str) -> str | None:
        """The measures come first, as "balance" is also a word of a balance's date."""
        fields = {**self.measures, **self.fields}
        return next((name for name, rank in fields.items() if rank(header) is not None), None)

    def is_measure(self, header: str) -> bool:
        return any(rank(header) is not None for rank in (*self.measures.values(), self.bare))

    def kind_of(self, label: str) -> str | None:
        said = (kind for kind in self.kinds if label in self.chosen.get(kind, "").split("|"))
        meant = (kind for kind, rank in self.kinds.items() if rank(label) is not None)
        return next(said, None) or next(meant, None)


def likeliest(names: tuple[str, ...], rank: Rank, columns: Iterable[int]) -> list[int]:
    ranks = {column: found for column in columns if (found := rank(names[column])) is not None}
    best = min(ranks.values(), default=None)
    return [column for column in ranks if ranks[column] == best]


COORDINATES = {
    "latitude": spelt("latitude lat enlem breitengrad latitud широта ycoord", "latitude lat"),
    "longitude": spelt(
        "longitude lon lng long boylam längengrad longitud долгота xcoord", "longitude lon lng long"
    ),
}
