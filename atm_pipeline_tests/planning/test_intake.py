import numpy as np
import pandas as pd

from atm_pipeline.planning.limits import intake_of
from atm_pipeline_tests.stages import settings_of


def test_the_register_comes_before_the_model_and_that_before_the_network():
    orders = {"capacity": 900, "deposit_capacity": 300, "models": {"lobby": {"recycle_share": 0.8}}}
    register = {
        "atm_id": ["A", "B"],
        "model": "lobby",
        "recycle_share": [0, np.nan],
        "deposit_capacity": [50, np.nan],
    }
    locations = pd.DataFrame(register).assign(capacity=np.nan, insurance_limit=500)
    intake = intake_of(settings_of(orders=orders).orders, locations, pd.Index(["A", "B", "C"]))
    assert intake.recycle_share.tolist() == [0, 0.8, 0]
    assert intake.deposit_capacity.tolist() == [50, 300, 300]
    assert intake.capacity.tolist() == [900] * 3
