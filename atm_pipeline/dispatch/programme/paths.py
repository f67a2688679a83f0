"""Following a policy through the days to come, on several courses that demand might take."""

from dataclasses import dataclass

import numpy as np

from atm_pipeline.dispatch.programme.recursion import Policy, layer_of
from atm_pipeline.dispatch.programme.steps import Steps


@dataclass(frozen=True)
class Start:
    """Where each ATM stands once this morning's orders are made."""

    cash: np.ndarray
    deadline: np.ndarray  # the last step for its next visit, if none is booked
    load: np.ndarray  # of the step on offer, or NaN


def follow(steps: Steps, policy: Policy, start: Start, demand: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each step's load (NaN without a visit) and the cash before it.

    All three arrays have the shape of `demand`, which is (steps, ATMs, courses).
    """
    count, notice = len(demand), steps.notice
    loads, before = np.full(demand.shape, np.nan), np.empty(demand.shape)
    loads[:notice] = steps.settled[:notice, :, None]
    loads[notice : notice + 1] = start.load[:, None]
    atm, unit = np.arange(demand.shape[1])[:, None], steps.unit[:, None]
    cash, deadline = (
        np.broadcast_to(part[:, None], demand.shape[1:]) for part in (start.cash, start.deadline)
    )

    def pays(step: int, ahead: int, layer: np.ndarray | int, amount: np.ndarray) -> np.ndarray:
        level = (np.nan_to_num(amount) / unit + 0.5).astype(np.intp).clip(max=steps.loads.shape[1] - 1)
        return policy.saving[step, ahead][layer, atm, level] > 0

    def arrive(step: int) -> tuple[np.ndarray, np.ndarray]:
        visited = ~np.isnan(loads[step])
        due = deadline if steps.deadline is None else np.where(visited, steps.deadline[step], deadline)
        return np.where(visited, loads[step], cash), due

    for morning in range(count):
        before[morning] = cash
        cash, deadline = arrive(morning)
        if morning and (step := morning + notice) < count:
            visit = pays(step, notice, layer_of(steps, morning, deadline), cash)
            for ahead in range(notice - 1, 0, -1):  # a visit that is already ordered decides instead
                pending = loads[step - ahead]
                visit = np.where(np.isnan(pending), visit, pays(step, ahead, 0, pending))
            loads[step] = np.where(visit, policy.best[step][:, None], np.nan)
            if not notice:
                cash, deadline = arrive(morning)
        cash = (cash - demand[morning]).clip(min=0)
    return loads, before
