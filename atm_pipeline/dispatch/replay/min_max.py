"""A min-max rule as a rival. It keeps to service days, the lead time, limits and cassettes."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.cash.forwards import Cash, visit
from atm_pipeline.dispatch.replay.stretch import Stretch
from atm_pipeline.dispatch.situation.machines import Rates, first_true
from atm_pipeline.forecast.daily.morning import days_before, visit_settings
from atm_pipeline.matrices import by_day

_SMOOTHING = 0.05  # the weight of yesterday in the rule's mean and variance
_MARGINS = (0.0, 0.75, 1.5, 2.25, 3.0)  # standard deviations
_LOTS = (0.9, 1.15, 1.4)  # economic lots


class _Usual(NamedTuple):
    """A day's flow as each morning has seen it. Shape (days, ATMs)."""

    mean: np.ndarray
    spread: np.ndarray


class _Flows(NamedTuple):
    paid: _Usual  # withdrawals, less the deposits that are recycled
    binned: _Usual
    gain: _Usual  # deposits less withdrawals


def min_max(stretch: Stretch, fee: np.ndarray) -> np.ndarray:
    """Loads by ATM and day, at the margin and the lot that did best with hindsight, so it is no straw man."""
    rates, flows = Rates.of(stretch.inputs.settings), _flows(stretch)

    def cost(loads: np.ndarray) -> float:
        played, visits = stretch.play(loads), fee @ ~np.isnan(loads[:, : len(stretch.dates)])
        failures = rates.of_shortage(played.unpaid) + rates.of_refusal(played.refused)
        return visits.sum() + rates.interest * played.closing.total.sum() + failures.sum()

    lot_per_root = np.sqrt(2 * fee / rates.interest)  # the economic lot over the root of a day's flow
    return min(
        (_by_rule(stretch, flows, margin, lots * lot_per_root) for margin in _MARGINS for lots in _LOTS),
        key=cost,
    )


def _flows(stretch: Stretch) -> _Flows:
    inputs, earlier = stretch.inputs, days_before(stretch.dates[0])
    dates, recycled = earlier.append(stretch.dates), stretch.intake[:, None].recycle_share
    wanted, offered = (
        np.nan_to_num(by_day(rows, "amount", stretch.atms, dates)) for rows in (inputs.days, inputs.deposits)
    )

    def usual(flow: np.ndarray) -> _Usual:
        """Without the days on which the machine had no customer."""
        seen = pd.DataFrame(np.where(wanted + offered > 0, flow, np.nan).T).ewm(
            alpha=_SMOOTHING, ignore_na=True
        )
        return _Usual(
            *(days.fillna(0).to_numpy()[len(earlier) - 1 : -1] for days in (seen.mean(), seen.std()))
        )

    return _Flows(
        usual(wanted - recycled * offered), usual((1 - recycled) * offered), usual(offered - wanted)
    )


def _by_rule(stretch: Stretch, flows: _Flows, margin: float, lot_per_root: np.ndarray) -> np.ndarray:
    """Order when the cash, or the room for deposits, would not outlast the next chance but one by a margin,
    or when a lot lies idle beyond the load. Load a lot and the margin, which grows with the root of the days.
    """
    machines, atm, share = stretch.machines, np.arange(len(stretch.atms)), stretch.arrivals.share
    width, lead = len(machines.dates), visit_settings(stretch.inputs.settings).notice_days
    working, servable = first_true(machines.working), first_true(machines.servable)
    loads, cash = np.column_stack([stretch.inherited, np.full(len(atm), np.nan)]), stretch.opening
    recycles = stretch.deposits is not None and (
        stretch.intake.recycle_share * stretch.deposits.any(axis=1) > 0
    )
    for today in range(len(stretch.dates)):
        if machines.working[:, today].any():
            day, since, held = np.full(len(atm), today), np.full(len(atm), float(today)), cash
            for _ in range(lead):
                since, held = (
                    np.where(np.isnan(loads[atm, day]), since, day + share),
                    visit(held, loads[atm, day]),
                )
                day = working[atm, np.minimum(day + 1, width)]
            after = servable[atm, np.minimum(day + 1, width)]
            to_last = after + share - since  # days
            paid, safety = (
                flows.paid.mean[today].clip(min=0),
                margin * flows.paid.spread[today] * np.sqrt(to_last),
            )
            load = np.maximum(lot_per_root * np.sqrt(paid), paid * (after - day)) + safety
            due = held.payable < flows.paid.mean[today] * to_last + safety
            if stretch.deposits is not None:
                # Without a drift the margin alone would call the next crew at once.
                load += flows.paid.spread[today] * np.sqrt(to_last) * recycles
                idle = held.total - load > lot_per_root * np.sqrt(abs(flows.gain.mean[today]))
                due |= idle & (flows.gain.mean[today] > 0) | _fills(
                    stretch, flows, today, held, to_last, margin
                )
            due &= machines.working[:, today] & (servable[atm, day] == day)
            if due.any():
                loads[atm[due], day[due]] = np.minimum(machines.amounts.up(load), machines.limit)[due]
        cash = stretch.next_morning(today, cash, loads, stretch.shares)
    return loads


def _fills(
    stretch: Stretch, flows: _Flows, today: int, held: Cash, days: np.ndarray, margin: float
) -> np.ndarray:
    """Whether the bin, or the whole machine, may be full within these days."""
    binned, gain = (
        flow.mean[today] * days + margin * flow.spread[today] * np.sqrt(days) for flow in flows[1:]
    )
    bin_size, capacity = stretch.intake.deposit_capacity, stretch.intake.capacity
    return (held.in_bin + binned > bin_size) | (held.total + gain > bin_size + capacity)
