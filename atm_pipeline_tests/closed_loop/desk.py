"""A cash desk that runs `orders` each working morning, and sends the simulated bank's crews where it says."""

import pandas as pd

from atm_pipeline import read_table
from atm_pipeline.dispatch.orders.orders import daily_orders
from atm_pipeline.dispatch.positions import cash_positions
from atm_pipeline.forecast.daily.forecast import daily_forecast
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.forecast.daily.tables import DAILY_FIT
from atm_pipeline.pipeline.known import SENT_ORDERS
from atm_pipeline.pipeline.memory import Memory
from atm_pipeline.pipeline.replay import inputs_of
from atm_pipeline.settings import load_settings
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
        orders, projected = self._decide(day)
        for order in orders.to_dict("records"):
            self.bank.order(
                order["atm_id"], order["date"], order["load"], order["to_bring"], order.get("arrives_at")
            )
        self._projections.append(projected[projected["date"] >= day])

    def _decide(self, day):
        """The morning's orders and projected balances, from the files in the folder."""
        morning = f"{day:%Y-%m-%d}"
        self.printed[day] = cli("orders", "--data", self.folder, "--date", morning)
        orders = pd.read_csv(self.folder / "output" / "orders" / morning / "orders.csv", parse_dates=["date"])
        return orders, read_table(self.folder, "projected_balances", morning)


class QuickDesk(Desk):
    """The same files and stages within one month, without Dagster, the store and the reports."""

    _fit, _sent = None, SENT_ORDERS.empty()

    def _decide(self, day):
        chain = Memory(load_settings(self.folder), root=self.folder)
        self._fit = self._fit or chain.read(DAILY_FIT, day.to_period("M"))
        morning = Morning(day, inputs_of(chain))
        forecast = daily_forecast(morning, self._fit)
        positions = cash_positions(morning, forecast, self._sent)
        made = daily_orders(morning, forecast, *(part.table for part in positions))
        self._sent = pd.concat([self._sent, made.orders.table], ignore_index=True)
        return made.orders.table, made.balances.table
