from dataclasses import replace
from functools import cache
from itertools import combinations, permutations

import numpy as np
import pandas as pd
import pytest

from atm_pipeline.dispatch.routes.day import NO_VISIT, route_day
from atm_pipeline_tests.dispatch.routes.fleets import (
    CENTRE,
    DATE,
    driven,
    fleet,
    generated,
    most_on_board,
    offers,
    scattered,
    with_hours,
)


def least_cost(made, day):
    """By trying every order of every set of stops in every van."""
    settings, worth, everyone = made.settings, day.worth[:, 0], frozenset(np.flatnonzero(made.reachable))
    minutes = made.minutes(0, np.arange(len(worth)))

    @cache
    def one_van(atms):
        insured = (
            order
            for order in map(list, permutations(atms))
            if most_on_board(day.carried[order, 0], day.collected[order]) <= made.van_capacity
        )
        drives = [drive for order in insured if (drive := driven(made, minutes, order)) is not None]
        return settings.van_day_cost + settings.minute_cost * min(drives, default=np.inf)

    @cache
    def cheapest(left, vans):
        best = np.inf if day.required[list(left)].any() else 0
        for size in range(1, len(left) + 1 if vans else 0):
            for atms in combinations(sorted(left), size):
                rest = cheapest(left - set(atms), vans - 1)
                best = min(best, one_van(atms) - worth[list(atms)].sum() + rest)
        return best

    useful = frozenset(atm for atm in everyone if worth[atm] > 0 or day.required[atm])
    return cheapest(useful, settings.all_depots[0].vans)


@pytest.mark.parametrize("seed", range(25))
def test_small_days_equal_brute_force(seed):
    made, day = generated(seed, atms=6)
    found, best = route_day(made, DATE, day), least_cost(made, day)
    if best == np.inf:
        assert "more than the fleet has" in found.routes.notices[0]
    else:
        cost = found.routes.facts["route_cost"] - day.worth[found.column != NO_VISIT, 0].sum()
        assert cost == pytest.approx(best, abs=0.005 + 1e-4 * made.van_cost)


@pytest.mark.parametrize("seed", range(15))
def test_every_limit_holds_on_generated_fleets(seed):
    made, day = generated(seed, atms=20, depots=1 + seed % 3, loads=4)
    day = replace(
        day, delay_cost=np.outer(day.worth[:, 0].clip(min=0) * (np.arange(20) % 3 == 0), range(25)) / 8
    )
    most = 8 if seed % 4 == 0 else None
    found, settings = route_day(made, DATE, day, most), made.settings
    routes, visited = found.routes.table, found.column != NO_VISIT
    assert visited[day.required].all()
    assert sorted(routes["atm_id"]) == sorted(made.atm_ids[visited])
    assert visited.sum() <= max(most or np.inf, day.required.sum())
    for number, depot in enumerate(settings.depots):
        own, minutes = routes[routes["depot"] == depot.name], made.minutes(number, np.arange(20))
        if own["van"].nunique() > depot.vans:
            assert day.required[made.depot == number].sum() > depot.vans
            assert f'more than the fleet has at "{depot.name}"' in " ".join(found.routes.notices)
        for van, stops in own.groupby("van"):
            atms = made.atm_ids.get_indexer(stops["atm_id"])
            assert (made.depot[atms] == number).all() and (found.van[atms] == van).all()
            assert list(found.stop[atms]) == list(stops["stop"]) == list(range(1, len(atms) + 1))
            assert list(stops["carried"]) == list(day.carried[atms, found.column[atms]])
            assert most_on_board(list(stops["carried"]), day.collected[atms]) <= made.van_capacity
            assert stops["driving_minutes"].sum() == pytest.approx(driven(made, minutes, atms))
            (opens, closes), begins = made.open_spans[0, atms].T, stops["arrives_at"].to_numpy()
            assert ((opens <= begins) & (begins + settings.stop_minutes <= closes + 1e-6)).any(axis=0).all()
            assert (stops["arrives_at"].diff().dropna() >= settings.stop_minutes).all()
            assert (stops["returns_at"] <= 480 + settings.shift_minutes + 1e-6).all()
            assert (stops["leaves_at"] >= 480).all()


def near(atms, **keys):
    return fleet(scattered(np.random.default_rng(0), atms, 0.01), depot=CENTRE, **keys)


def test_the_same_day_gives_the_same_routes():
    first, second = (route_day(made, DATE, day) for made, day in [generated(3, 30), generated(3, 30)])
    assert len(first.routes.table) > 5
    pd.testing.assert_frame_equal(first.routes.table, second.routes.table)


def test_a_van_goes_out_only_when_its_stops_pay_for_it_together():
    made = near(8, van_day_cost=300, minute_cost=0.01)
    assert (route_day(made, DATE, offers([40] * 8)).column != NO_VISIT).all()
    assert route_day(made, DATE, offers([35] * 8)).routes.facts["van_days"] == 0


def test_large_round_loads_fill_a_van_exactly_and_half_a_unit_of_cost_still_counts():
    made = near(4, van_capacity=2_700_000_000, minute_cost=0.5)
    found = route_day(made, DATE, offers([100, 200, 300, 400], carried=900_000_000))
    assert list(found.column != NO_VISIT) == [False, True, True, True]
    assert len(route_day(made, DATE, offers([100] * 4, carried=900_000_000.01)).routes.table) == 2


def test_a_full_van_brings_smaller_loads_rather_than_miss_a_machine():
    day = offers([[1000, 990, 950, 900]] * 3, carried=[[120, 80, 40, 20]] * 3)
    routes = route_day(near(3, van_capacity=200), DATE, day).routes.table
    assert sorted(routes["carried"]) == [40, 80, 80]


def test_required_visits_beyond_the_fleet_get_extra_vans_and_a_notice():
    found = route_day(near(5, vans=1, van_capacity=2), DATE, offers([0] * 5, required=True))
    assert sorted(set(found.van)) == [1, 2, 3]
    assert "take 2 vans more than the fleet has" in found.routes.notices[0]
    assert found.routes.table.groupby("van")["breach"].count().astype(bool).tolist() == [False, True, True]


def test_a_required_visit_that_breaks_a_limit_goes_alone_and_is_named():
    day = offers([50, 50, 0], carried=[1, 1, 9], required=[False, False, True])
    found = route_day(near(3, vans=2, van_capacity=5), DATE, day)
    assert list(found.van) == [1, 1, 2]
    assert 'cannot keep to the van\'s insured cash: "A2"' in found.routes.notices[0]


def test_an_atm_with_no_place_is_ordered_without_a_route():
    made = fleet(
        {"atm_id": ["A", "B", "C"], "latitude": [41.01, None, None], "longitude": 29.0}, depot=CENTRE
    )
    found = route_day(made, DATE, offers([50, 50, -5]))
    assert list(found.column) == [0, 0, NO_VISIT]
    assert found.van[0] == 1 and np.isnan(found.van[1])
    assert 'without a route: "B", "C"' in made.notices[0]


def test_a_van_keeps_to_its_shift_and_passes_over_an_atm_that_opens_only_at_night():
    made = with_hours(near(4, vans=2), A0=[(22, 23.5)])
    routes = route_day(made, DATE, offers([500] * 4)).routes.table
    assert sorted(routes["atm_id"]) == ["A1", "A2", "A3"] and set(routes["leaves_at"]) == {480}
    assert 'opening hours: "A0".' in made.notices[0]


def test_a_booked_visit_outside_the_shift_takes_no_other_stop_with_it():
    made = with_hours(near(3, vans=2), A0=[(22, 23.5)])
    found = route_day(made, DATE, offers([0, 500, 500], required=[True, False, False]))
    assert found.arrives_at[0] == 22 * 60 and found.arrives_at[1:].max() < 9 * 60
    assert 'cannot keep to the shift or opening hours: "A0"' in found.routes.notices[0]


def test_a_stop_waits_for_the_end_of_a_lunch_break():
    made = with_hours(near(1, shift_start="11:50"), A0=[(9, 12), (13, 17)])
    (stop,) = route_day(made, DATE, offers([500])).routes.table.itertuples()
    assert stop.arrives_at == 13 * 60 and stop.leaves_at == pytest.approx(13 * 60 - made.out[0])


def ring(atms, **keys):
    """The depot is one more point on a ring, so that the shortest tour reaches the middle ATM halfway."""
    angle = 2 * np.pi * np.arange(1, atms + 1) / (atms + 1)
    sites = {
        "latitude": CENTRE[0] + 0.05 * np.sin(angle),
        "longitude": CENTRE[1] + 0.05 * (1 - np.cos(angle)),
    }
    return fleet(sites | {"atm_id": [f"A{number}" for number in range(atms)]}, depot=CENTRE, **keys)


@pytest.mark.parametrize(("cost_of_an_hour", "stop"), [(0, 5), (1, 5), (100, 1)])
def test_an_urgent_machine_comes_first_if_that_pays_for_the_detour(cost_of_an_hour, stop):
    day = offers([500] * 9, cost_of_an_hour=cost_of_an_hour * (np.arange(9) == 4))
    assert route_day(ring(9, minute_cost=1), DATE, day).stop[4] == stop


def test_urgent_machines_are_shared_out_among_the_vans():
    made = ring(12, vans=2, stop_minutes=60, minute_cost=0.1)
    found = route_day(made, DATE, offers([5000] * 12, cost_of_an_hour=200 * (np.arange(12) < 4)))
    assert (found.column != NO_VISIT).all() and sorted(found.stop[:4]) == [1, 1, 2, 2]


@pytest.mark.parametrize(("cost_of_an_hour", "leaves_after"), [(0, 14), (100, 8)])
def test_a_van_leaves_later_to_save_waiting_unless_a_machine_is_urgent(cost_of_an_hour, leaves_after):
    made = with_hours(near(2), A0=[(15, 16)])
    routes = route_day(made, DATE, offers([500] * 2, cost_of_an_hour=[0, cost_of_an_hour])).routes.table
    assert len(routes) == 2 and set(routes["leaves_at"] // 60) == {leaves_after}


def test_a_full_van_delivers_before_it_collects_however_urgent_the_collection():
    day = offers([500, 500], carried=[0, 90], collected=[90, 0], cost_of_an_hour=[100, 0])
    assert list(route_day(near(2, van_capacity=100), DATE, day).stop) == [2, 1]
    assert list(route_day(near(2, van_capacity=200), DATE, day).stop) == [1, 2]


def test_collections_alone_fill_a_van():
    found = route_day(near(3, van_capacity=100), DATE, offers([300, 200, 100], carried=0, collected=50))
    assert list(found.column != NO_VISIT) == [True, True, False] and found.crowded_out[2]


def test_a_machine_that_holds_more_than_a_van_may_carry_is_emptied_and_named():
    day = offers([500, 500], carried=0, collected=[150, 10])
    found = route_day(near(2, vans=2, van_capacity=100), DATE, day)
    assert sorted(found.van) == [1, 2]
    assert 'than a van is insured for: "A0".' in found.routes.notices[0]


@pytest.mark.parametrize(("more", "loads"), [(-20, [120, 120]), (0, [80, 120]), (30, [40, 80])])
def test_top_ups_are_fitted_to_the_van_once_their_hours_are_known(more, loads):
    day = offers([[1000, 990, 950]] * 2, carried=[[120, 80, 40]] * 2)
    found = route_day(near(2, van_capacity=200), DATE, day, carried_at=lambda minutes: day.carried + more)
    assert sorted(found.routes.table["load"]) == loads


def test_a_day_with_nothing_to_do_has_no_routes():
    assert route_day(near(3), DATE, offers([-1, -np.inf, 0])).routes.table.empty
