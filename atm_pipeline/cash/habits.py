"""The crews' habits, as the records show them: when they come, and how often they do not."""

import numpy as np
import pandas as pd

from atm_pipeline.cash.backwards import Reconciled
from atm_pipeline.cash.visits import visits_made

_FEWEST_VISITS = 5  # that show their hour, in the whole network
_BUSY_ENOUGH = 0.25  # of a usual day; on a quieter one, a customer or two decide the share
_BENEFIT_OF_DOUBT = 20  # visits taken to have been on time, so that one early miss is not a habit
_TRUST_IN_THE_CLOCK = 20  # visits: with so many on record, they and a stated hour count equally
MOST_SHAPE_ERROR = 0.15  # of a day; records that stray further from a stated hour speak of another hour
MOST_MISSED = 0.3  # above this the crews are not following our orders at all, as in a trial run


def learned_shares(reconciled: Reconciled) -> tuple[np.ndarray, np.ndarray] | None:
    """Each ATM's share of the day before its crew and its spread, or None if too few visits show them.

    A visit's share varies by σ² around its ATM's, and the ATMs' by τ² around the network's. An ATM with n
    visits gives its own mean the weight w = n τ² / (n τ² + σ²), and its next visit varies by σ² + (1 - w) τ².
    """
    atm, share = _observed_shares(reconciled)
    if len(atm) < _FEWEST_VISITS:
        return None
    atms, network = len(reconciled.made), share.mean()
    count = np.bincount(atm, minlength=atms)
    own = np.bincount(atm, share, minlength=atms) / count.clip(min=1)
    repeats, total = len(atm) - np.count_nonzero(count), share.var(ddof=1)
    within = np.square(share - own[atm]).sum() / repeats if repeats >= _FEWEST_VISITS else total
    between = max(total - within, 0)
    weight = count * between / (count * between + within + 1e-12)
    return network + weight * (own - network), np.sqrt(within + (1 - weight) * between)


def share_error(reconciled: Reconciled, by_the_clock: np.ndarray) -> float:
    """How much more of a day came before the crews than their stated hours suggest. NaN states none.

    A clock time says when, not how much, and this network's day may not be the usual one.
    """
    atm, share = _observed_shares(reconciled)
    errors = share - by_the_clock[atm]
    return float(np.nansum(errors) / (np.count_nonzero(~np.isnan(errors)) + _TRUST_IN_THE_CLOCK))


def learned_miss_chance(outcomes: pd.DataFrame, list_shows_misses: bool) -> float:
    """From `visit_outcomes`. The bank's own visits count only if its list would have shown a missed one."""
    count = outcomes["outcome"].value_counts()
    not_on_their_day = count.get("late", 0) + count.get("missed", 0)
    on_their_day = count.get("on_time", 0) + list_shows_misses * count.get("unordered", 0)
    return float(not_on_their_day / (not_on_their_day + on_their_day + _BENEFIT_OF_DOUBT))


def learned_late_chance(outcomes: pd.DataFrame) -> float:
    """That a crew which did not come on its day comes late. It is a half until the records say more."""
    count = outcomes["outcome"].value_counts()
    late, missed = count.get("late", 0), count.get("missed", 0)
    return float((late + 1) / (late + missed + 2))


def _observed_shares(reconciled: Reconciled) -> tuple[np.ndarray, np.ndarray]:
    """By the flows before a visit, else by its time. An empty or full machine hides part of the flows."""
    events, visits = reconciled.events, visits_made(reconciled)
    grid, cells = events.grid, (visits.atm, visits.day)
    flows = grid.paid[cells] + events.as_matrix(events.deposited)[cells]
    empty = (visits.found <= grid.last_notes[visits.atm, 0]) & (grid.usual_day[visits.atm, 0] > 0)
    full = visits.collected >= events.as_matrix(events.deposit_capacity - events.leeway)[cells]
    telling = visits.measured & ~empty & ~full & (flows > _BUSY_ENOUGH * events.usual_flow[visits.atm, 0])
    by_its_time = np.where(events.listed[visits.day], events.visit_shares[cells], np.nan)
    share = np.where(telling, visits.share_before, by_its_time)
    return visits.atm[~np.isnan(share)], share[~np.isnan(share)]
