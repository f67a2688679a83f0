"""Gaps, outages and outliers in daily withdrawals, described for `inspect`. Nothing is changed."""

import numpy as np
import pandas as pd

from atm_pipeline.ingest.wording import counted, listed, quoted

OUTLIER_FACTOR = 10  # times the ATM's median day
_SHOWN = 3
_SILENT_DAYS = 35


def oddities(days: pd.DataFrame) -> dict[str, list[str]]:
    """Lines of text by heading, from RAW_WITHDRAWALS."""
    if days.empty:
        return {}
    atms = pd.factorize(days["atm_id"])[0]
    same_atm = np.append(False, atms[1:] == atms[:-1])
    step = np.where(same_atm, days["date"].diff().dt.days, 1).astype(int)
    return {
        "Gaps (days with no record)": _gaps(days, step),
        "Outages (days with a zero)": _outages(days, same_atm & (step == 1)),
        f"Outliers (over {OUTLIER_FACTOR} times the ATM's median day; kept)": _outliers(days, atms),
    }


def _gaps(days: pd.DataFrame, step: np.ndarray) -> list[str]:
    gaps = days[step > 1].assign(length=step[step > 1] - 1)
    lines = _stretches(gaps.assign(date=gaps["date"] - pd.to_timedelta(gaps["length"], "D")))
    last = days.groupby("atm_id")["date"].max()
    if len(ended := last[last <= last.max() - pd.Timedelta(days=_SILENT_DAYS)]):
        lines.append(f"no record in the last {_SILENT_DAYS} days: {listed(ended.index)}")
    return lines


def _outages(days: pd.DataFrame, follows: np.ndarray) -> list[str]:
    zero = days["amount"].to_numpy() == 0
    starts = zero & ~(follows & np.append(False, zero[:-1]))
    return _stretches(days[starts].assign(length=np.bincount(np.cumsum(starts)[zero])[1:]))


def _stretches(stretches: pd.DataFrame) -> list[str]:
    if stretches.empty:
        return []
    return [
        f"{counted(stretches['length'].sum(), 'day')} at {counted(stretches['atm_id'].nunique(), 'ATM')}; "
        "the longest:",
        *(
            f"  {quoted(row.atm_id)}: {counted(row.length, 'day')} from {row.date:%Y-%m-%d}"
            for row in stretches.nlargest(_SHOWN, "length").itertuples()
        ),
    ]


def _outliers(days: pd.DataFrame, atms: np.ndarray) -> list[str]:
    paid = days["amount"].where(days["amount"] > 0)
    factor = paid / paid.groupby(atms).transform("median")
    found = days.assign(factor=factor)[factor > OUTLIER_FACTOR]
    if found.empty:
        return []
    return [
        f"{counted(len(found), 'day')}; the largest:",
        *(
            f"  {quoted(row.atm_id)}: {row.amount:,.2f} on {row.date:%Y-%m-%d}, {row.factor:.0f} times"
            for row in found.nlargest(_SHOWN, "factor").itertuples()
        ),
    ]
