"""The machines that may run dry before a later morning's order can reach them."""

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.orders.decision import Decision
from atm_pipeline.dispatch.situation.machines import first_true
from atm_pipeline.dispatch.tables import MACHINES_AT_RISK
from atm_pipeline.dispatch.wording import LIMIT_WORDS, UNKNOWN_CASH, amounts, chances, day_names, texts
from atm_pipeline.forecast.daily.loads import last_loaded
from atm_pipeline.ingest.wording import listed
from atm_pipeline.tables import Fact, Result

_LISTED, _EMERGENCY = 0.2, 0.5  # chances of running dry
_WHY = {
    "no_room": " There is no room for its visit.",
    "too_late": " No regular visit can come in time.",
    "accepted": " A visit would cost more.",
}


def machines_at_risk(decision: Decision, unknown: np.ndarray) -> Result:
    """MACHINES_AT_RISK. `unknown` marks the ATMs that were only assumed to be empty."""
    machines, no_room = decision.situation.machines, decision.choice.no_room
    table = _dangers(decision).assign(limit=machines.limit_name, unknown=unknown)
    table["no_room"] = False if no_room is None else no_room
    full = table["refilled"] & (table["held"] >= machines.limit)
    causes = {"no_room": table["no_room"], "limit": full, "too_late": table["too_late"]}
    table["cause"] = np.select(list(causes.values()), list(causes), "accepted")
    table["emergency"] = table["chance"].where(table["no_room"] | full, table["beyond_reach"]) >= _EMERGENCY
    table = table[(table["chance"] >= _LISTED) | table["no_room"]]
    table = table.assign(reason=_reasons(table))
    table = table.sort_values(["emergency", "dry_on", "shortfall"], ascending=[False, True, False])

    urgent, left_out = table["atm_id"][table["emergency"]], table["atm_id"][table["no_room"]]
    told = {
        "ATMs that will probably run dry before a regular visit": urgent,
        "ATMs that are worth a visit, for which there is no room": left_out,
    }
    notices = tuple(f"{words}: {listed(atms)}." for words, atms in told.items() if len(atms))
    facts: dict[str, Fact] = {"at_risk": len(table), "emergencies": len(urgent), "no_room": len(left_out)}
    return Result(MACHINES_AT_RISK.conform(table), facts, notices)


def _dangers(decision: Decision) -> pd.DataFrame:
    """For each ATM, one stretch between the visits that are certain: the first emergency, else the worst."""
    situation = decision.situation
    machines, demand = situation.machines, situation.demand
    atm, days = np.arange(len(machines.atms)), np.arange(len(machines.dates))
    since, cash = (part[:, 1:] for part in last_loaded(decision.certain, situation.cash))
    dry, _, unpaid = (part[:, :, 0] for part in demand.total(since, days[None] + 1).against(cash[:, :, None]))
    exposed = (days < decision.next_chance[:, None]) & (demand.mean > 0)
    worst = (dry * exposed).clip(max=_EMERGENCY).argmax(axis=1)
    exposed &= since == since[atm, worst, None]
    dry, visited = dry * exposed, ~np.isnan(decision.certain)

    dry_on = (dry >= dry.max(axis=1, keepdims=True) / 2).argmax(axis=1)
    reachable = first_true(machines.servable)[atm, machines.first_chance(situation.rules.notice_days)]
    return pd.DataFrame(
        {
            "atm_id": machines.atms,
            "cash": situation.cash,
            "dry_on": decision.dates(dry_on),
            "chance": dry.max(axis=1).round(4),
            "shortfall": (unpaid * exposed).max(axis=1).round(2),
            "next_visit": decision.dates(
                np.minimum(first_true(visited)[atm, dry_on + 1], decision.next_chance)
            ),
            "held": cash[atm, worst],
            "refilled": visited[atm, since[atm, worst]],
            "too_late": dry_on < reachable,
            "beyond_reach": (dry * (days < reachable[:, None])).max(axis=1),
        }
    )


def _reasons(table: pd.DataFrame) -> np.ndarray:
    held, limit = amounts(table["held"].to_numpy()), texts(table["limit"].map(LIMIT_WORDS))
    start = np.select(
        [table["cause"] == "limit", table["refilled"], table["unknown"]],
        ["It is filled to " + limit, "It is loaded with " + held, UNKNOWN_CASH],
        "It holds " + held,
    )
    until = texts(
        f"before {day}" if day else "in the next four weeks" for day in day_names(table["next_visit"])
    )
    why = texts(_WHY.get(cause, "") for cause in table["cause"])
    why[(table["cause"] == "accepted") & table["refilled"]] = ""
    return (
        start
        + ". The risk of running dry "
        + until
        + " is "
        + chances(table["chance"].to_numpy())
        + "."
        + why
    )
