"""Several exports to one table, in which an ATM-day that two of them hold counts once."""

from functools import cmp_to_key
from itertools import pairwise

import numpy as np

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.exports.daily import NO_DAYS, DailyAmounts, sort_keys
from atm_pipeline.ingest.exports.export import Export
from atm_pipeline.ingest.exports.names import natural
from atm_pipeline.ingest.files.limits import MAX_ATMS
from atm_pipeline.ingest.rows.entries import DAY_BITS
from atm_pipeline.ingest.wording import counted, listed, setting


def merge_exports(exports: list[Export]) -> tuple[DailyAmounts, list[str]]:
    """The exports give up their days, so that these are not held twice."""
    exports = [export for export in exports if export.span]
    if len(exports) == 1:
        return exports[0].give_up_days(), []
    if not exports:
        return NO_DAYS, []
    _check_lone_atms(exports)
    exports = sorted(sorted(exports, key=lambda export: natural(export.label)), key=cmp_to_key(_later))
    atms = sorted({atm for export in exports for atm in export.days.atms})
    if len(atms) > MAX_ATMS:
        raise UserError(
            f"The files have more different ATMs than the limit of {MAX_ATMS:,}. "
            f"Set {setting('atm_id', 'COLUMN')}."
        )
    places = {atm: place for place, atm in enumerate(atms)}
    ends = np.cumsum([len(export.days.keys) for export in exports])
    keys, amounts = np.empty(ends[-1], np.int64), np.empty(ends[-1])
    for export, end in zip(exports, ends, strict=True):
        days = export.give_up_days()
        own = slice(end - len(days.keys), end)
        keys[own], amounts[own] = _renumbered(days, places), days.amounts
    order = sort_keys(keys)
    amounts = amounts[order]
    earlier = np.flatnonzero(keys[1:] == keys[:-1])
    if not len(earlier):
        return DailyAmounts(atms, keys, amounts), []

    losers, winners = (np.searchsorted(ends, order[at], side="right") for at in (earlier, earlier + 1))
    # Transactions cut in the middle of a day do not overlap: the day's two parts belong together.
    first, last = np.array([export.span for export in exports]).T
    timed = np.array([export.timed for export in exports])
    continues = timed[losers] & timed[winners] & (last[losers] < first[winners])
    parts = earlier[continues]
    while len(parts):  # once for each file that a day is spread over
        leading = ~np.isin(parts - 1, parts)
        amounts[parts[leading] + 1] = np.round(amounts[parts[leading] + 1] + amounts[parts[leading]], 6)
        parts = parts[~leading]

    notices = []
    if len(repeats := earlier[~continues]):
        changed = amounts[repeats] != amounts[repeats + 1]
        shown = int(np.argmax(changed))
        loser, winner = (exports[files[~continues][shown]].label for files in (losers, winners))
        notices.append(
            f"Exports overlap on {counted(len(np.unique(keys[repeats])), 'ATM-day')}, counted once each; "
            f"{changed.sum():,} had different amounts. The later file won, as {winner} over {loser}."
        )
    keys = np.delete(keys, earlier)
    return DailyAmounts(atms, keys, np.delete(amounts, earlier)), notices


def _later(one: Export, other: Export) -> int:
    """An export is later if it both starts and ends later. Otherwise the order of names stands."""
    signs = {int(a > b) - int(a < b) for a, b in zip(one.span or (), other.span or (), strict=True)}
    return signs.pop() if len(signs) == 1 else 0


def _renumbered(days: DailyAmounts, places: dict[str, int]) -> np.ndarray:
    numbers = np.array([places[atm] for atm in days.atms], np.int64)
    return (numbers[days.keys >> DAY_BITS] << DAY_BITS) + days.keys % (1 << DAY_BITS)


def _check_lone_atms(exports: list[Export]) -> None:
    """Files are doubtful if their names differ and their dates follow each other, or the other way round."""
    lone = [export for export in exports if export.lone_atm is not None]
    spans = sorted(export.span for export in lone if export.span)
    in_turn = all(b[0] >= a[1] - (a[1] - a[0]) // 4 for a, b in pairwise(spans))
    names = len({export.lone_atm for export in lone})
    if (names > 1 and in_turn) or len({(export.lone_atm, export.span) for export in lone}) < len(lone):
        raise UserError(
            f"No column names the ATM in {listed(export.label for export in lone)}, and they may be of one "
            "ATM or of several. Add an atm_id column, or name each file after its ATM and month, as in "
            "atm7_2024-01.csv."
        )
