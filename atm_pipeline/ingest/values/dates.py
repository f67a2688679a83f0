"""A column of dates to days, with one order of day, month and year for the whole column."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.cells import Cells, matching
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.values.date_forms import (
    DAY_SECONDS,
    NO_DAY,
    ORDERS,
    UNIX,
    Form,
    date_form,
    language_of,
)
from atm_pipeline.ingest.values.numbers import MISSING
from atm_pipeline.ingest.wording import Unclear, quoted, setting

_MOST_DISTINCT = 300_000  # days, or hours of days
_STRAY_SHARE = 0.1  # more dates than this in another order, and the column is of two minds
_DMY, _MDY, _YMD = range(3)


@dataclass(frozen=True)
class Dates:
    days: np.ndarray  # for each cell, days since 1970, or NO_DAY
    codes: np.ndarray  # for each cell, its place in `causes`
    causes: np.ndarray  # why a text is no date; empty for a blank
    order: str | None  # the order, if the column shows it
    guessed: bool  # whether they would be other days in another order

    @property
    def blank(self) -> np.ndarray:
        return (self.causes == "")[self.codes]

    def cause(self, row: int) -> str:
        return self.causes[self.codes[row]]


def as_datetimes(days: np.ndarray) -> np.ndarray:
    moments = np.multiply(days, DAY_SECONDS, dtype=np.int64).view("datetime64[s]")
    moments[days == NO_DAY] = np.datetime64("NaT")
    return moments


def day_text(day: int | np.integer) -> str:
    return str(np.datetime64(int(day), "D"))


def are_dates(texts: list[str]) -> list[bool]:
    """For each text, whether it is a date in one order or another."""
    language, days = language_of(texts), _without_times(pa.array(texts, pa.string())).to_pylist()
    return [max(date_form(text, language).days) != NO_DAY for text in days]


def date_share(texts: list[str]) -> float:
    return sum(are_dates(texts)) / max(1, len(texts))


def parse_dates(
    cells: Cells, grid: CellGrid, what: str, given: str | None = None, hint: str | None = None
) -> Dates:
    """`given` is the order to use. `hint` is the order to use only if the column does not show its own."""
    encoded = _without_times(cells.values).dictionary_encode()
    if len(encoded.dictionary) > _MOST_DISTINCT:
        raise UserError(f"{grid.label}: {what} does not hold dates. Set {setting('date', 'COLUMN')}.")
    of_value = encoded.indices.to_numpy()
    missing = matching(encoded.dictionary, MISSING + "|^NaT$")
    used = (np.bincount(of_value, cells.counts, minlength=len(missing)) > 0) & ~missing
    texts = [text if use else "" for text, use in zip(encoded.dictionary.to_pylist(), used, strict=True)]
    language = language_of(texts)
    forms = [date_form(text, language) for text in texts]
    readings = np.array([form.days for form in forms], np.int32).reshape(-1, len(ORDERS))

    if grid.serial_shift:
        readings[
            np.array([bool(re.fullmatch(r"\d{5}", text)) for text in texts], bool)[:, None]
            & (readings != NO_DAY)
        ] += grid.serial_shift

    place = f"{grid.label}: in {what},"
    possible = _possible_orders(readings, forms, texts, place, given)
    shown = ORDERS[possible[0]] if len(possible) == 1 else None
    if any((readings[:, order] != readings[:, possible[0]]).any() for order in possible):
        example = quoted(texts[int(np.argmax(np.ptp(readings[:, possible], axis=1) > 0))])
        choices = [ORDERS[order] for order in possible]
        if hint not in choices:
            raise Unclear(
                f"{place} {example} is ambiguous: no date tells whether the day or the month comes first. "
                f"Set {setting('date_order', *choices)}, or write the dates as YYYY-MM-DD."
            )
        possible = [ORDERS.index(hint)]
        grid.notices.append(f"The dates in {what} do not show their order, and were taken as {hint}.")
    days = _unswapped(readings[:, possible[0]], forms, texts, grid)
    causes = [form.cause if text else "" for form, text in zip(forms, texts, strict=True)]
    guessed = bool(np.ptp(readings, axis=1).any())
    return Dates(days[of_value][cells.codes], cells.codes, np.array(causes, object)[of_value], shown, guessed)


def _without_times(values: pa.Array) -> pa.Array:
    """Drops enough of the time of day that few distinct texts are left. The date stays as written."""
    iso = matching(values, r"^\d{4}-\d\d-\d\d([T ]\d|$)")
    days = pc.utf8_slice_codeunits(values, 0, 10)
    if iso.all():
        return days
    others = pc.replace_substring_regex(values.filter(~iso), r":\d\d(:\d\d)?([.,]\d+)?", ":00")
    others = pc.replace_substring_regex(others, r"^(\d{8})T\d{6}.*", r"\1")
    figures = matching(others, r"^\d{5}[\d.,]+$")
    if figures.any():
        short = pc.replace_substring_regex(
            others.filter(figures), r"^(?:(\d{5})[.,]\d+|(\d{8})\d{6})$", r"\1\2"
        )
        others = pc.replace_with_mask(others, pa.array(figures), _from_unix_time(short))
    return pc.replace_with_mask(days, pa.array(~iso), others)


def _from_unix_time(values: pa.Array) -> pa.Array:
    """As dates in UTC."""
    unix = matching(values, UNIX)
    seconds = pc.utf8_slice_codeunits(values.filter(unix), 0, 10).cast(pa.int64())
    return pc.replace_with_mask(
        values, pa.array(unix), seconds.cast(pa.timestamp("s")).cast(pa.date32()).cast(pa.string())
    )


def _possible_orders(
    readings: np.ndarray, forms: list[Form], texts: list[str], place: str, given: str | None
) -> list[int]:
    depends = np.ptp(readings, axis=1) > 0
    if not depends.any():
        return [_DMY, _MDY, _YMD]
    valid = (readings != NO_DAY) & depends[:, None]
    named = all(form.shape == "named" for form, matters in zip(forms, depends, strict=True) if matters)
    if given:
        best = ORDERS.index(given)
        rival = int(np.argmax(valid.sum(axis=0)))
        orders = [best]
    else:
        orders = _by_place_of_year(readings, valid, named)
        most = max(valid[:, order].sum() for order in orders)
        best = next(order for order in orders if valid[:, order].sum() == most)
        rival = next((order for order in orders if order != best), best)
        orders = [order for order in orders if valid[:, order].sum() == most]
    for_best, for_rival = valid[:, best] & ~valid[:, rival], valid[:, rival] & ~valid[:, best]
    if for_rival.sum() > max(_STRAY_SHARE * for_best.sum(), for_best.sum() > 2):
        against = quoted(texts[int(np.argmax(for_rival))])
        if given:
            raise UserError(
                f"{place} {against} does not fit the order {given}. Correct or remove "
                f"{setting('date_order', given)}."
            )
        raise UserError(
            f"{place} both {quoted(texts[int(np.argmax(for_best))])} and {against} occur, so day and month "
            "come in both orders and no date_order can be right. Export it again with one date format."
        )
    return orders


def _by_place_of_year(readings: np.ndarray, valid: np.ndarray, named: bool) -> list[int]:
    """In 16/01/24 the year is the end that varies less, since records run day after day."""
    year_last = _DMY if valid[:, _DMY].sum() >= valid[:, _MDY].sum() else _MDY
    fitting = [valid[:, order].sum() for order in (year_last, _YMD)]
    years = [
        len(np.unique(readings[valid[:, order], order].astype("datetime64[D]").astype("datetime64[Y]")))
        for order in (year_last, _YMD)
    ]
    if min(fitting) < 0.8 * max(fitting):
        year_first = fitting[1] > fitting[0]
    elif max(years) >= 2 * min(years) and valid.any(axis=1).sum() > 4:
        year_first = years[1] < years[0]
    elif named:
        year_first = False
    else:
        return [_DMY, _MDY, _YMD]
    return [_YMD] if year_first else [_DMY] if named else [_DMY, _MDY]


def _unswapped(days: np.ndarray, forms: list[Form], texts: list[str], grid: CellGrid) -> np.ndarray:
    """Mends what Excel does to foreign dates: it swaps day and month up to the 12th and leaves the rest.

    The swapped ones have a shape of their own, and put back they fall in line with their neighbours.
    """
    dated = np.flatnonzero(days != NO_DAY)  # in the order in which they first appear
    shapes = np.array([forms[index].shape for index in dated])
    dates = days[dated].astype("datetime64[D]")
    months, years = dates.astype("datetime64[M]"), dates.astype("datetime64[Y]")
    day, month = (dates - months).astype(int), (months - years).astype(int)  # both from 0
    for shape in np.unique(shapes):
        suspect = shapes == shape
        if suspect.all() or suspect.sum() < 10 or not np.array_equal(suspect, day < 12):
            continue
        swapped = (years.astype("datetime64[M]") + day).astype("datetime64[D]") + month
        mended = np.where(suspect, swapped, dates).astype(np.int32)
        if 3 * np.abs(np.diff(mended)).sum() < np.abs(np.diff(days[dated])).sum():
            first = int(np.argmax(mended != days[dated]))
            grid.notices.append(
                "A spreadsheet has swapped day and month in the dates up to the 12th. They were swapped "
                f"back: {quoted(texts[dated[first]])} is {day_text(mended[first])}."
            )
            days = days.copy()
            days[dated] = mended
    return days
