"""One change that the desk asks for, held against the visits that are due and the limits."""

from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.amendments.record import AMENDMENTS, DESK, VISIT, called_off_in, is_among
from atm_pipeline.dispatch.situation.machines import Machines
from atm_pipeline.dispatch.wording import LIMIT_WORDS
from atm_pipeline.errors import UserError
from atm_pipeline.features.sites.service import in_service
from atm_pipeline.forecast.daily.morning import Morning


@dataclass(frozen=True)
class Request:
    atm_id: str
    date: pd.Timestamp
    cancel: bool = False
    move_to: pd.Timestamp | None = None
    load: float | None = None
    reason: str | None = None

    def __post_init__(self) -> None:
        changes = [self.cancel, self.move_to is not None, self.load is not None]
        if changes.count(True) != 1:
            raise UserError("Ask for one change: cancel the visit, move it to another day, or give its load.")
        if self.load is not None and not 0 <= self.load < np.inf:
            raise UserError(f"A load of {self.load:g} is not possible. Give an amount of 0 or more.")


def visits_due(today: Morning, sent: pd.DataFrame, booked: pd.DataFrame) -> pd.DataFrame:
    """From the latest morning on, as things stand now. `ordered_on` is empty for the bank's own bookings.

    `sent` is SENT_ORDERS, and `booked` that morning's BOOKED_VISITS.
    """
    ours, called_off = sent[sent["date"] >= today.day], called_off_in(today.entries_of("no_load"))
    due = pd.concat([booked[[*VISIT, "load"]], ours[[*VISIT, "load", "ordered_on"]]], ignore_index=True)
    return due[~is_among(due, called_off)].drop_duplicates(VISIT, keep="last")


def amendment_of(
    request: Request, today: Morning, machines: Machines, due: pd.DataFrame, number: int
) -> pd.DataFrame:
    """The request as rows of AMENDMENTS.

    `today` is the latest morning. `due` has the visits from then on, with the morning that ordered each.
    """
    atm, target = request.atm_id, request.move_to or request.date
    _refuse_unknown(atm, machines.atms)
    for day in (request.date, target):
        _refuse_out_of_reach(day, today)
    own = due[due["atm_id"] == atm].set_index("date")
    exists = request.date in own.index
    if not exists and request.load is None:
        days = ", ".join(own.index.sort_values().strftime("%Y-%m-%d")) or "none"
        raise UserError(f"ATM {atm} has no visit on {request.date:%Y-%m-%d}. Its coming visits: {days}.")
    before = own["load"].get(request.date, np.nan)

    if request.cancel:
        change, rows = "cancelled", [(request.date, before, np.nan)]
    elif request.load is None:
        if target in own.index:
            raise UserError(f"ATM {atm} already has a visit on {target:%Y-%m-%d}. Cancel one of the two.")
        change, rows = "moved", [(request.date, before, np.nan), (target, np.nan, before)]
    else:
        load = _fitted(request.load, atm, machines)
        change, rows = "resized" if exists else "added", [(request.date, before, load)]
    if change in ("moved", "added"):
        _refuse_called_off(atm, target, today)
        _refuse_impossible_day(atm, target, today, due)
    amendment = pd.DataFrame(rows, columns=["date", "previous_load", "load"]).assign(
        atm_id=atm,
        change=change,
        reason=(request.reason or "").strip() or None,
        ordered_on=own["ordered_on"].fillna(today.day).get(request.date, today.day),
        number=number,
    )
    return AMENDMENTS.conform(amendment)


def _refuse_unknown(atm: str, atms: pd.Index) -> None:
    if atm not in atms:
        nearest = get_close_matches(atm, atms.tolist(), n=1, cutoff=0)[0]
        raise UserError(f'No ATM in service has the id "{atm}". Did you mean "{nearest}"?')


def _refuse_out_of_reach(day: pd.Timestamp, today: Morning) -> None:
    if day not in today.dates:
        advice = " What happened on a past day belongs in the file named by [input] visits."
        raise UserError(
            f"{day:%Y-%m-%d} cannot be amended. Choose a day from the latest morning, {today.day:%Y-%m-%d}, "
            f"to {today.dates[-1]:%Y-%m-%d}.{advice if day < today.day else ''}"
        )


def _fitted(load: float, atm: str, machines: Machines) -> float:
    """The nearest amount that whole bundles make."""
    machine = machines[machines.atms.get_indexer([atm])]
    asked, limit = np.array([round(load, 2)]), machine.limit[0]
    if asked[0] > limit:
        raise UserError(
            f"A load of {load:,.2f} is more than ATM {atm} can take. The most is {limit:,.2f}, which is "
            f"{LIMIT_WORDS[machine.limit_name[0]]}."
        )
    down, up = machine.amounts.down(asked)[0], machine.amounts.up(asked)[0]
    return float(up if up - load <= load - down else down)


def _refuse_called_off(atm: str, day: pd.Timestamp, today: Morning) -> None:
    """The bank's list has the last word, so a visit that it calls off would never count."""
    rows = called_off_in(today.entries_of("no_load"))
    rows = rows[(rows["atm_id"] == atm) & (rows["date"] == day) & (rows["source"] != DESK)]
    if len(rows):
        raise UserError(f"{rows['source'].iloc[-1]} calls that day's visit off. Change that row first.")


def _refuse_impossible_day(atm: str, day: pd.Timestamp, today: Morning, due: pd.DataFrame) -> None:
    """A visit for today is a special trip, which the carrier's days and its cap do not bind."""
    atms, days, fix = pd.Index([atm]), pd.DatetimeIndex([day]), "Choose another day."
    if not in_service(today.locations, atms, days).all():
        raise UserError(f"The register has ATM {atm} out of service on {day:%Y-%m-%d}. {fix}")
    if day == today.day:
        return
    if not Machines.of(today.settings, today.locations, today.calendar_days, atms, days).servable.all():
        raise UserError(f"{day:%Y-%m-%d} is no service day of ATM {atm}. {fix}")
    most = today.visits.max_visits_per_day
    if most and (due["date"] == day).sum() >= most:
        raise UserError(
            f"{day:%Y-%m-%d} already has the {most} visits of [visits] max_visits_per_day. Cancel or move "
            "one of them first, or choose another day."
        )
