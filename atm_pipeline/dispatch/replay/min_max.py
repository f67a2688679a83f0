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
_WEEKDAY_SMOOTHING = 0.15  # and of last week in a weekday's departure from that mean
_MARGINS = (0.0, 0.75, 1.5, 2.25, 3.0)  # standard deviations
_LOTS = (0.9, 1.15, 1.4)  # economic lots


class _Usual(NamedTuple):
    """A day's flow as each morning has seen it."""

    by_weekday: np.ndarray  # (days, ATMs, 7): the means, from the morning's own weekday on
    spread: np.ndarray  # (days, ATMs): around them

    def mean(self, today: int) -> np.ndarray:
        return self.by_weekday[today].mean(axis=1)

    def between(self, today: int, first: np.ndarray, end: np.ndarray, margin: float) -> np.ndarray:
        """The total with a margin of so many standard deviations. Both ends may fall within a day."""
        days = today + np.arange(np.ceil(end.max()) - today)
        covered = (end[:, None] - days).clip(0, 1) - (first[:, None] - days).clip(0, 1)
        total = (self.by_weekday[today][:, np.arange(len(days)) % 7] * covered).sum(axis=1)
        return total + margin * self.spread[today] * np.sqrt((end - first).clip(min=0))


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
        seen = pd.DataFrame(np.where(wanted + offered > 0, flow, np.nan).T)
        level = seen.ewm(alpha=_SMOOTHING, ignore_na=True).mean()
        weekdays = (seen - level).groupby(seen.index % 7).ewm(alpha=_WEEKDAY_SMOOTHING, ignore_na=True)
        departure = weekdays.mean().droplevel(0).sort_index().fillna(0)
        spread = (seen - departure.shift(7)).ewm(alpha=_SMOOTHING, ignore_na=True).std()
        eves = np.arange(len(earlier) - 1, len(dates) - 1)
        last_week = departure.to_numpy()[eves[:, None] + np.arange(-6, 1)].swapaxes(1, 2)
        return _Usual(
            level.fillna(0).to_numpy()[eves, :, None] + last_week, spread.fillna(0).to_numpy()[eves]
        )

    return _Flows(
        usual(wanted - recycled * offered), usual((1 - recycled) * offered), usual(offered - wanted)
    )


def _by_rule(stretch: Stretch, flows: _Flows, margin: float, lot_per_root: np.ndarray) -> np.ndarray:
    machines, atm, share = stretch.machines, np.arange(len(stretch.atms)), stretch.arrivals.share
    width, lead = len(machines.dates), visit_settings(stretch.inputs.settings).notice_days
    working, servable = first_true(machines.working), first_true(machines.servable)
    loads, cash = np.column_stack([stretch.inherited, np.full(len(atm), np.nan)]), stretch.opening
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
            due, load = _order(
                stretch, flows, today, held, (since, day + share, after + share), margin, lot_per_root
            )
            due &= machines.working[:, today] & (servable[atm, day] == day)
            if due.any():
                loads[atm[due], day[due]] = np.minimum(machines.amounts.up(load), machines.limit)[due]
        cash = stretch.next_morning(today, cash, loads, stretch.shares)
    return loads


def _order(
    stretch: Stretch,
    flows: _Flows,
    today: int,
    held: Cash,
    moments: tuple[np.ndarray, np.ndarray, np.ndarray],
    margin: float,
    lot_per_root: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Whether a visit is due, and its load. `moments` are those of `held`, the visit and the next chance.

    It is due if the cash, or the room for deposits, would not last until then by the margin, or if a lot lies
    idle. It loads a lot, or what lasts until then, and the margin.
    """
    since, visited, next_chance = moments
    needed = flows.paid.between(today, since, next_chance, margin)
    safety = needed - flows.paid.between(today, since, next_chance, 0)
    lot = lot_per_root * np.sqrt(flows.paid.mean(today).clip(min=0))
    due, load = (
        held.payable < needed,
        np.maximum(lot, flows.paid.between(today, visited, next_chance, 0)) + safety,
    )
    if stretch.deposits is None:
        return due, load
    gain, intake = flows.gain.mean(today), stretch.intake
    idle = (gain > 0) & (held.total - load > lot_per_root * np.sqrt(abs(gain)))
    bin_fills = (
        held.in_bin + flows.binned.between(today, since, next_chance, margin) > intake.deposit_capacity
    )
    overflows = (
        held.total + flows.gain.between(today, since, next_chance, margin)
        > intake.deposit_capacity + intake.capacity
    )
    return due | idle | bin_fills | overflows, load
