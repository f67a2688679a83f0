import datetime as dt

import numpy as np
import pandas as pd
import pytest

from atm_pipeline.cash.arrivals import expected_arrivals
from atm_pipeline.cash.day_shape import USUAL_DAY, day_shape
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline_tests.stages import settings_of

REGISTER = {
    "atm_id": ["early", "direct"],
    "arrives_from": [420, np.nan],
    "arrives_until": [540, np.nan],
    "share_before_visit": [np.nan, 0.9],
}


def arrivals(**visits):
    locations = ATM_LOCATIONS.conform(pd.DataFrame(REGISTER))
    return expected_arrivals(
        settings_of(visits=visits).visits, locations, pd.Index(["early", "direct", "other"])
    )


@pytest.mark.parametrize(
    ("visits", "share", "spread"),
    [
        ({}, 0, 0),
        ({"arrives_at": "13:00"}, 0.44, 0.05),
        ({"arrives_at": dt.time(13)}, 0.44, 0.05),
        ({"arrives_at": "9:00 - 17:00"}, 0.44, 0.21),
        ({"arrives_at": "09:00", "share_before_visit": 0.3}, 0.3, 0),
    ],
)
def test_the_register_comes_before_the_settings(visits, share, spread):
    found = arrivals(**visits)
    assert found.share == pytest.approx([0.057, 0.9, share], abs=0.005)
    assert found.spread == pytest.approx([0.013, 0, spread], abs=0.005)


@pytest.mark.parametrize("text", ["noon", "25:00", "22:00-04:00", 13])
def test_a_faulty_hour_is_refused(text):
    with pytest.raises(ValueError, match="arrives_at"):
        arrivals(arrives_at=text)


def test_the_days_shape_is_learned_from_customers_and_not_from_a_batch_jobs_stamps():
    evenings = day_shape(pd.DataFrame({"hour": range(16, 24), "amount": 100.0}))
    assert evenings.share_before(np.array([13, 20, 24]) * 60).tolist() == [0, 0.5, 1]
    assert day_shape(pd.DataFrame({"hour": [2, 3], "amount": 100.0})) is USUAL_DAY
