"""All that a morning's files, and a replay's, are written from."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from atm_pipeline.dispatch.routes.tables import VAN_ROUTES
from atm_pipeline.settings import Settings
from atm_pipeline.tables import Result


class _Contents:
    settings: Settings
    results: Mapping[str, Result]  # by table name

    def table(self, name: str) -> pd.DataFrame:
        return self.results[name].table

    @property
    def routes(self) -> pd.DataFrame:
        return self.table(VAN_ROUTES.name) if VAN_ROUTES.name in self.results else VAN_ROUTES.empty()

    def notices_of(self, *names: str) -> list[str]:
        """Each notice of these tables once, in their order."""
        results = [self.results[name] for name in names if name in self.results]
        return list(dict.fromkeys(notice for result in results for notice in result.notices))


@dataclass(frozen=True)
class OrdersContents(_Contents):
    day: pd.Timestamp
    settings: Settings
    results: Mapping[str, Result]

    @property
    def top_up(self) -> bool:
        return self.settings.orders.delivery == "top_up"

    @property
    def has_deposits(self) -> bool:
        return bool(self.table("visit_outlook")["deposits"].notna().any())

    @property
    def note_columns(self) -> dict[str, int]:
        """The orders' columns of notes that leave the vault, each with its denomination."""
        kind = "bring" if self.top_up else "notes"
        return {f"{kind}_{note}": note for note in self.settings.orders.all_denominations}

    @property
    def vault(self) -> pd.DataFrame:
        """This morning's orders, added up for each day of delivery."""
        cash = ["to_bring", "to_collect"] if self.has_deposits else ["to_bring"]
        orders = self.table("daily_orders").reindex(columns=["date", *self.note_columns, *cash])
        days = orders.groupby("date")
        return days.size().to_frame("atms").join(days.sum()).reset_index()

    @property
    def flagged(self) -> pd.DataFrame:
        positions = self.table("cash_positions")
        return positions[positions["flag"].fillna("") != ""]

    @property
    def warnings(self) -> list[str]:
        """What the desk should read before it sends the orders."""
        return self.notices_of("daily_forecast", "daily_orders", VAN_ROUTES.name)

    @property
    def notices(self) -> list[str]:
        return list(dict.fromkeys(self.warnings + self.notices_of(*sorted(self.results))))


@dataclass(frozen=True)
class ReplayContents(_Contents):
    first: pd.Timestamp
    last: pd.Timestamp
    settings: Settings
    results: Mapping[str, Result]

    @property
    def notices(self) -> list[str]:
        return self.notices_of("replay_summary", *sorted(self.results))
