"""Following a policy through the days to come, on several courses that demand might take."""

from typing import NamedTuple

import numpy as np

from atm_pipeline.cash.forwards import Cash, play_day
from atm_pipeline.dispatch.programme.recursion import Policy
from atm_pipeline.dispatch.programme.steps import Steps


class Courses(NamedTuple):
    """What may happen. Shape (steps, ATMs, courses)."""

    demand: np.ndarray
    missed: np.ndarray  # whether a visit at that step would be


class Paths(NamedTuple):
    """What the policy makes of it, in the same shape."""

    loads: np.ndarray  # as ordered, and NaN without a visit
    opening: np.ndarray  # the cash in the morning
    found: np.ndarray  # and at the crew's hour
    in_bin: np.ndarray  # in the morning, as expected since the last visit


def as_forecast(steps: Steps) -> Courses:
    """One course, on which every visit is made."""
    demand = np.diff(steps.morning.used, axis=0)[:, :, None]
    return Courses(demand, np.zeros(demand.shape, dtype=bool))


def sampled(steps: Steps, count: int) -> Courses:
    """Each step's demand and misses at evenly spread quantiles, in a fixed shuffle."""
    random, shape = np.random.default_rng(0), (steps.count, 1, count)
    ranks = np.broadcast_to(np.arange(count), shape)
    levels = (random.permuted(ranks, axis=2) + 0.5) / count
    luck = (random.permuted(ranks, axis=2) + random.random(shape)) / count
    total = steps.situation.demand.total(steps.days[None, :-1], steps.days[None, 1:])
    errors = total.law.quantile(levels.reshape(1, -1)).reshape(-1, steps.count, count).swapaxes(0, 1)
    demand = total.mean.T[:, :, None] + total.spread.T[:, :, None] * errors
    return Courses(
        demand.clip(min=steps.situation.demand.floor[:, None]), luck < steps.situation.miss_chance[:, None]
    )


def follow(steps: Steps, policy: Policy, courses: Courses, load: np.ndarray) -> Paths:
    """`load` is this morning's order, or NaN."""
    count, lead, shape = steps.count, steps.lead, courses.demand.shape
    loads, (opening, found, in_bin) = np.full(shape, np.nan), np.empty((3, *shape))
    loads[:lead] = steps.settled[:lead, :, None]
    loads[lead : lead + 1] = load[:, None]
    atm, unit = np.arange(shape[1])[:, None], steps.unit[:, None]
    cash, layer = np.broadcast_to(steps.situation.cash[:, None], shape[1:]), np.zeros(shape[1:], dtype=int)
    early, whole = (steps.crew.used - steps.morning.used)[:-1], np.diff(steps.morning.used, axis=0)
    share_before = np.divide(early, whole, out=np.zeros(whole.shape), where=whole != 0).clip(0, 1)[:, :, None]

    def level(amount: np.ndarray) -> np.ndarray:
        return (np.nan_to_num(amount) / unit + 0.5).astype(np.intp).clip(max=steps.loads.shape[1] - 1)

    for morning in range(count):
        if morning and (step := morning + lead) < count:
            visit = policy.from_morning.orders[morning, lead][steps.place(morning, layer), atm, level(cash)]
            for earlier in range(morning, step):  # the last visit that is already ordered decides instead
                after_it = policy.from_crew.orders[earlier, step - earlier][0, atm, level(loads[earlier])]
                visit = np.where(np.isnan(loads[earlier]), visit, after_it)
            loads[step] = np.where(visit, policy.best[step][:, None], np.nan)
        made = np.where(courses.missed[morning], np.nan, loads[morning])
        in_bin[morning] = steps.in_bin[atm, morning, layer]
        layer = np.where(np.isnan(made), layer, morning + 1)
        played = play_day(Cash(cash), courses.demand[morning], made, share_before[morning])
        opening[morning], found[morning], cash = cash, played.found.payable, played.closing.payable
    return Paths(loads, opening, found, in_bin)
