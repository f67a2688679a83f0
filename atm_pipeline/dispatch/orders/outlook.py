"""The next two weeks if demand is as forecast: each machine's cash, and the network's visits."""

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.orders.decision import Decision
from atm_pipeline.dispatch.situation.last_known import LastKnown
from atm_pipeline.dispatch.situation.situation import Situation
from atm_pipeline.dispatch.tables import PROJECTED_BALANCES, VISIT_OUTLOOK
from atm_pipeline.dispatch.wording import holiday_names
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.matrices import long_table
from atm_pipeline.tables import TEXT, Fact, Result

DAYS = 14
_LOW, _HIGH = 0.1, 0.9
_KINDS = ("booked", "ordered", "expected")


def outlook(
    morning: Morning, decision: Decision, orders: pd.DataFrame, past: pd.DataFrame
) -> tuple[Result, Result]:
    """PROJECTED_BALANCES and VISIT_OUTLOOK, given DAILY_ORDERS and PAST_BALANCES."""
    situation, dates = decision.situation, morning.dates[:DAYS]
    loads = decision.programme.expected_loads(decision.choice.load)[:, :DAYS]
    known = [~np.isnan(part[:, :DAYS]) for part in (situation.booked, decision.certain, loads)]
    kind = np.select(known, range(len(_KINDS)), -1)
    columns = _evenings(situation, loads) | {"load": loads}
    dry, full = decision.programme.chances(situation, decision.choice.load, DAYS)
    columns["dry_chance"] = dry.round(5)
    if situation.deposits:
        columns["full_chance"] = full.round(5)
    coming = long_table(situation.machines.atms, dates, columns)
    coming["visit"] = pd.Categorical.from_codes(kind.ravel(), _KINDS).astype(TEXT)
    balances = pd.concat([past, PROJECTED_BALANCES.conform(coming)]).sort_values("atm_id", kind="stable")

    days = np.arange(DAYS)[None]
    found = LastKnown.before(days, loads, situation).expected(situation, days)
    kept = np.minimum(found.payable, loads) * situation.top_up  # NaN without a visit
    others = np.where(kind == _KINDS.index("ordered"), 0, np.nan_to_num(loads - kept))
    ordered = orders.groupby("date")["to_bring"].sum().reindex(dates, fill_value=0).to_numpy()
    network = pd.DataFrame(
        {
            "date": dates,
            "service_day": situation.machines.servable[:, :DAYS].any(axis=0),
            "holiday": list(map(holiday_names(morning.calendar_days, dates).get, range(DAYS))),
            **{name: (kind == code).sum(axis=0) for code, name in enumerate(_KINDS)},
            "to_bring": (others.sum(axis=0) + ordered).round(2),
            "demand": columns["demand"].sum(axis=0).round(2),
            "cash_held": (columns["balance"] + columns.get("in_bin", 0)).sum(axis=0).round(2),
        }
    )
    if situation.deposits:
        network["deposits"] = columns["deposits"].sum(axis=0).round(2)
        network["to_collect"] = np.nansum(found.total - kept, axis=0).round(2)
    facts: dict[str, Fact] = {
        "visits": int((kind >= 0).sum()),
        "cash_to_bring": round(float(network["to_bring"].sum()), 2),
    }
    return Result(PROJECTED_BALANCES.conform(balances)), Result(VISIT_OUTLOOK.conform(network), facts)


def _evenings(situation: Situation, loads: np.ndarray) -> dict[str, np.ndarray]:
    """Each day's flows, and the cash at its end."""
    next_days, deposits = np.arange(1, DAYS + 1)[None], situation.deposits
    known = LastKnown.before(next_days, loads, situation)
    expected = known.expected(situation, next_days, until_crew=False)
    paid = known.total(situation.demand, next_days, until_crew=False)
    most = deposits.intake[:, None].capacity if deposits else np.inf
    columns = {
        "balance": expected.payable,
        "low": (known.cash.payable - paid.quantile(_HIGH)).clip(0, most),
        "high": (known.cash.payable - paid.quantile(_LOW)).clip(0, most),
        "demand": (deposits.wanted if deposits else situation.demand.mean)[:, :DAYS],
    }
    if deposits:
        columns |= {"in_bin": np.asarray(expected.in_bin), "deposits": deposits.offered[:, :DAYS]}
    return {name: cells.round(2) for name, cells in columns.items()}
