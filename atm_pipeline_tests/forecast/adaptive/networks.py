"""Simulated networks with known effects, as tables of days by ATMs."""

import numpy as np
import pandas as pd

from atm_pipeline.forecast.distribution import quantiles_of
from atm_pipeline_tests.stages import forecast, settings_of

WEEKDAYS = np.array([1.0, 0.9, 0.9, 1.0, 1.5, 1.1, 0.6])


def network(atms=6, first="2023-03-01", last="2024-06-30", noise=0.1, shock=0.0, seed=0):
    """About 7,000 a week in each ATM, with daily noise and a weekly shock that all ATMs share."""
    rng = np.random.default_rng(seed)
    dates = pd.date_range(first, last, name="date")
    week = (np.arange(len(dates)) + dates[0].day_of_week) // 7
    logs = rng.normal(0, noise, (len(dates), atms)) + rng.normal(0, shock, week[-1] + 1)[week, None]
    amounts = 1000 * WEEKDAYS[dates.day_of_week, None] * np.exp(logs)
    return pd.DataFrame(amounts, dates, pd.Index([f"A{atm:04d}" for atm in range(atms)], name="atm_id"))


def rush(dates, pay_days, height):
    """A factor by day: `height` more on each pay day, halving daily."""
    since = (dates.to_numpy()[:, None] - pd.DatetimeIndex(pay_days).to_numpy()) / pd.Timedelta(days=1)
    return 1 + height * np.where(since >= 0, 0.5 ** abs(since), 0).sum(axis=1)


def long(days):
    return days.melt(ignore_index=False, value_name="amount").dropna().reset_index()


def plan(days, month="2024-06", locations=None, **sections):
    """All stages. Whatever else a test asks, the forecast must be sound."""
    run = forecast(long(days), month, settings_of(**sections), locations)
    rows, quantiles = run.forecast.table, quantiles_of(run.forecast.table)
    assert len(rows) == run.enriched["to_plan"].sum()
    assert np.isfinite(rows.select_dtypes("number")).all(axis=None)
    assert ((rows["lower"] >= 0) & rows["forecast"].between(rows["lower"], rows["upper"])).all()
    assert (quantiles >= 0).all() and (np.diff(quantiles) >= 0).all()
    np.testing.assert_allclose(rows["level"] + rows["calendar"] + rows["other"], rows["forecast"])
    np.testing.assert_allclose(run.day_shares.table.groupby(["atm_id", "week_start"])["share"].sum(), 1)
    assert run.calibration.table["window"].tolist() == list(range(4, 19))
    assert run.calibration.table["chosen"].sum() == 1
    assert np.isfinite(run.effects.table["percent"]).all() and run.effects.table["term"].is_unique
    for stage in (run.weeks, run.trends, run.fit, run.calibration, run.errors, run.forecast):
        assert all(isinstance(fact, str) or np.isfinite(fact) for fact in stage.facts.values())
    return run


def outcomes(run, days):
    """The forecast's rows beside the week's `actual` total."""
    ahead = days.fillna(0)[::-1].rolling(7).sum()[::-1].rename_axis("week_start")
    return run.forecast.table.merge(long(ahead).rename(columns={"amount": "actual"}))


def error(run, days):
    rows = outcomes(run, days)
    return (rows["forecast"] - rows["actual"]).abs().sum() / rows["actual"].sum()


def effect(run, label):
    return run.effects.table.set_index("label").loc[label, "percent"]
