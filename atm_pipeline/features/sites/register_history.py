"""The withdrawals as the register explains them: tests, replacements, moves and closures."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import pandas as pd

from atm_pipeline.days import DAY
from atm_pipeline.errors import UserError
from atm_pipeline.features.atm_rows import AtmRows, paid_span
from atm_pipeline.ingest.wording import listed
from atm_pipeline.matrices import places_in
from atm_pipeline.tables import plain

SILENT_DAYS = 7  # an ATM that paid within so many days of the data's end is still running
TEST_DAYS = 10  # commissioning takes withdrawals on no more days than this,
TEST_SHARE = 0.1  # and each is below this share of a real day
FIRST_DAYS = 4  # of withdrawals at a new site, from which they say more than a guess does
_SAMPLE_ROWS = 100_000


class Registered(NamedTuple):
    days: pd.DataFrame  # RAW_WITHDRAWALS that speak for each ATM as it now is
    locations: pd.DataFrame  # the register, with dates that agree with the withdrawals
    notices: tuple[str, ...] = ()


def as_registered(days: pd.DataFrame, locations: pd.DataFrame) -> Registered:
    """Both tables as forecasts should see them. `days` are sorted, and end at the cut-off."""
    if locations.empty or days.empty:
        return Registered(days, locations)
    register = locations.set_index("atm_id")
    told = register[["predecessor_id", "moved_on", "closed_from", "closed_until"]].notna().any(axis=1)
    if not told.any() and register["opening_date"].isna().all():
        return Registered(days, locations)
    rows = AtmRows.of(days)
    told |= register["opening_date"] > paid_span(rows)["first_day"].reindex(register.index)
    if not told.any():
        return Registered(days, locations)

    concerned = days["atm_id"].isin([*register.index[told], *register["predecessor_id"].dropna()])
    own, end = plain(days[concerned]), days["date"].max()
    tests = _tests(own, register, days["amount"].iloc[:: len(days) // _SAMPLE_ROWS + 1])
    notices = []
    if len(tests):
        notices.append(
            "Small withdrawals before an opening date are taken for tests, and left out: "
            f"{listed(own.loc[tests, 'atm_id'].unique())}."
        )
    kept = own.drop(tests)
    register, early = _squared(register, kept[kept["amount"] > 0].groupby("atm_id")["date"].max(), end)
    kept, register, handed_on = _inherited(kept, register, end)
    kept = _since_move(_outside_closures(kept, register), register)
    return Registered(_spliced(days, rows, own, kept), register.reset_index(), (*notices, *early, *handed_on))


def _spliced(days: pd.DataFrame, rows: AtmRows, old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """`days` with some ATMs' `old` rows replaced, in slices, as sorting a large bank's again is slow."""
    was, now = (part.groupby("atm_id")["date"].agg(["size", "min"]) for part in (old, new))
    was, now = was.align(now)
    changed = was.index[(was != now).any(axis=1)]
    if changed.empty:
        return days
    ids = pd.CategoricalDtype(rows.atms.union(changed))  # the same for all parts, so that they stay coded
    days, new = (
        part.assign(atm_id=part["atm_id"].astype(ids)) for part in (days, new[new["atm_id"].isin(changed)])
    )
    theirs, parts, start = dict(iter(new.groupby("atm_id", observed=True))), [], 0
    for atm in sorted(changed):
        first, after = (rows.bounds[rows.atms.searchsorted(atm, side)] for side in ("left", "right"))
        parts += [days.iloc[start:first], theirs.get(atm, new[:0])]
        start = after
    return pd.concat([*parts, days.iloc[start:]], ignore_index=True)


def _of_rows(register: pd.DataFrame, column: str, days: pd.DataFrame) -> pd.Series:
    return pd.Series(
        register[column].array.take(places_in(register.index, days["atm_id"]), allow_fill=True), days.index
    )


def _tests(days: pd.DataFrame, register: pd.DataFrame, network: pd.Series) -> pd.Index:
    """The rows of a few tiny days that come before an opening date, with no real day between."""
    before = days[(days["date"] < _of_rows(register, "opening_date", days)) & (days["amount"] > 0)]
    atm, amount = before["atm_id"], before["amount"]
    long_used = amount.groupby(atm).transform("size") > 2 * TEST_DAYS
    real_day = amount.groupby(atm).transform("median").where(long_used, network[network > 0].median())
    last_real = before["date"].where(amount >= TEST_SHARE * real_day).groupby(atm).transform("max")
    after = ~(before["date"] <= last_real)
    return before.index[after & (after.groupby(atm).transform("sum") <= TEST_DAYS)]


def _squared(
    register: pd.DataFrame, last_paid: pd.Series, end: pd.Timestamp
) -> tuple[pd.DataFrame, list[str]]:
    """A running ATM is open whatever its opening date says. A closure with no start began when it stopped."""
    last = last_paid.reindex(register.index)
    running = last > end - SILENT_DAYS * DAY
    early = running & (register["opening_date"] > end + DAY)
    stopped = (last + DAY).fillna(end + DAY).where(register["closed_until"].notna())
    # Days on which it paid out were no closure, so a forgotten row cannot starve a machine that is back.
    back = running & register["closed_until"].isna() & (register["closed_from"] < last - SILENT_DAYS * DAY)
    notices = [
        f"ATMs that are paying out {when}, and so get cash as usual: {listed(register.index[atms])}. {fix}"
        for atms, when, fix in (
            (
                early,
                "before their opening date",
                "To close one for a time, give closed_from and closed_until.",
            ),
            (back, "in a closure that has no end", "Give closed_until in the register."),
        )
        if atms.any()
    ]
    return register.assign(
        opening_date=register["opening_date"].mask(early),
        closed_from=register["closed_from"].fillna(stopped).mask(back),
    ), notices


def _inherited(
    days: pd.DataFrame, register: pd.DataFrame, end: pd.Timestamp
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """Each successor gets its predecessor's days up to its own first, and the predecessor then closes."""
    if register["predecessor_id"].isna().all():
        return days, register, []
    parts = dict(iter(days.groupby("atm_id")))
    closing: dict[str, pd.Timestamp] = {}
    unknown, undated = [], []
    for new, old in _successions(register):
        theirs, own = parts.get(old, days[:0]), parts.get(new, days[:0])
        last, first = theirs["date"][theirs["amount"] > 0].max(), own["date"][own["amount"] > 0].min()
        if pd.isna(last):
            unknown.append(f"{old} (for {new})")
            continue
        start = first if pd.notna(first) else register.at[new, "opening_date"]
        handed = theirs[~(theirs["date"] >= first)].assign(atm_id=new).astype(days.dtypes)
        parts[new] = pd.concat([handed, own[own["date"] >= first]])
        if pd.notna(register["closing_date"].get(old)):
            continue
        if last <= end - SILENT_DAYS * DAY:
            closing[old] = last
        elif pd.isna(start) or last > start + SILENT_DAYS * DAY:
            undated.append(old)
        else:
            closing[old] = max(last, start - DAY)
    register = register.reindex(register.index.union(pd.Index(list(closing), dtype=register.index.dtype)))
    register.loc[list(closing), "closing_date"] = list(closing.values())

    notices = []
    if unknown:
        notices.append(f"Predecessors with no withdrawals to hand on: {listed(unknown)}. Check the ids.")
    if undated:
        notices.append(
            f"Predecessors that are still paying out, and so get cash too: {listed(undated)}. "
            "Give their closing_date in the register."
        )
    return pd.concat([days[:0], *parts.values()], ignore_index=True), register.rename_axis("atm_id"), notices


def _successions(register: pd.DataFrame) -> Iterator[tuple[str, str]]:
    """Each ATM and its predecessor, the oldest of a chain first."""
    before = register["predecessor_id"].dropna().to_dict()
    try:
        order = list(TopologicalSorter({new: [old] for new, old in before.items()}).static_order())
    except CycleError as error:
        raise UserError(
            f"The register's predecessor_id goes round in a circle: {listed(error.args[1])}. "
            "Give it only for the newer machine."
        ) from None
    return ((new, before[new]) for new in order if new in before)


def _outside_closures(days: pd.DataFrame, register: pd.DataFrame) -> pd.DataFrame:
    """Without the zeros of a closure, which would pass for days with no demand."""
    start, end = (_of_rows(register, name, days) for name in ("closed_from", "closed_until"))
    return days[~((days["date"] >= start) & ~(days["date"] > end) & (days["amount"] == 0))]


def _since_move(days: pd.DataFrame, register: pd.DataFrame) -> pd.DataFrame:
    """Without the old site's days, once the new site has some of its own."""
    moved = _of_rows(register, "moved_on", days)
    settled = ((days["date"] >= moved) & (days["amount"] > 0)).groupby(days["atm_id"]).transform("sum")
    return days[~((days["date"] < moved) & (settled >= FIRST_DAYS))]
