"""A desk that changes its orders, through the commands."""

import pandas as pd
import pytest

from atm_pipeline import read_table
from atm_pipeline_tests.closed_loop.desk import Desk
from atm_pipeline_tests.closed_loop.simulator import World
from atm_pipeline_tests.commands import cli, contents, unpacked

SETTINGS = """
[costs]
holding_rate = 0.0035
[visits]
cost = 50
dry_day_cost = 1000
arrives_at = "09:00-17:00"
"""


class RestlessDesk(Desk):
    """Each morning it checks the visits that are counted on, then cancels or moves one, or adds a trip."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.changes = []

    def _order(self, day):
        coming = self._coming(day)
        super()._order(day)
        morning = f"{day:%Y-%m-%d}"
        booked = read_table(self.folder, "booked_visits", morning)
        assert booked.set_index(["atm_id", "date"])["load"].to_dict() == coming

        emergencies = read_table(self.folder, "machines_at_risk", morning).query("emergency")
        emergencies = emergencies[[(atm, day) not in coming for atm in emergencies["atm_id"]]]
        if len(emergencies) and self.changes[-1:] != ["emergency"]:
            atm, load = emergencies.iloc[0][["atm_id", "load"]]
            self._amend("emergency", atm, day, "--load", load)
            self.bank.order(atm, day, load, load)
        elif visits := self._coming(day):
            (atm, due), load = min(visits.items(), key=lambda visit: visit[0][1])
            later = due + pd.offsets.BDay(2)
            if len(self.changes) % 2 and (atm, later) not in visits:
                self._amend("move", atm, due, "--move-to", f"{later:%Y-%m-%d}")
                self.bank.order(atm, later, load, load)
            else:
                self._amend("cancel", atm, due, "--cancel")
            self.bank.call_off(atm, due)

    def _amend(self, change, atm, day, *flags):
        said = cli("amend", "--data", self.folder, "--atm", atm, "--date", f"{day:%Y-%m-%d}", *flags)
        assert "The highest chance of a dry day" in said
        self.changes.append(change)

    def _coming(self, day):
        return self.bank.visit_log().query("due >= @day").set_index(["atm_id", "due"])["load"].to_dict()


@pytest.mark.system
def test_after_a_week_of_changes_every_morning_counted_on_the_true_visits(tmp_path):
    desk = RestlessDesk(World(atms=12, visits_file=False), tmp_path, SETTINGS).live(8)
    assert set(desk.changes) == {"cancel", "move", "emergency"}
    flags = read_table(tmp_path, "cash_positions")["flag"]
    assert flags.isna().all()  # no cancelled visit is taken for missed


@pytest.mark.system
def test_a_released_mornings_vans_are_routed_again_and_running_it_again_undoes_nothing(tmp_path):
    bank = unpacked("second_release.tar.xz", tmp_path / "bank")
    place = bank / "output/orders/2025-02-14"
    sent, before = contents(place), pd.read_csv(place / "orders.csv")
    atm = before["atm_id"][0]

    said = cli("amend", "--data", bank, "--atm", atm, "--date", "2025-02-15", "--cancel", "--reason", "=shut")
    assert f"The desk cancelled the visit to ATM {atm} on Sat 15 Feb: =shut." in said and "version 2" in said
    after, routes = pd.read_csv(place / "orders.csv"), pd.read_csv(place / "routes.csv")
    assert after["load"].tolist() == before["load"].tolist()[1:]
    assert sorted(after["stop"]) == sorted(routes["stop"]) == [1, 2, 3, 4, 5, 6]
    assert pd.read_csv(place / "changes.csv")[["atm_id", "reason"]].to_numpy().tolist() == [[atm, "'=shut"]]
    assert (place / "versions/001/orders.csv").read_bytes() == sent["orders.csv"]

    cli("orders", "--data", bank)
    assert atm not in pd.read_csv(place / "orders.csv")["atm_id"].tolist()
    assert "already published, and are unchanged" in cli("orders", "--data", bank)
