"""The next two weeks if demand is as forecast: each machine's cash, and the network's visits."""

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.orders.decision import Decision
from atm_pipeline.dispatch.situation.last_known import LastKnown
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
    demand, days = situation.demand, np.arange(DAYS)[None]
    loads = decision.programme.expected_loads(decision.choice.load)[:, :DAYS]
    known = [~np.isnan(part[:, :DAYS]) for part in (situation.booked, decision.certain, loads)]
    kind = np.select(known, range(len(_KINDS)), -1)
    by_evening = LastKnown.before(days + 1, loads, situation.cash)
    total = demand.total(by_evening.day, days + 1, after_crew=by_evening.loaded)
    balance, low, high = (
        (by_evening.cash - used).clip(min=0).round(2)
        for used in (total.mean, total.quantile(_HIGH), total.quantile(_LOW))
    )
    columns = {
        "balance": balance,
        "low": low,
        "high": high,
        "demand": demand.mean[:, :DAYS].round(2),
        "load": loads,
        "dry_chance": decision.programme.dry_chances(situation, decision.choice.load, DAYS).round(5),
    }
    coming = long_table(situation.machines.atms, dates, columns)
    coming["visit"] = pd.Categorical.from_codes(kind.ravel(), _KINDS).astype(TEXT)
    balances = pd.concat([past, PROJECTED_BALANCES.conform(coming)]).sort_values("atm_id", kind="stable")

    found = LastKnown.before(days, loads, situation.cash).expected_left(demand, days) * situation.top_up
    others = np.where(kind == _KINDS.index("ordered"), 0, np.nan_to_num(loads - found).clip(min=0))
    ordered = orders.groupby("date")["to_bring"].sum().reindex(dates, fill_value=0).to_numpy()
    network = pd.DataFrame(
        {
            "date": dates,
            "service_day": situation.machines.servable[:, :DAYS].any(axis=0),
            "holiday": list(map(holiday_names(morning.calendar_days, dates).get, range(DAYS))),
            **{name: (kind == code).sum(axis=0) for code, name in enumerate(_KINDS)},
            "to_bring": (others.sum(axis=0) + ordered).round(2),
            "demand": columns["demand"].sum(axis=0).round(2),
            "cash_held": balance.sum(axis=0).round(2),
        }
    )
    facts: dict[str, Fact] = {
        "visits": int((kind >= 0).sum()),
        "cash_to_bring": round(float(network["to_bring"].sum()), 2),
    }
    return Result(PROJECTED_BALANCES.conform(balances)), Result(VISIT_OUTLOOK.conform(network), facts)
