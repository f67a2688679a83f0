"""What a morning tells the desk of its cassettes."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.cassettes.records import Fittings
from atm_pipeline.dispatch.cassettes.empties import Empties
from atm_pipeline.dispatch.orders.decision import Decision
from atm_pipeline.dispatch.programme.levels import economic_lot
from atm_pipeline.dispatch.situation.last_known import LastKnown
from atm_pipeline.dispatch.situation.machines import first_true
from atm_pipeline.dispatch.tables import MACHINES_AT_RISK
from atm_pipeline.dispatch.wording import day_names, texts
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.planning.note_assignment import assignment_notices, better_assignments
from atm_pipeline.tables import Result

_LISTED = 0.5  # the chance that a note is gone before the next visit
_A_REASON = 0.02  # a smaller chance of that is not what calls for a visit


def with_empty_cassettes(at_risk: Result, morning: Morning, decision: Decision) -> Result:
    """MACHINES_AT_RISK with the ATMs that will lack a note. One that is listed already keeps its row."""
    situation = decision.situation
    if situation.cassettes is None:
        return at_risk
    lacking, table = _lacking(decision), at_risk.table
    told = lacking.set_index("atm_id").reindex(table["atm_id"]).set_axis(table.index)
    table = table.assign(
        denomination=told["denomination"], reason=table["reason"] + (" " + told["reason"]).fillna("")
    )
    table = pd.concat([table, lacking[~lacking["atm_id"].isin(table["atm_id"])]], ignore_index=True)

    fittings = Fittings.of(morning.settings.orders, morning.locations, situation.machines.atms)
    daily = situation.demand.mean.mean(axis=1).clip(min=0)
    lot = economic_lot(situation, situation.machines.visit_cost)
    better = better_assignments(fittings, situation.cassettes.to_load, daily, lot)
    return Result(
        MACHINES_AT_RISK.conform(table),
        at_risk.facts | {"at_risk": len(table), "empty_cassettes": len(lacking)},
        (*at_risk.notices, *assignment_notices(better)),
    )


def notes_running_low(decision: Decision) -> np.ndarray:
    """For each order, the note that may be gone by the next chance of a visit. Else an empty text."""
    situation = decision.situation
    if situation.cassettes is None or not situation.rules.empty_cassette_cost:
        return texts([""] * len(decision.rows))
    start = LastKnown.before(decision.offer.day.clip(min=0)[:, None], situation.booked, situation)
    empties = Empties.of(situation, start, decision.next_chance[:, None], until_crew=True)
    likeliest = texts(map(str, situation.cassettes.notes[empties.notes[:, 0].argmax(axis=1)]))
    note_first = empties.only_a_note[:, 0] > empties.machine[:, 0].clip(min=_A_REASON)
    return np.where(note_first, likeliest, "")[decision.rows]


def _lacking(decision: Decision) -> pd.DataFrame:
    """A row for each ATM that will probably lack a note before its next visit, be that booked or expected."""
    situation = decision.situation
    stock, machines = situation.cassettes, situation.machines
    assert stock
    next_visit = first_true(~np.isnan(decision.programme.expected_loads(decision.choice.load)))[:, :1]
    now = LastKnown.before(np.zeros_like(next_visit), situation.booked, situation)
    by_crew = Empties.of(situation, now, next_visit, until_crew=True)
    evenings = Empties.of(situation, now, np.arange(len(machines.dates))[None] + 1, until_crew=False)
    gone_on = np.minimum((evenings.notes < _LISTED).sum(axis=1), next_visit)
    dry_on = (evenings.machine < _LISTED).sum(axis=1, keepdims=True)
    # Notes that go on the day on which all the cash does are no news of their own.
    still_pays = (by_crew.machine < _LISTED) | (gone_on < dry_on)
    lacks = (by_crew.notes[:, 0] >= _LISTED) & still_pays
    first = np.where(lacks, gone_on, np.inf).argmin(axis=1)

    atm = np.flatnonzero(lacks.any(axis=1))
    dates = [day_names(machines.dates_of(days)) for days in gone_on.T]
    reasons = (
        " ".join(
            f"Its notes of {stock.notes[k]} "
            + ("are gone." if stock.cash[row, k] == 0 else f"will probably run out on {dates[k][row]}.")
            for k in np.flatnonzero(lacks[row])
        )
        for row in atm
    )
    table = pd.DataFrame(
        {
            "atm_id": machines.atms[atm],
            "cash": situation.cash[atm],
            "dry_on": machines.dates_of(gone_on[atm, first[atm]]),
            "chance": by_crew.notes[atm, 0, first[atm]].round(4),
            "shortfall": 0.0,  # it pays in other notes
            "next_visit": machines.dates_of(next_visit[atm, 0]),
            "emergency": False,
            "cause": "cassette",
            "reason": texts(reasons),
            "denomination": stock.notes[first[atm]].astype(float),
        }
    )
    return MACHINES_AT_RISK.conform(table.sort_values(["dry_on", "chance"], ascending=[True, False]))
