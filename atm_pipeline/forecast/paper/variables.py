"""The variables of the paper's Table 4, as far as this bank has them."""

import numpy as np
import pandas as pd

from atm_pipeline.features.sites.location_table import COVARIATES
from atm_pipeline.features.tables import ENRICHED_WEEKS

# Each with its group and its label in REGRESSION_EFFECTS.
_CALENDAR = {
    "before_religious_festival": ("holiday", "the week before a religious feast"),
    "before_holiday": ("holiday", "the week before a holiday"),
    "before_special_day": ("special_day", "the week before a special day"),
    "special_day": ("special_day", "a week with a special day"),
    "festival": ("holiday", "a week with a holiday"),
    "week_number": ("season", "each week later in the year"),
    "local_event": ("special_day", "a week with a local event"),
}


def describe(name: str) -> tuple[str, str]:
    if name in _CALENDAR:
        return _CALENDAR[name]
    if name.removeprefix("pay_day_").isdigit() and name.startswith("pay_day_"):
        return "pay_day", f"a week with pay day {name.removeprefix('pay_day_')}"
    return "location", f"{name} one standard deviation higher"


def variables(weeks: pd.DataFrame) -> tuple[list[str], np.ndarray]:
    """Names, and values of shape (rows, variables). The cluster is handled apart."""
    names = [*_CALENDAR, *(name for name in weeks if name not in ENRICHED_WEEKS.names)]
    values = np.empty((len(weeks), len(names)), order="F")
    for position, name in enumerate(names):
        column = weeks[name].astype(float)
        if describe(name)[0] == "location":
            column = ((column - column.mean()) / column.std()).fillna(0)
        values[:, position] = column
    return names, values


def absent_variables(weeks: pd.DataFrame) -> list[str]:
    cluster = [] if weeks["cluster"].notna().any() else ["cluster"]
    return cluster + [column.name for column in COVARIATES if column.name not in weeks]


def independent(values: np.ndarray) -> list[int]:
    """Columns that are neither zero nor a mix of earlier ones, so the first of two twins stays."""
    gram = values.T @ values
    floor = 1e-9 * np.maximum(gram.diagonal(), len(values))
    kept: list[int] = []
    for column in range(len(gram)):
        if gram[column, column] > floor[column] and len(kept) < len(values) - 2:
            kept.append(column)
            gram = gram - np.outer(gram[:, column], gram[column]) / gram[column, column]
    return kept
