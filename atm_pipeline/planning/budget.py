"""Sharing out one week's budget by solving the policy's problem for all ATMs together."""

import numpy as np

from atm_pipeline.planning.cassettes import Cassettes, Cents
from atm_pipeline.planning.policies import LoadProblem

EXACT_ATMS = 6  # how many ATMs at the margin are settled by integer programming
_CHOICES = 48  # evenly spread loads offered to each of them
_TIE_BREAK = 1e-4  # small enough to choose only among plans that the policy finds equally good


def share_budget(
    problem: LoadProblem, least: np.ndarray, most: np.ndarray, budget: float, amounts: Cents | Cassettes
) -> np.ndarray:
    """Loads between `least` and `most` that add up to at most the budget, at the lowest total cost.

    `most` is what each ATM gets without a budget. Both bounds can be loaded, and `least` is affordable.
    """
    if problem.policy == "expected_cost":
        loads = _by_price(problem, least, most, budget, amounts)
    else:
        # The programme's costs are straight only up to the policy's own value.
        straight = np.clip(amounts.down(problem.best_load()), least, most)
        loads = _by_linear_programme(problem, least, straight, budget)
        if isinstance(amounts, Cents):
            return np.clip(amounts.down(loads), least, most)
    loads, margin = _spend_rest(problem, np.clip(amounts.down(loads), least, most), most, budget, amounts)
    # Rounding, and the fixed penalty of running out, can only have misled the choices nearest the margin.
    rest = budget - loads.sum() + loads[margin].sum()
    loads[margin] = _by_integer_programme(
        problem[margin], least[margin], most[margin], loads[margin], rest, amounts
    )
    return loads


def _by_linear_programme(
    problem: LoadProblem, least: np.ndarray, most: np.ndarray, budget: float
) -> np.ndarray:
    """The paper's programme (3) with a budget row, solved by HiGHS.

    Below x* each unit of cash saves g in the worst case, wherever it goes, so the programme has many
    optima. Each load is cut into slices at the quantiles of its demand, and slices that are more often
    needed are worth a little more. That picks the optimum with the least unmet demand. The slices
    between the same two quantiles share one column, so the programme is small for any network.
    """
    from scipy.optimize import linprog

    slices = np.diff(_breakpoints(problem, least, most))
    sizes = slices.sum(axis=0)
    spare, scale = max(budget - least.sum(), 0), max(sizes.sum(), 1)
    worth = 1 + np.linspace(0.1, 0, len(sizes))
    bounds = np.column_stack([np.zeros(len(sizes)), sizes / scale])
    solution = linprog(-worth, np.ones((1, len(sizes))), [spare / scale], bounds=bounds, method="highs")
    taken = np.divide(solution.x * scale, sizes, out=np.zeros(len(sizes)), where=sizes > 0)
    extra = slices @ taken.clip(0, 1)
    if extra.sum() > spare:  # within the solver's tolerance, which at a bank's scale is real money
        extra *= spare / extra.sum()
    return least + extra.round(6)


def _by_price(
    problem: LoadProblem, least: np.ndarray, most: np.ndarray, budget: float, amounts: Cents | Cassettes
) -> np.ndarray:
    """Find the price of cash at which the loads that the ATMs would each choose just fit the budget."""
    points = _breakpoints(problem, least, most)
    choices = amounts.down(points)
    if isinstance(amounts, Cassettes):
        choices = np.sort(np.hstack([choices, amounts.up(points)]), axis=1)
    costs = problem.cost(choices)

    def chosen(price: float, rows: np.ndarray) -> np.ndarray:
        return choices[rows, (costs[rows] + price * choices[rows]).argmin(axis=1)]

    cheap, dear = 0.0, float(problem.costs.dissatisfaction_rate + 200 * problem.costs.stockout_penalty + 1)
    over, under = most.copy(), least.copy()
    for _ in range(64):
        price, rows = (cheap + dear) / 2, np.flatnonzero(over > under)
        loads = under.copy()
        loads[rows] = chosen(price, rows)
        if loads.sum() > budget:
            cheap, over = price, loads
        else:
            dear, under = price, loads
    # ATMs that are indifferent at this price are served in turn.
    wanted = (over - under).clip(min=0)
    return under + np.clip(budget - under.sum() - (wanted.cumsum() - wanted), 0, wanted)


def _spend_rest(
    problem: LoadProblem, loads: np.ndarray, most: np.ndarray, budget: float, amounts: Cents | Cassettes
) -> tuple[np.ndarray, np.ndarray]:
    """Round loads up where that saves most, while cash lasts. Also gives the ATMs at the margin."""
    higher = np.minimum(amounts.up(loads + 0.005), most)
    costs, steps = _cost(problem, np.column_stack([loads, higher])), higher - loads
    saving = np.divide(costs[:, 0] - costs[:, 1], steps, out=np.zeros(len(steps)), where=steps > 0)
    order = np.argsort(-saving, kind="stable")
    raised = order[(steps[order].cumsum() <= budget - loads.sum()) & (saving[order] > 0)]
    loads = loads.copy()
    loads[raised] = higher[raised]
    first = np.clip(len(raised) - EXACT_ATMS // 2, 0, max(len(order) - EXACT_ATMS, 0))
    return loads, order[first : first + EXACT_ATMS]


def _by_integer_programme(
    problem: LoadProblem,
    least: np.ndarray,
    most: np.ndarray,
    loads: np.ndarray,
    budget: float,
    amounts: Cents | Cassettes,
) -> np.ndarray:
    """Let HiGHS pick one load for each of a few ATMs. The given loads stand unless it does better."""
    from scipy.optimize import LinearConstraint, milp

    points = np.column_stack([np.linspace(least, most, _CHOICES, axis=1), loads])
    choices = np.clip(np.hstack([amounts.down(points), amounts.up(points)]), least[:, None], most[:, None])
    choices = np.sort(choices, axis=1)
    costs = _cost(problem, choices)
    costs -= costs.min(axis=1, keepdims=True)
    useful = np.diff(np.minimum.accumulate(costs, axis=1), prepend=np.inf) < 0
    atm, offered, scale = np.nonzero(useful)[0], choices[useful], max(most.max(), 1)
    solution = milp(
        costs[useful] * (1000 / max(costs.max(), 1e-12)),
        integrality=1,
        bounds=(0, 1),
        constraints=[
            LinearConstraint(np.equal.outer(np.arange(len(loads)), atm), 1, 1),
            LinearConstraint(offered / scale, ub=budget / scale),
        ],
        options={"node_limit": 200, "mip_rel_gap": 1e-6},  # a time limit would make plans differ by machine
    )
    if solution.x is None:
        return loads
    found = offered[solution.x > 0.5]
    before, after = _cost(problem, np.column_stack([loads, found])).sum(axis=0)
    return found if after < before and found.sum() <= budget + 1e-6 else loads


def _breakpoints(problem: LoadProblem, least: np.ndarray, most: np.ndarray) -> np.ndarray:
    """Shape (ATMs, points), from least to most: the loads at which the chance of running out bends."""
    return np.column_stack([least, np.clip(problem.demand.knots, least[:, None], most[:, None]), most])


def _cost(problem: LoadProblem, loads: np.ndarray) -> np.ndarray:
    """The policy's cost. The interval policies' ties go to the load with less unmet demand."""
    if problem.policy == "expected_cost":
        return problem.cost(loads)
    unmet = problem.demand.mean - loads + problem.demand.outcome(loads)[1]
    return problem.cost(loads) + _TIE_BREAK * problem.costs.holding_rate * unmet
