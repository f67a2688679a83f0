"""The machines that may run dry or fill up before a later morning's order can reach them."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.forwards import Cash
from atm_pipeline.dispatch.orders.decision import Decision
from atm_pipeline.dispatch.orders.doubts import OUT_OF_ORDER, UNKNOWN_CASH, Doubts
from atm_pipeline.dispatch.situation.deposits import Hazard
from atm_pipeline.dispatch.situation.exposure import Exposure
from atm_pipeline.dispatch.situation.last_known import LastKnown
from atm_pipeline.dispatch.situation.machines import first_true
from atm_pipeline.dispatch.tables import MACHINES_AT_RISK
from atm_pipeline.dispatch.wording import LIMIT_WORDS, amounts, chances, day_names, texts
from atm_pipeline.forecast.daily.loads import last_loaded
from atm_pipeline.ingest.wording import listed
from atm_pipeline.tables import Fact, Result

_LISTED, _EMERGENCY = 0.2, 0.5  # chances of running dry or filling up
_LASTS = 0.95  # the chance with which an emergency's load must last, for a regular visit to fall away


def machines_at_risk(decision: Decision, doubts: Doubts) -> Result:
    """MACHINES_AT_RISK."""
    situation, choice = decision.situation, decision.choice
    machines = situation.machines
    table = _worst_dangers(decision).assign(
        limit=machines.limit_name, miss=situation.miss_chance, **doubts._asdict()
    )
    table["no_room"] = False if choice.no_room is None else choice.no_room
    table["out_of_reach"] = False if choice.out_of_reach is None else choice.out_of_reach
    unserved = table["no_room"] | table["out_of_reach"]
    at_limit = table["refilled"] & (table["fills"] | (table["held"] >= machines.limit))
    causes = {
        "no_room": table["no_room"],
        "out_of_reach": table["out_of_reach"],
        "limit": at_limit,
        "too_late": table["too_late"],
    }
    table["cause"] = np.select(list(causes.values()), list(causes), "accepted")
    table["emergency"] = table["chance"].where(unserved | at_limit, table["beyond_reach"]) >= _EMERGENCY
    table["emergency"] &= ~table["out_of_order"]  # cash would not mend it
    table = table.assign(
        **_emergency_visits(
            decision, table["emergency"].to_numpy(), at_limit.to_numpy(), table["fills"].to_numpy()
        )
    )
    over_allowed = table["chance"] > 1 - (situation.rules.min_availability or 0)
    table = table[(table["chance"] >= _LISTED) | over_allowed | unserved]
    table = table.assign(reason=_reasons(table))
    if situation.deposits:
        table["runs"], table["in_bin"] = (
            np.where(table["fills"], "full", "dry"),
            situation.in_bin[table.index],
        )
    table = table.sort_values(["emergency", "dry_on", "shortfall"], ascending=[False, True, False])

    urgent, left_out = table["atm_id"][table["emergency"]], table["atm_id"][table["no_room"]]
    told = {
        "ATMs that will probably run dry before a regular visit": urgent[~table["fills"]],
        "ATMs that will probably fill up before a regular visit": urgent[table["fills"]],
        "ATMs that are worth a visit, for which there is no room": left_out,
    }
    notices = tuple(f"{words}: {listed(atms)}." for words, atms in told.items() if len(atms))
    facts: dict[str, Fact] = {"at_risk": len(table), "emergencies": len(urgent), "no_room": len(left_out)}
    return Result(MACHINES_AT_RISK.conform(table.filter(MACHINES_AT_RISK.names)), facts, notices)


def _worst_dangers(decision: Decision) -> pd.DataFrame:
    """For each ATM, the likelier of running dry and filling up."""
    worst = _dangers(decision, decision.situation.running_dry).assign(fills=False)
    for hazard in decision.situation.filling_up:
        filling = _dangers(decision, hazard).assign(fills=True)
        worse = filling["chance"] > worst["chance"]
        worst = pd.concat([worst[~worse], filling[worse]]).sort_index()
    return worst


def _dangers(decision: Decision, hazard: Hazard) -> pd.DataFrame:
    """For each ATM, one stretch between the visits that are certain: the first emergency, else the worst.

    Each day has two parts, as a visit ends one stretch and begins the next. Part 2d lasts until the crew of
    day d, or all day if none comes. Part 2d + 1 follows the crew.
    """
    situation, loads, next_chance = decision.situation, decision.certain, decision.next_chance
    machines, atm = situation.machines, np.arange(len(loads))
    days = np.arange(min(next_chance.max() + 1, loads.shape[1]))
    exposure = Exposure.of(
        situation, hazard, Cash(situation.cash[:, None], situation.in_bin[:, None]), loads[:, days, None]
    )
    visited = ~np.isnan(loads)

    # On the day of the next chance a crew can still be sent, so only the hours before it count.
    comes = np.where(days == next_chance[:, None], 1, exposure.comes[:, :, 0])
    exposed = _in_parts(days <= next_chance[:, None], days < next_chance[:, None])
    dry, _, unpaid = (
        exposed * _in_parts(comes * early[:, :, 0] + (1 - comes) * all_day[:, :, 0], comes * late[:, :, 0])
        for early, all_day, late in zip(exposure.by_crew, exposure.unvisited, exposure.visited, strict=True)
    )
    visits_so_far = _in_parts(np.zeros_like(visited), visited).cumsum(axis=1)[:, : dry.shape[1]]
    worst = dry.clip(max=_EMERGENCY).argmax(axis=1)
    in_stretch = visits_so_far == visits_so_far[atm, worst, None]
    dry, unpaid = dry * in_stretch, unpaid * in_stretch
    chance = dry.max(axis=1)
    dry_in = (dry >= chance[:, None] / 2).argmax(axis=1)

    reachable = first_true(machines.servable)[atm, machines.first_chance(situation.rules.notice_days)]
    on_the_day = np.where(days == reachable[:, None], exposure.by_crew.dry[:, :, 0], 0) * in_stretch[:, ::2]
    on_earlier_days = np.where(days.repeat(2) < reachable[:, None], dry, 0)
    beyond_reach = np.maximum(on_the_day.max(axis=1), on_earlier_days.max(axis=1))
    return pd.DataFrame(
        {
            "atm_id": machines.atms,
            "cash": situation.cash,
            "dry_on": machines.dates_of(dry_in // 2),
            "chance": chance.astype(float).round(4),
            "shortfall": unpaid.max(axis=1).astype(float).round(2),
            "next_visit": machines.dates_of(
                np.minimum(first_true(visited)[atm, (dry_in + 1) // 2], next_chance)
            ),
            "held": last_loaded(loads, situation.cash)[1][atm, (worst + 1) // 2],
            "refilled": visits_so_far[atm, worst] > 0,
            "too_late": beyond_reach >= chance / 2,
            "beyond_reach": beyond_reach,
        }
    )


def _in_parts(until_crew: np.ndarray, after_crew: np.ndarray) -> np.ndarray:
    """Two matrices of ATMs by days, with their columns in turn."""
    return np.stack([until_crew, after_crew], axis=2).reshape(len(until_crew), -1)


def _emergency_visits(
    decision: Decision, emergency: np.ndarray, at_limit: np.ndarray, fills: np.ndarray
) -> dict[str, np.ndarray]:
    """The load of a special trip today, and the regular visit that it makes needless.

    A machine that cannot last even from its limit needs that trip as well as its regular visit.
    """
    situation = decision.situation
    load = np.where(at_limit & ~fills, situation.machines.limit, decision.programme.loads_for_today())
    visited = LastKnown(Cash(load[:, None]), np.zeros((1, 1), dtype=int), np.ones((1, 1), dtype=bool))
    risk = np.max(
        [visited.chance(hazard, decision.next_chance[:, None])[:, 0] for hazard in situation.hazards], axis=0
    )
    regular = first_true(~np.isnan(decision.certain))[:, 0]
    falls_away = emergency & ~at_limit & (risk <= 1 - _LASTS) & (regular < decision.next_chance)
    return {
        "load": np.where(emergency, load, np.nan),
        "replaces": situation.machines.dates_of(np.where(falls_away, regular, -1)),
    }


def _reasons(table: pd.DataFrame) -> np.ndarray:
    """Without the figures that stand beside them."""
    cause, limit = table["cause"], texts(table["limit"].map(LIMIT_WORDS))
    causes = [  # the first that applies
        (cause == "no_room", "There is no room for its visit."),
        (cause == "out_of_reach", "No van can serve it within the shift and its opening hours."),
        ((cause == "limit") & table["fills"], "Even emptied, it may fill up."),
        (cause == "limit", "Even filled to " + limit + ", it may not last."),
        (table["refilled"], "Its load of " + amounts(table["held"].to_numpy()) + " may not last."),
        (cause == "too_late", "No regular visit can come in time."),
    ]
    applies, words = zip(*causes, strict=True)
    why = np.select(applies, words, "A visit would cost more than this risk.")
    missable = " Of all visits, " + chances(table["miss"].to_numpy()) + " are late or missed."
    trip = " A special trip should leave " + amounts(table["load"].to_numpy())
    trip[table["fills"] & (table["load"] == 0)] = " A special trip should empty it"
    trip += texts(
        f", in place of the visit of {day}." if day else "." for day in day_names(table["replaces"])
    )
    return (
        np.where(table["out_of_order"], OUT_OF_ORDER, "")
        + np.where(table["unknown_cash"] & ~table["refilled"], UNKNOWN_CASH + ". ", "")
        + why
        + np.where(table["refilled"] & (table["miss"] > 0), missable, "")
        + np.where(table["emergency"], trip, "")
    )
