import os
from pathlib import Path

import numpy as np
import osmium
import pandas as pd
import pytest
from osmium.osm.mutable import Node, Relation, Way

from atm_pipeline.errors import UserError
from atm_pipeline.features.sites.location import atm_locations
from atm_pipeline.ingest.place_kinds import kind_of_category
from atm_pipeline.ingest.places import read_places
from atm_pipeline.ingest.tables import PLACES, REGISTER
from atm_pipeline.settings.inputs import InputSettings, LocationSettings
from atm_pipeline.tables import Result


def locate(atms, places=None):
    places = None if places is None else Result(PLACES.conform(places))
    return atm_locations(Result(REGISTER.conform(atms)), places, LocationSettings()).table.set_index("atm_id")


def places_in(path):
    return read_places(path.parent, InputSettings(withdrawals="w", pois=path.name))


def scattered(count, north, east, spread, seed=0):
    offsets = np.random.default_rng(seed).uniform(-spread, spread, (2, count))
    ids = [f"{number:04}" for number in range(count)]
    return pd.DataFrame(
        {"atm_id": ids, "latitude": north + offsets[0], "longitude": (east + offsets[1] + 180) % 360 - 180}
    )


def metres(these, those):
    """Every distance, by the haversine formula."""
    (north, east), (north_2, east_2) = (
        np.radians(t[["latitude", "longitude"]].to_numpy().T) for t in (these, those)
    )
    north, east = north[:, None], east[:, None]
    half = (
        np.sin((north - north_2) / 2) ** 2
        + np.cos(north) * np.cos(north_2) * np.sin((east - east_2) / 2) ** 2
    )
    return 2 * 6_371_008.8 * np.arcsin(np.sqrt(half))


def assert_brute_force(atms, places):
    found, far = locate(atms, places), metres(atms, places)
    for name, radius in (("poi_500m", 500), ("poi_1000m", 1000), ("places_nearby", 150)):
        assert found[name].tolist() == (far <= radius).sum(axis=1).tolist()
    for kind in ("social", "work", "transport"):
        assert (
            found[f"{kind}_places"].tolist()
            == ((far <= 150) & places["kind"].eq(kind).to_numpy()).sum(axis=1).tolist()
        )
    foreign = places["kind"].eq("atm").to_numpy() & (far.min(axis=0) > 20)
    others = (metres(atms, atms) <= 150).sum(axis=1) - 1 + ((far <= 150) & foreign).sum(axis=1)
    assert found["atms_nearby"].tolist() == others.tolist()
    assert found["social_places"].any() and found["atms_nearby"].any()


@pytest.mark.parametrize(("north", "east"), [(0, 0), (69.6, 18.9), (-16.8, 180)])
def test_counts_equal_brute_force(north, east):
    kinds = np.resize(["social", "work", "transport", "atm", "other"], 3000)
    assert_brute_force(
        scattered(80, north, east, 0.02), scattered(3000, north, east, 0.02, 1).assign(kind=kinds)
    )


@pytest.mark.skipif("ATM_PIPELINE_TEST_MAP" not in os.environ, reason="needs the path of a real .osm.pbf")
def test_counts_on_a_real_map_equal_brute_force():
    places = places_in(Path(os.environ["ATM_PIPELINE_TEST_MAP"])).table
    assert_brute_force(scattered(200, *places[["latitude", "longitude"]].median(), 0.01), places)


def test_a_map_gives_points_outlines_and_multipolygons(tmp_path):
    path = tmp_path / "town.osm.pbf"
    tags = [{"amenity": "cafe"}, {"amenity": "atm"}, {"highway": "bus_stop"}, {"amenity": "bench"}]
    with osmium.SimpleWriter(str(path)) as writer:
        for number, (east, north) in enumerate([(24, 60), (24.002, 60), (24.002, 60.002), (24, 60.002)]):
            writer.add_node(Node(id=1 + number, location=(east, north), tags=tags[number]))
        writer.add_way(Way(id=1, nodes=[1, 2, 3, 4, 1], tags={"amenity": "school"}))
        writer.add_way(Way(id=2, nodes=[1, 2, 3, 1], tags={"highway": "primary"}))
        writer.add_way(Way(id=3, nodes=[1, 2, 99, 1], tags={"leisure": "park"}))
        writer.add_relation(
            Relation(id=1, members=[("w", 2, "outer")], tags={"type": "multipolygon", "shop": "mall"})
        )
    assert sorted(places_in(path).table.round(4).to_numpy().tolist()) == [
        [60, 24, "social"],
        [60, 24.001, "other"],
        [60, 24.002, "atm"],
        [60.001, 24.001, "social"],
        [60.001, 24.001, "work"],
        [60.002, 24.002, "transport"],
    ]
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(UserError, match="cannot be read as an OpenStreetMap extract"):
        places_in(path)


def test_a_table_of_places(tmp_path):
    (tmp_path / "p.csv").write_text("Name;Type;Lat;Lng\nA;Restaurants;41,01;29\nB;zoo;41,02;29\nC;cafe;;\n")
    places = places_in(tmp_path / "p.csv")
    assert places.table.to_numpy().tolist() == [[41.01, 29, "social"], [41.02, 29, "other"]]
    assert '"zoo"' in places.notices[0] and "1 place without coordinates" in places.notices[1]


@pytest.mark.parametrize(
    ("category", "kind"),
    [
        ("Bus station", "transport"),
        ("petrol station", "other"),
        ("police_station", "work"),
        ("amenity=café", "social"),
        ("Universities", "work"),
    ],
)
def test_kinds_of_places(category, kind):
    assert kind_of_category(category) == kind


def test_what_the_register_gives_is_kept():
    atms = scattered(3, 41, 29, 0.001).assign(cluster=["Port", None, None], poi_500m=[7, None, None])
    atms.loc[2, "latitude"] = None
    found = locate(atms, scattered(2, 41, 29, 0.001).assign(kind="social"))
    assert found["cluster"].fillna("").tolist() == ["Port", "Port", ""]
    assert found["poi_500m"].fillna(-1).tolist() == [7, 2, -1] and found["capacity"].isna().all()


def test_clusters_are_local_and_do_not_move_when_the_register_changes():
    atms = scattered(400, 41, 29, 0.4)
    clusters = locate(atms)["cluster"]
    assert 10 < clusters.nunique() < 40
    assert metres(atms, atms)[np.equal.outer(*[clusters.to_numpy()] * 2)].max() < 20_000 * 2**0.5
    changed = locate(atms.sample(300, random_state=1))["cluster"]
    assert changed.equals(clusters[changed.index])


def test_without_a_register_the_table_is_empty():
    result = atm_locations(Result(REGISTER.empty()), Result(PLACES.empty()), LocationSettings())
    assert result.table.empty and "pois was not used" in result.notices[0]
