"""How an ATM's errors in deposits go with its errors in withdrawals.

A busy day brings more of both, which their correlation says. But a day on which a machine takes no deposits
and goes on paying is far likelier than a correlation would make it. So the laws of their differences are
measured too.
"""

import numpy as np
import pandas as pd

from atm_pipeline.forecast.daily.baseline import Baseline
from atm_pipeline.forecast.daily.law import PARTS, Law, NetLaws
from atm_pipeline.forecast.daily.trials import tested_laws

_POOLED_DAYS = 60  # an ATM leans on the network's correlation, and the network on none, as on this many days
_LARGEST_ERROR = 1.0  # as a share of the expected amount, so that one odd day does not decide


def net_laws(withdrawals: pd.DataFrame, deposits: pd.DataFrame, correlation: float) -> NetLaws:
    """From the two flows' `trial_errors`."""
    withdrawals, deposits = withdrawals.align(deposits, join="inner")

    def laws(added: pd.DataFrame, subtracted: pd.DataFrame) -> tuple[Law, ...]:
        shares = np.arange(1, PARTS + 1) / PARTS
        weights = zip(np.sqrt(1 - shares), np.sqrt(shares), strict=True)
        errors = ((a * added - b * subtracted) / np.sqrt(1 - 2 * correlation * a * b) for a, b in weights)
        return tuple(tested_laws(each)[1] for each in errors)

    return NetLaws(laws(withdrawals, deposits), laws(deposits, withdrawals))


def error_correlation(deposits: Baseline, withdrawals: Baseline) -> np.ndarray:
    """For each ATM of `deposits`, over the days on which both series are known."""
    taken = _errors(deposits)
    paid = _errors(withdrawals).reindex_like(taken)
    days = (taken + paid).count(axis=1).to_numpy()
    with np.errstate(divide="ignore", invalid="ignore"):
        x, y = (each.where(taken.notna() & paid.notna()) for each in (taken, paid))
        x, y = (np.nan_to_num(each.sub(each.mean(axis=1), axis=0)) for each in (x, y))
        own = np.nan_to_num((x * y).sum(axis=1) / np.sqrt((x * x).sum(axis=1) * (y * y).sum(axis=1)))
    network = own @ days / (days.sum() + _POOLED_DAYS)
    return (own * days + network * _POOLED_DAYS) / (days + _POOLED_DAYS)


def _errors(baseline: Baseline) -> pd.DataFrame:
    past = baseline.amounts.shape[1]
    expected = (baseline.calendar * baseline.level)[:, :past]
    errors = (baseline.amounts / expected - 1).clip(max=_LARGEST_ERROR)
    return pd.DataFrame(errors, baseline.atms, baseline.dates[:past])
