"""What each ATM can hold: its model's cassettes, its tightest limit, and which limit that is."""

from dataclasses import replace

import numpy as np
import pandas as pd

from atm_pipeline.cash.deposits import bins_of
from atm_pipeline.cash.forwards import Intake
from atm_pipeline.cash.machine_kinds import machines_of, models_in, plain_name
from atm_pipeline.features.history import History
from atm_pipeline.matrices import places_in
from atm_pipeline.planning.cassettes import Amounts, Cents, Models, loadable_amounts
from atm_pipeline.planning.tables import LIMITS
from atm_pipeline.settings.planning import OrderSettings


def amounts_for(orders: OrderSettings, locations: pd.DataFrame, atm_ids: pd.Series | pd.Index) -> Amounts:
    """The amounts that each id's machine can take."""
    machines, kind = machines_of(orders, locations, atm_ids)
    if not (orders.models and orders.all_denominations):
        return loadable_amounts(orders)
    return Models(tuple(map(loadable_amounts, machines)), kind, tuple(orders.all_denominations))


def atm_limits(
    orders: OrderSettings, locations: pd.DataFrame, atm_ids: pd.Series | pd.Index
) -> tuple[np.ndarray, np.ndarray]:
    """For each id, its tightest limit (infinite if it has none) and that limit's name."""
    limits = _each_limit(orders, locations, atm_ids)
    return Cents().down(limits.min(axis=1)), np.array(LIMITS)[limits.argmin(axis=1)]


def limits_of(history: History, atm_ids: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    """`atm_limits` under a month's settings."""
    return atm_limits(history.settings.orders, history.locations, atm_ids)


def machine_sizes(orders: OrderSettings, locations: pd.DataFrame, atm_ids: pd.Series) -> np.ndarray:
    """The most that fits in each id's machine, insured or not."""
    return np.delete(_each_limit(orders, locations, atm_ids), LIMITS.index("insurance_limit"), axis=1).min(
        axis=1
    )


def intake_of(orders: OrderSettings, locations: pd.DataFrame, atm_ids: pd.Series | pd.Index) -> Intake:
    """What each id's machine does with deposits: by the register, else its model, else the network."""
    intake = bins_of(orders, locations, atm_ids)
    return replace(intake, capacity=machine_sizes(orders, locations, atm_ids))


def _each_limit(orders: OrderSettings, locations: pd.DataFrame, atm_ids: pd.Series | pd.Index) -> np.ndarray:
    """Shape (ids, LIMITS). The register comes before the ATM's model, and that before the network."""
    machines, kind = machines_of(orders, locations, atm_ids)
    defaults = np.array(
        [
            (each.capacity or np.inf, orders.insurance_limit or np.inf, loadable_amounts(each).most)
            for each in machines
        ]
    )
    given = locations[["capacity", "insurance_limit"]].to_numpy(dtype=float)
    # No ATM has cassettes of its own, and the last row is for those that the register lacks.
    own = np.pad(given, (0, 1), constant_values=np.nan)[places_in(locations["atm_id"], atm_ids)]
    return np.where(np.isnan(own), defaults[kind], own)


def unknown_models(orders: OrderSettings, locations: pd.DataFrame) -> list[str]:
    """Notices of models that only the settings, or only the register, know."""
    if not orders.models:
        return []
    listed, configured = (
        {plain_name(name): name for name in names} for names in (models_in(locations), orders.models)
    )
    notices = []
    if unused := [name for key, name in configured.items() if key not in listed]:
        notices.append(f"Models in [orders.models] that no ATM in the register has: {', '.join(unused)}.")
    if missing := sorted(name for key, name in listed.items() if key not in configured):
        notices.append(
            "Models in the register that [orders.models] lacks, and so load as [orders] says: "
            f"{', '.join(missing)}."
        )
    return notices
