"""Following a policy through the days to come, on several courses that demand might take."""

from typing import NamedTuple

import numpy as np

from atm_pipeline.cash.forwards import Cash, play_day
from atm_pipeline.dispatch.programme.recursion import Policy, layer_of
from atm_pipeline.dispatch.programme.steps import Steps

_COURSES = 32  # of demand, from which later visits and risks are counted


class Courses(NamedTuple):
    """What may happen. Shape (steps, ATMs, courses)."""

    demand: np.ndarray
    missed: np.ndarray  # whether a visit at that step would be


class Paths(NamedTuple):
    """What the policy makes of it, in the same shape."""

    loads: np.ndarray  # as ordered, and NaN without a visit
    opening: np.ndarray  # the cash in the morning
    found: np.ndarray  # and at the crew's hour


def as_forecast(steps: Steps) -> Courses:
    """One course, on which every visit is made."""
    demand = np.diff(steps.morning.used, axis=0)[:, :, None]
    return Courses(demand, np.zeros(demand.shape, dtype=bool))


def sampled(steps: Steps) -> Courses:
    """Each step's demand and misses at evenly spread quantiles, in a fixed shuffle."""
    random, shape = np.random.default_rng(0), (steps.count, 1, _COURSES)
    ranks = np.broadcast_to(np.arange(_COURSES), shape)
    levels = (random.permuted(ranks, axis=2) + 0.5) / _COURSES
    luck = (random.permuted(ranks, axis=2) + random.random(shape)) / _COURSES
    total = steps.situation.demand.total(steps.days[None, :-1], steps.days[None, 1:])
    demand = total.mean.T[:, :, None] + total.spread.T[:, :, None] * total.law.quantile(levels)
    return Courses(demand.clip(min=0), luck < steps.situation.miss_chance[:, None])


def follow(steps: Steps, policy: Policy, courses: Courses, deadline: np.ndarray, load: np.ndarray) -> Paths:
    """`deadline` is each ATM's last step for its next visit, and `load` this morning's order or NaN."""
    count, lead, shape = steps.count, steps.lead, courses.demand.shape
    loads, (opening, found) = np.full(shape, np.nan), np.empty((2, *shape))
    loads[:lead] = steps.settled[:lead, :, None]
    loads[lead : lead + 1] = load[:, None]
    atm, unit = np.arange(shape[1])[:, None], steps.unit[:, None]
    cash, deadline = (np.broadcast_to(each[:, None], shape[1:]) for each in (steps.situation.cash, deadline))
    early, whole = (steps.crew.used - steps.morning.used)[:-1], np.diff(steps.morning.used, axis=0)
    share_before = np.divide(early, whole, out=np.zeros(whole.shape), where=whole > 0)[:, :, None]

    def level(amount: np.ndarray) -> np.ndarray:
        return (np.nan_to_num(amount) / unit + 0.5).astype(np.intp).clip(max=steps.loads.shape[1] - 1)

    for morning in range(count):
        if morning and (step := morning + lead) < count:
            layer = layer_of(steps, morning, deadline)
            visit = policy.from_morning.orders[morning, lead][layer, atm, level(cash)]
            for earlier in range(morning, step):  # the last visit that is already ordered decides instead
                after_it = policy.from_crew.orders[earlier, step - earlier][0, atm, level(loads[earlier])]
                visit = np.where(np.isnan(loads[earlier]), visit, after_it)
            loads[step] = np.where(visit, policy.best[step][:, None], np.nan)
        made = np.where(courses.missed[morning], np.nan, loads[morning])
        if steps.deadline is not None:
            deadline = np.where(np.isnan(made), deadline, steps.deadline[morning])
        played = play_day(Cash(cash), courses.demand[morning], made, share_before[morning])
        opening[morning], found[morning], cash = cash, played.found.payable, played.closing.payable
    return Paths(loads, opening, found)
