"""Other ways to load the machines. Each gives loads by ATM and day, with NaN where there is no visit.

The rules keep to service days, notice, limits and cassettes, but not to a longest gap or a most visits a day.
"""

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.replay.stretch import Stretch
from atm_pipeline.dispatch.situation.machines import Rates, first_true
from atm_pipeline.forecast.daily.loads import last_loaded
from atm_pipeline.forecast.daily.morning import days_before, visit_settings
from atm_pipeline.matrices import by_day

_SMOOTHING = 0.05  # the weight of yesterday in the min-max rule's mean and variance
_MARGINS = (0.0, 0.75, 1.5, 2.25, 3.0)  # standard deviations
_LOTS = (0.9, 1.15, 1.4)  # economic lots


def weekly_plan(stretch: Stretch, plans: pd.DataFrame) -> np.ndarray:
    """Each week's load of REPLENISHMENT_PLAN, on the first day of that week on which a visit can be made.

    A week without such a day adds its load to the visit before, as a planner would ahead of a feast.
    """
    rows = plans.assign(
        atm=stretch.atms.get_indexer(plans["atm_id"]), day=(plans["week_start"] - stretch.dates[0]).dt.days
    )
    rows = rows[(rows["atm"] >= 0) & rows["day"].between(-6, len(stretch.dates) + 6)]
    atm, start, load = (rows[name].to_numpy() for name in ("atm", "day", "load"))
    day = first_true(stretch.visitable)[atm, start.clip(min=0)]
    loads, made = np.full(stretch.inherited.shape, np.nan), day < start + 7
    loads[atm[made], day[made]] = load[made]
    before = last_loaded(loads, np.full(len(loads), np.nan))[0][atm, start.clip(min=0)]
    np.add.at(loads, (atm[~made], before[~made]), load[~made])
    machines = stretch.machines
    fitting = machines.amounts.down(np.minimum(np.nan_to_num(loads), machines.limit[:, None]))
    return np.where(np.isnan(loads), stretch.inherited, fitting)


def min_max(stretch: Stretch, fee: np.ndarray) -> np.ndarray:
    """The rule at the margin and the lot that did best with hindsight, so that it is no straw man."""
    rates, earlier = Rates.of(stretch.inputs.settings), days_before(stretch.dates[0])
    amounts = np.hstack([by_day(stretch.inputs.days, "amount", stretch.atms, earlier), stretch.demand])
    smoothed = pd.DataFrame(np.where(amounts > 0, amounts, np.nan).T).ewm(alpha=_SMOOTHING, ignore_na=True)
    mean, spread = (
        days.fillna(0).to_numpy()[len(earlier) - 1 : -1] for days in (smoothed.mean(), smoothed.std())
    )
    lot = np.sqrt(2 * fee * mean / rates.interest)

    def cost(loads: np.ndarray) -> float:
        played = stretch.play(loads)
        visits = fee @ ~np.isnan(loads[:, : len(mean)])
        return (
            visits.sum()
            + rates.interest * played.closing.payable.sum()
            + rates.of_shortage(played.unpaid).sum()
        )

    tried = (_by_rule(stretch, mean, margin * spread, share * lot) for margin in _MARGINS for share in _LOTS)
    return min(tried, key=cost)


def _by_rule(stretch: Stretch, means: np.ndarray, margins: np.ndarray, lots: np.ndarray) -> np.ndarray:
    """Order when the cash less a margin would not outlast the next chance but one; load a lot and the margin.

    The arrays have shape (days, ATMs), and the margin grows with the root of the days to be covered.
    """
    machines, atm = stretch.machines, np.arange(len(stretch.atms))
    width, notice = len(machines.dates), visit_settings(stretch.inputs.settings).notice_days
    working, servable = first_true(machines.working), first_true(machines.servable)
    loads, cash = np.column_stack([stretch.inherited, np.full(len(atm), np.nan)]), stretch.opening
    share = stretch.arrivals.share
    for today, mean in enumerate(means):
        day, since, held = np.full(len(atm), today), np.full(len(atm), float(today)), cash
        for _ in range(notice):
            booked = ~np.isnan(loads[atm, day])
            since, held = np.where(booked, day + share, since), np.where(booked, loads[atm, day], held)
            day = working[atm, np.minimum(day + 1, width)]
        after = servable[atm, np.minimum(day + 1, width)]
        to_last = after + share - since  # days
        margin = margins[today] * np.sqrt(to_last)
        possible = machines.working[:, today] & (servable[atm, day] == day)
        if (due := possible & (held < mean * to_last + margin)).any():
            load = machines.amounts.up(np.maximum(lots[today], mean * (after - day)) + margin)
            loads[atm[due], day[due]] = np.minimum(load, machines.limit)[due]
        cash = stretch.next_morning(today, cash, loads, stretch.shares)
    return loads
