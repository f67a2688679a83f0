"""Which model of machine each ATM is."""

import numpy as np
import pandas as pd

from atm_pipeline.settings.planning import MachineSettings, OrderSettings


def machines_of(
    orders: OrderSettings, locations: pd.DataFrame, atm_ids: pd.Series | pd.Index
) -> tuple[list[MachineSettings], np.ndarray]:
    """The kinds of machine, the network's default first, and each id's place among them."""
    kind = np.zeros(len(atm_ids), dtype=int)
    if orders.models:
        places = {plain_name(name): place for place, name in enumerate(orders.models, 1)}
        own = models_in(locations).map(plain_name).map(places)
        kind = own.reindex(atm_ids).fillna(0).to_numpy(dtype=int)
    return [orders, *orders.models.values()], kind


def models_in(locations: pd.DataFrame) -> pd.Series:
    return locations.set_index("atm_id")["model"].dropna()


def plain_name(name: str) -> str:
    return " ".join(name.casefold().split())
