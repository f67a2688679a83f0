"""A cash desk that runs `orders` each working morning, and sends the simulated bank's crews where it says."""

import pandas as pd

from atm_pipeline import read_table
from atm_pipeline_tests.closed_loop.simulator import DAY, Bank, time_of_day
from atm_pipeline_tests.commands import cli

ORDERS_AT = time_of_day("07:00")
KEY = ["atm_id", "date"]


class Desk:
    def __init__(self, world, folder, settings):
        """`settings` is atm.toml after the names of the input files."""
        self.bank, self.folder, self._settings = Bank(world), folder, settings
        self.first_morning = self.bank.now
        self.printed = {}  # by morning
        self._projections = []

    def live(self, days):
        """From midnight to midnight."""
        for day in pd.date_range(self.bank.now, periods=days):
            if day.day_of_week < 5:
                self.bank.run_until(day + ORDERS_AT)
                self._order(day)
            self.bank.run_until(day + DAY)
        return self

    def days(self):
        """The truth of the days lived, beside what the latest morning before each had projected for it."""
        stated = pd.concat(self._projections).drop_duplicates(KEY, keep="last")
        truth = self.bank.days().query("date >= @self.first_morning")
        return truth.assign(dry=truth["unpaid"] > 0, full=truth["refused"] > 0).merge(
            stated, how="left", on=KEY
        )

    def visits(self):
        """The truth of the visits that it ordered."""
        return self.bank.visit_log().query("due >= @self.first_morning")

    def _order(self, day):
        inputs = "".join(f'{name} = "{name}.csv"\n' for name in self.bank.write_files(self.folder))
        (self.folder / "atm.toml").write_text(f"[input]\n{inputs}{self._settings}", encoding="utf-8")
        morning = f"{day:%Y-%m-%d}"
        self.printed[day] = cli("orders", "--data", self.folder, "--date", morning)

        orders = pd.read_csv(self.folder / "output" / "orders" / morning / "orders.csv", parse_dates=["date"])
        for order in orders.to_dict("records"):
            self.bank.order(
                order["atm_id"], order["date"], order["load"], order["to_bring"], order.get("arrives_at")
            )
        projected = read_table(self.folder, "projected_balances", morning)
        self._projections.append(projected[projected["date"] >= day])
