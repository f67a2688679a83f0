"""The search for one depot's routes. It stops after a count of steps, never a time, so results repeat.

    minimise   van_day_cost × vans used  +  minute_cost × minutes driven  +  the prizes of stops left out

Local search moves a stop or two at a time, and no one stop pays for a van. So vans are free within a
search, and their number is lowered from one search to the next for as long as that pays.
"""

import warnings
from dataclasses import replace
from math import ceil

import numpy as np
from pyvrp import (
    IteratedLocalSearch,
    IteratedLocalSearchParams,
    PenaltyManager,
    PenaltyParams,
    ProblemData,
    RandomNumberGenerator,
    Route,
    Solution,
)
from pyvrp.exceptions import PenaltyBoundWarning
from pyvrp.search import OPERATORS, LocalSearch, PerturbationManager, compute_neighbours
from pyvrp.stop import MaxIterations

from atm_pipeline.dispatch.routes.fleet import Fleet
from atm_pipeline.dispatch.routes.problem import LARGEST_COST, MOST_VANS_WORTH, Problem, problem_of
from atm_pipeline.dispatch.routes.stops import Stops

Routes = list[list[int]]  # for each van, its rows of `Stops` in order

SEED = 1
TRIAL_STEPS = 200  # enough to compare one number of vans with the next
FIRST_STEPS_PER_ATM = 1  # more, for the first of those trials
FINAL_STEPS_PER_STOP, MOST_FINAL_STEPS = 10, 5000  # five times as many gained about 2% of a day's net worth
FEW_VANS = 3  # from here down every number is tried, since one van more or less changes the whole day
# PyVRP's own settings suit runs of minutes; in runs this short its penalties would never move.
_PENALTIES = PenaltyParams(solutions_between_updates=10, penalty_increase=2, max_penalty=2 * LARGEST_COST)
_MEMORY = IteratedLocalSearchParams(history_length=30)


def best_routes(fleet: Fleet, depot: int, vans: int, stops: Stops) -> Routes:
    """Every stop must fit in a van by itself. More than `vans` are used only for required stops."""
    required = np.flatnonzero(stops.required)
    atms = len(np.unique(stops.atm))
    vans = min(max(vans, min(len(required), 1)), atms)
    if not vans:
        return []
    start = [
        required[route].tolist()
        for route in serve_all(fleet, depot, stops.only(required), vans, 2 * TRIAL_STEPS)
    ]
    problem = problem_of(fleet, depot, stops)
    steps = TRIAL_STEPS + FIRST_STEPS_PER_ATM * atms
    best = _fewer_vans(problem, stops, _search(problem.with_vans(max(vans, len(start))), start, steps))
    if not best.num_routes():
        return []
    steps = min(TRIAL_STEPS + FINAL_STEPS_PER_STOP * best.num_clients(), MOST_FINAL_STEPS)
    best = _search(problem.with_vans(best.num_routes()), _routes(best), steps)
    # Each trial with fewer vans also had more steps behind it, so a van may have been given up wrongly.
    while best.num_routes() < vans and best.num_clients() < atms:
        more = _search(problem.with_vans(best.num_routes() + 1), _routes(best), TRIAL_STEPS)
        if problem.cost(more) >= problem.cost(best) or more.num_routes() <= best.num_routes():
            break
        best = more
    return _routes(best)


def serve_all(fleet: Fleet, depot: int, stops: Stops, vans: int, steps: int) -> Routes:
    """Routes through all these stops, with the given vans or as few more as were found to do."""
    each_alone = [[row] for row in np.unique(stops.atm, return_index=True)[1].tolist()]
    count, rows = len(each_alone), len(stops.atm)
    if count <= vans:
        return each_alone
    # As optional stops, each worth more than any detour, they always have routes within the limits.
    prize = np.full(rows, MOST_VANS_WORTH * (fleet.van_cost or 1))
    problem = problem_of(fleet, depot, replace(stops, prize=prize, required=np.zeros(rows, bool)))
    routes: Routes = []
    while vans < count:
        routes = _routes(_search(problem.with_vans(vans), routes, steps))
        if (served := sum(map(len, routes))) == count:
            return routes
        vans += max(1, (count - served) // ceil(max(served, 1) / vans))
    return each_alone


def _fewer_vans(problem: Problem, stops: Stops, solution: Solution) -> Solution:
    """Takes away the van that earns least, and lets the others take up its stops."""

    def earns(route: Route) -> float:
        return np.inf if stops.required[_rows(route)].any() else route.prizes() - route.distance()

    best = solution
    while solution.num_routes():
        routes = sorted(solution.routes(), key=earns)
        # To save searches in a large fleet, half of the vans that do not pay for themselves go at once.
        losing = sum(earns(route) < problem.van_cost for route in routes[:-FEW_VANS])
        start = [_rows(route) for route in routes[max(1, losing // 2) :]]
        solution = Solution(problem.data, [])
        if start:
            solution = _search(problem.with_vans(len(start)), start, TRIAL_STEPS)
        if not solution.is_feasible():
            break
        if problem.cost(solution) < problem.cost(best):
            best = solution
        elif len(start) > FEW_VANS:
            break
    return best


def _search(data: ProblemData, start: Routes, steps: int) -> Solution:
    """The best solution found. It is within the limits if `start` is."""
    local = LocalSearch(data, RandomNumberGenerator(SEED), compute_neighbours(data), PerturbationManager())
    for operator in OPERATORS:
        if operator.supports(data):
            local.add_operator(operator(data))
    penalties = PenaltyManager(_first_penalties(data), _PENALTIES)
    given = Solution(data, start)
    improved = local(given, penalties.max_cost_evaluator(), exhaustive=True)
    first = improved if improved.is_feasible() or not given.is_feasible() else given
    with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
        search = IteratedLocalSearch(data, penalties, local, first, _MEMORY)
        return search.run(MaxIterations(steps), collect_stats=False).best


def _first_penalties(data: ProblemData) -> tuple[list[float], float, float]:
    """A usual stop's worth of cash or time over the limit costs ten times what such a stop is worth."""
    clients = data.clients()
    worth = 10 * (np.mean([client.prize for client in clients]) + data.distance_matrix(0).mean())
    cash = np.mean([max(client.delivery[0], client.pickup[0]) for client in clients])
    seconds = clients[0].service_duration + data.duration_matrix(0).mean()
    return [worth / max(cash, 1)], worth / max(seconds, 1), 0


def _rows(route: Route) -> list[int]:
    return [activity.idx for activity in route if activity.is_client()]


def _routes(solution: Solution) -> Routes:
    return [_rows(route) for route in solution.routes()]
