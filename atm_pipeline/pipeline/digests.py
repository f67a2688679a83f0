"""Rows' hashes added up by kind and day, so that the digest of any span of days is one sum."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from atm_pipeline.days import days_after

_HASHED_AT_ONCE = 1 << 15  # rows, which stay in the processor's cache
_HALF = np.uint64(32)
_ODD = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio: multiplying by it spreads the bits
_EPOCH = np.datetime64(0, "D")


@dataclass(frozen=True)
class DaySums:
    kinds: list[str]
    days: np.ndarray  # since 1970, rising
    sums: np.ndarray  # shape (kinds, days)

    @classmethod
    def of(cls, frame: pd.DataFrame, on: str | None) -> Self:
        """Without `on`, all rows count as one day's. Without a `kind` column, they are of one kind."""
        seconds = frame[on].to_numpy("datetime64[s]").view(np.int64) if on else np.zeros(len(frame), np.int64)
        first, last = (seconds.min() // 86_400, seconds.max() // 86_400) if len(seconds) else (0, 0)
        codes, kinds = pd.factorize(frame["kind"], use_na_sentinel=False) if "kind" in frame else (None, [""])
        sums = np.zeros((len(kinds), last - first + 1), np.uint64)
        # A file and line only say where a row stood.
        frame = frame.drop(columns="source", errors="ignore")
        seed = pd.util.hash_array(np.array(["|".join(frame.columns)], object))
        columns = [_as_words(column) for _, column in frame.items()]
        for start in range(0, len(frame), _HASHED_AT_ONCE):
            part = slice(start, start + _HASHED_AT_ONCE)
            cells = seconds[part] // 86_400 - first
            if codes is not None:
                cells += codes[part] * sums.shape[1]
            np.add.at(
                sums.ravel(), cells, _mixed(seed.repeat(len(cells)), (words(part) for words in columns))
            )
        used = np.flatnonzero(sums.any(axis=0))
        return cls(list(map(str, kinds)), first + used, sums[:, used])

    def over(self, kinds: tuple[str, ...], since: pd.Timestamp | None, until: pd.Timestamp | None) -> int:
        """Of these kinds, or of all, from the day `since` to the day before `until`."""
        first, last = (
            None if end is None else self.days.searchsorted(days_after(_EPOCH, np.asarray(end.to_numpy())))
            for end in (since, until)
        )
        wanted = [place for place, kind in enumerate(self.kinds) if not kinds or kind in kinds]
        return int(self.sums[wanted, first:last].sum())

    def to_json(self) -> str:
        return json.dumps([self.kinds, self.days.tolist(), self.sums.tolist()])

    @classmethod
    def from_json(cls, text: bytes) -> Self:
        kinds, days, sums = json.loads(text)
        return cls(kinds, np.array(days, np.int64), np.array(sums, np.uint64).reshape(len(kinds), len(days)))


def _as_words(column: pd.Series) -> Callable[[slice], np.ndarray]:
    """For any of the column's rows, 64 bits that stand for each value."""
    if column.dtype.kind in "fiM":
        values = column.to_numpy()
        if values.dtype.kind == "f" and np.isnan(values).any():  # an empty number has many bit patterns
            values = np.where(np.isnan(values), np.nan, values)
        return values.view(np.uint64).__getitem__
    is_coded = isinstance(column.dtype, pd.CategoricalDtype)
    codes, texts = (column.array.codes, column.array.categories) if is_coded else pd.factorize(column)
    texts = np.append(np.asarray(texts, object).astype(str).astype(object), "")
    hashes = pd.util.hash_array(texts, categorize=False)
    return lambda rows: hashes.take(codes[rows])


def _mixed(hashes: np.ndarray, columns: Iterable[np.ndarray]) -> np.ndarray:
    for words in columns:
        hashes ^= words
        hashes ^= hashes >> _HALF
        hashes *= _ODD
        hashes ^= hashes >> _HALF
        hashes *= _ODD
    return hashes ^ (hashes >> _HALF)
