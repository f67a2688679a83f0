import numpy as np
import pytest
from pygam import LinearGAM, s

from atm_pipeline.forecast.paper.trend import splines


def test_the_batched_search_gives_pygams_own_fit_and_extrapolation():
    rng = np.random.default_rng(0)
    week = np.arange(125)
    waves = np.sin(week / rng.uniform(3, 40, (8, 1))) * rng.uniform(0, 30_000, (8, 1))
    demand = 100_000 + waves + rng.normal(0, 8000, (8, 125))
    demand[rng.random(demand.shape) < 0.05] = np.nan
    demand[:, 120:] = demand[0, :60] = demand[1, 100:] = np.nan
    for own, trend in zip(demand, splines(demand), strict=True):
        known = ~np.isnan(own)
        gam = LinearGAM(s(0)).gridsearch(week[known, None], own[known], progress=False)
        assert trend == pytest.approx(gam.predict(week), rel=1e-4)


def test_a_short_history_gets_its_mean_and_a_constant_one_stays_constant():
    demand = np.full((2, 30), np.nan)
    demand[0, 22:25], demand[1, :25] = [100, 200, 600], 50
    assert splines(demand) == pytest.approx(np.repeat([[300], [50]], 30, axis=1))
