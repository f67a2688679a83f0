"""The last stage: each planned week's interval and predictive distribution."""

import numpy as np
import pandas as pd

from atm_pipeline.days import WEEK
from atm_pipeline.features.atm_rows import runs_of
from atm_pipeline.features.history import History
from atm_pipeline.forecast.adaptive.errors.error_law import (
    ErrorLaw,
    cash_quantiles,
    interval_levels,
    quiet_quantiles,
)
from atm_pipeline.forecast.adaptive.weeks.series import quiet_atms
from atm_pipeline.forecast.distribution import LEVELS, QUANTILE_COLUMNS
from atm_pipeline.forecast.tables import DEMAND_FORECAST
from atm_pipeline.settings.forecast import SHORT_HISTORY_WEEKS
from atm_pipeline.tables import Result, plain

_MOSTLY_OBSERVED = 0.7  # five days of seven


def predict(history: History, weeks: Result, fit: Result, calibration: Result, errors: Result) -> Result:
    rows = plain(fit.table.take(np.flatnonzero(fit.table["to_plan"]))).reset_index(drop=True)
    law = ErrorLaw.of(errors.table)
    size = law.size(calibration.table["window"][calibration.table["chosen"]].item())
    levels = np.append(interval_levels(history.settings.forecast.coverage), LEVELS)
    quantiles = cash_quantiles(rows["fitted"], rows["log_sigma"], size * law.shape(levels))
    quiet = rows["atm_id"].isin(quiet_atms(weeks))
    quantiles[quiet] = quiet_quantiles(rows["fitted"][quiet], rows["log_sigma"][quiet], levels)
    rows = rows.assign(
        forecast=rows["fitted"],
        lower=quantiles[:, 0],
        upper=quantiles[:, 1],
        other=rows["fitted"] - rows["level"] - rows["calendar"],
        basis=np.where(
            _weeks_of_history(history, weeks.table) < SHORT_HISTORY_WEEKS, "short_history", "model"
        ),
    )
    return Result(
        DEMAND_FORECAST.conform(rows.join(pd.DataFrame(quantiles[:, 2:], columns=QUANTILE_COLUMNS)))
    )


def _weeks_of_history(history: History, weeks: pd.DataFrame) -> np.ndarray:
    """For each row to plan, the weeks of its ATM that are over and were mostly observed."""
    bounds, _ = runs_of(weeks["atm_id"])
    known = (weeks["observed_share"] >= _MOSTLY_OBSERVED) & (weeks["week_start"] <= history.cutoff - WEEK)
    atm = bounds.searchsorted(np.flatnonzero(weeks["to_plan"]), side="right") - 1
    return np.add.reduceat(known.to_numpy(), bounds[:-1], dtype=int)[atm]
