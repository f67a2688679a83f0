import numpy as np
import pytest
from pydantic import ValidationError

from atm_pipeline.errors import UserError
from atm_pipeline.settings.routes import RouteSettings
from atm_pipeline_tests.dispatch.routes.fleets import CENTRE, fleet

NORTH, SOUTH = {"name": "North", "location": (42, 29)}, {"name": "South", "location": (40, 29), "vans": 2}


def test_coordinates_give_the_straight_line_times_the_detour_at_the_speed():
    made = fleet({"atm_id": ["A"], "latitude": 41.1, "longitude": 29}, depot=CENTRE, speed_kmh=60, detour=1.5)
    assert made.out == pytest.approx(1.5 * 11.1195, abs=0.001)  # a tenth of a degree is 11.1195 km


def test_the_banks_times_come_first_and_gaps_are_filled():
    trips = [("Depot", "A", 10), ("A", "Depot", 14), ("A", "B", 0), ("B", "gone", 2), ("gone", "C", 3)]
    sites = {"atm_id": list("ABCD"), "latitude": [41.5, None, None, 41.0], "longitude": 29}
    depot_to, a_to, b_to, c_to, _ = fleet(sites, trips, depot=CENTRE).minutes(0, np.arange(4))
    assert (depot_to[1], a_to[0]) == (10, 14)  # each way as given, though there are coordinates
    assert a_to[2] == b_to[1] == 0  # the way back stands in
    assert (depot_to[3], c_to[0]) == (15, 19)  # chained, through an ATM that is no longer there
    assert c_to[4] == 19  # by the depot, since C has only times and D only coordinates


def test_times_alone_will_do_but_a_depot_must_be_somewhere():
    assert list(fleet({"atm_id": ["A", "B"]}, [("depot", "A", 5)]).routed) == [True, False]
    with pytest.raises(UserError, match=r"Add depot = \[latitude, longitude\]"):
        fleet({"atm_id": ["A", "B"]}, [("A", "B", 5)])


def test_an_atm_belongs_to_the_depot_named_else_the_nearest():
    sites = {
        "atm_id": list("ABC"),
        "latitude": [41.9, 40.1, 41.9],
        "longitude": 29,
        "depot": [None, None, "south"],
    }
    assert list(fleet(sites, depots=[NORTH, SOUTH]).depot) == [0, 1, 1]
    with pytest.raises(UserError, match=r'names "south" \(for ATM C\)'):
        fleet(sites, depots=[NORTH])


@pytest.mark.parametrize(
    ("opens", "closes", "windows"),
    [
        (540, 720, [(540, 705)]),
        (None, 720, [(485, 705)]),
        (600, None, [(600, 940)]),
        (0, 1440, [(485, 940)]),
        (420, 120, [(485, 940)]),
        (1320, 600, [(485, 585)]),
        (900, 600, [(485, 585), (900, 940)]),
    ],
)
def test_a_stop_must_end_before_closing_and_in_time_for_the_way_back(opens, closes, windows):
    made = fleet({"atm_id": ["A"], "opens_at": [opens], "closes_at": [closes]}, [("depot", "A", 5)])
    assert list(map(tuple, made.windows[0, 0])) == windows


def test_a_night_shift_runs_on_into_the_next_days_hours():
    sites = {"atm_id": ["always", "by day"], "opens_at": [None, 300], "closes_at": [None, 1200]}
    made = fleet(sites, [("depot", atm, 5) for atm in sites["atm_id"]], shift_start="22:00")
    assert made.windows[0].tolist() == [[[1325, 1780]], [[1740, 1780]]]


def test_atms_that_no_van_can_reach_are_named():
    sites = {"atm_id": ["far", "early", "fine"], "closes_at": [None, 490, None]}
    made = fleet(sites, [("depot", "far", 240), ("depot", "early", 5), ("depot", "fine", 5)])
    assert 'opening hours: "far", "early".' in made.notices[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"depot": (129, 41)}, "latitude, longitude"),
        ({"vans": 3, "depots": [NORTH]}, "either depot and vans, or depots"),
        ({"depots": [NORTH, NORTH]}, "same name"),
        ({"shift_start": 8}, "not a time of day"),
        ({"stop_minutes": 480}, "less than shift_minutes"),
    ],
)
def test_settings_that_describe_no_fleet_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        RouteSettings(**keys)


def test_hours_by_weekday_and_lunch_breaks_are_kept():
    sites = {"atm_id": ["A"], "opening_hours": ["Mo-Fr 09:00-12:00,13:00-15:00; Sa 10:00-12:00"]}
    made = fleet(sites, [("depot", "A", 5)])
    assert made.windows[4, 0].tolist() == [[540, 705], [780, 885]]
    assert made.windows[5, 0, 0].tolist() == [600, 705]
    assert [made.reachable_on(weekday)[0] for weekday in range(7)] == [True] * 6 + [False]
