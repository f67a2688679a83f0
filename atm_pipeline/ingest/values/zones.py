"""Timestamps that carry a time zone, to the day and the time on the bank's own clock."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.errors import UserError
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.files.cells import Cells, flags, in_blocks, matching
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.values.date_forms import DAY_SECONDS, NO_DAY, UNIX
from atm_pipeline.ingest.values.schedules import minute_of_day
from atm_pipeline.ingest.wording import quoted, setting

_HOUR = 3600
_ZONED = rf"(?i)[\d ]z$|\b(utc|gmt)\b|\d(utc|gmt)|:\d\d([.,]\d+)? ?([ap]m ?)?[+-]\d\d|T\d{{6}}[+-]|{UNIX}"
_TIME = (
    r"(?i)(?:^|[^\d:+-]|\d{4}:)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d))?"
    r"(?:[.,]\d+)? ?(?P<half>[ap]m)? ?"
    r"(?P<utc>z|utc|gmt)? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?:$|[ \[(])"
)
_SPAN = r"^\d\d?:\d\d ?- ?\d\d?:\d\d$"  # 09:00-10:00 is no offset
_MOST_STAMPS = 3  # a daily export has one time of day, and another in summer
_LAST_WESTERN_MIDNIGHT = 10 * _HOUR  # a midnight that is later than this in UTC begins the next date


def on_banks_clock(
    days: np.ndarray, stamps: Cells, grid: CellGrid, title: str, zone: str | None
) -> Cells | None:
    """Moves `days` in place. Returns each cell's time on the bank's clock, if any was moved there."""
    in_utc = known.mentions(title, frozenset({"utc", "gmt"}))
    if not in_utc and not matching(stamps.values, _ZONED).any():
        return None
    seconds, offsets, zoned = _moments(stamps.values, in_utc)
    zoned &= stamps.counts > 0
    times = np.unique(seconds[zoned])
    if not times.any():  # midnight everywhere is how a date is kept in a column of timestamps
        if len(times) and zone and not offsets.any() and _offset(zone, int(days.max())) < 0:
            grid.notices.append(
                f"{quoted(title)} is always midnight in UTC, so its dates were read as written."
            )
        if not zone or not offsets.any():
            return None
    if not zone:
        advice = f"Give the bank's own zone with {setting('timezone', 'Europe/Istanbul')}."
        utc = not offsets[zoned].any()
        if utc and len(times) <= _MOST_STAMPS and times.max() > _LAST_WESTERN_MIDNIGHT:
            raise UserError(
                f"{grid.label}: {quoted(title)} is in UTC, where {_clock_text(times.max())} may be the "
                f"start of the bank's next day. {advice}"
            )
        grid.notices.append(
            f"The times in {quoted(title)} {'are in UTC' if utc else 'carry a time zone'}, and count on the "
            f"date that is written there. {advice}"
        )
        return None

    local = seconds[stamps.codes]
    for block in in_blocks(len(days)):
        rows = block.start + np.flatnonzero(zoned[stamps.codes[block]] & (days[block] != NO_DAY))
        utc_seconds = days[rows].astype(np.int64) * DAY_SECONDS + local[rows] - offsets[stamps.codes[rows]]
        moments = pd.DatetimeIndex(utc_seconds.view("datetime64[s]"), tz="UTC").tz_convert(zone)
        days[rows], local[rows] = np.divmod(moments.tz_localize(None).to_numpy().view(np.int64), DAY_SECONDS)
    grid.detected["timezone"] = f"times were moved to {zone}"
    codes, distinct = pd.factorize(local)
    return Cells.from_texts(list(map(_clock_text, distinct.tolist())), codes)


def seconds_of_day(clock: Cells) -> np.ndarray:
    """For each distinct text, the time of day that it gives, or -1. A column of whole hours counts too."""
    seconds = _moments(clock.values, in_utc=False)[0]
    others = np.flatnonzero((seconds < 0) & (clock.counts > 0))
    has_serials = matching(clock.values, r"^\d{5}[.,]\d").any()  # of a spreadsheet: the fraction is the time
    for code, text in zip(others, clock.values.take(others).to_pylist(), strict=True):
        if has_serials:
            text = re.sub(r"^\d{5}(?:[.,](\d+))?$", r"0.\g<1>0", text)
        else:  # 20240131T083000 and 83000 are at 0830
            text = re.sub(r"^(?:\d{8}T?)?(\d\d?\d\d)\d\d$", r"\1", text)
        if (minute := minute_of_day(text)) is not None:
            seconds[code] = 60 * minute
    return seconds


def _clock_text(second: int) -> str:
    return f"{second // _HOUR:02}:{second // 60 % 60:02}:{second % 60:02}"


def _offset(zone: str, day: int) -> float:
    return pd.Timestamp(day, unit="D", tz=zone).utcoffset().total_seconds()


def _moments(values: pa.Array, in_utc: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each text, its second of the day or -1, its offset from UTC in seconds, and if it has a zone."""
    found = pc.extract_regex(pc.replace_substring_regex(values, r"^\d{8}T(\d\d)(\d\d)", r"\1:\2:"), _TIME)
    parts = {field.name: part.fill_null("") for field, part in zip(found.type, found.flatten(), strict=True)}

    def number(name: str) -> np.ndarray:
        return pc.utf8_lpad(parts[name], 1, "0").cast(pa.int32()).to_numpy()

    hour = number("hour")
    hour = np.where(matching(parts["half"], "."), hour % 12 + 12 * matching(parts["half"], "[pP]"), hour)
    seconds = _HOUR * hour + 60 * number("minute") + number("second")
    seconds[~flags(found.is_valid())] = -1
    offsets = np.where(matching(parts["sign"], "-"), -1, 1) * (
        _HOUR * number("hours") + 60 * number("minutes")
    )
    zoned = matching(parts["utc"], ".") | matching(parts["sign"], ".") | (in_utc & flags(found.is_valid()))
    zoned &= ~matching(values, _SPAN)
    unix = matching(values, UNIX)
    seconds[unix] = (
        pc.utf8_slice_codeunits(values.filter(unix), 0, 10).cast(pa.int64()).to_numpy() % DAY_SECONDS
    )
    return seconds.astype(np.int32), (offsets * zoned).astype(np.int32), zoned | unix
