"""A bank's deposits, and what each of its machines does with them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.cash.forwards import Intake
from atm_pipeline.cash.machine_kinds import machines_of
from atm_pipeline.settings import Settings
from atm_pipeline.settings.planning import OrderSettings

# What a stage must declare to follow deposits.
INTAKE_SETTINGS = ("orders.recycle_share", "orders.deposit_capacity", "orders.models")


class Deposits(NamedTuple):
    rows: pd.DataFrame  # RAW_DEPOSITS
    orders: OrderSettings
    locations: pd.DataFrame

    def intake(self, atm_ids: pd.Series | pd.Index) -> Intake:
        return bins_of(self.orders, self.locations, atm_ids)


def deposits_of(rows: pd.DataFrame, settings: Settings, locations: pd.DataFrame) -> Deposits | None:
    """None for a bank that has none."""
    return Deposits(rows, settings.orders, locations) if len(rows) else None


def bins_of(orders: OrderSettings, locations: pd.DataFrame, atm_ids: pd.Series | pd.Index) -> Intake:
    """By the register, else the ATM's model, else the network. The payable cash has no limit here."""
    machines, kind = machines_of(orders, locations, atm_ids)
    defaults = np.array([(each.recycle_share, each.deposit_capacity or np.inf) for each in machines])
    own = locations.set_index("atm_id").reindex(atm_ids, columns=["recycle_share", "deposit_capacity"])
    share, bin_size = np.where(own.isna(), defaults[kind], own.to_numpy(dtype=float)).T
    return Intake(recycle_share=share, deposit_capacity=bin_size)
