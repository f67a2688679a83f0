"""Which stored tables a change puts out of date."""

from contextlib import ExitStack

import pandas as pd
import pytest

from atm_pipeline.orchestration.instance import open_instance
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.stages import PLANNING, read_inputs
from atm_pipeline_tests.commands import (
    configure,
    edit,
    materialise,
    rewrite_withdrawals,
    unsynced,
    with_february,
)

SCORES = ["backtest_report", "published_plan"]
LOADS = ["replenishment_plan", *SCORES]
ALL = [stage.name for stage in PLANNING]


def out_of_date(folder):
    bank = Bank(DataFolder(folder), ExitStack())
    read_inputs(bank)
    months = map(pd.Period, ("2024-12", "2025-01"))
    return [[stage.name for stage in PLANNING if not bank.holds(stage, month)] for month in months]


def with_capacity(folder):
    register = pd.read_csv(folder / "atms.csv", dtype=str)
    register.assign(capacity=90_000).to_csv(folder / "atms.csv", index=False)


def with_override(folder):
    (folder / "overrides.csv").write_text("atm_id,week_start,amount\nIST-001,2025-01-13,5000\n")
    edit(folder / "atm.toml", "[input]", '[input]\noverrides = "overrides.csv"')


INTERVALS = ["interval_calibration", "demand_forecast", *LOADS]
CHANGES = {
    "the schedule": (lambda folder: edit(folder / "atm.toml", "[schedule]", "[schedule]\nday = 2"), [[], []]),
    "costs": (lambda folder: configure(folder, "[costs]\nholding_rate = 0.002"), [LOADS, LOADS]),
    "coverage": (lambda folder: edit(folder / "atm.toml", "0.95", "0.9"), [INTERVALS, INTERVALS]),
    "a limit": (with_capacity, [LOADS, LOADS]),
    "an override": (with_override, [[], LOADS]),
    "new rows": (lambda folder: rewrite_withdrawals(folder, with_february), [[], SCORES]),
    "a correction": (
        lambda folder: edit(folder / "withdrawals.csv", "IST-001,2024-12-10,", "IST-001,2024-12-10,1"),
        [SCORES, ALL],
    ),
}


@pytest.mark.parametrize("name", CHANGES)
def test_a_change_reaches_just_the_stages_that_read_it(planned, name):
    change, expected = CHANGES[name]
    change(planned)
    assert out_of_date(planned) == expected


@pytest.mark.system
def test_dagster_marks_a_change_until_it_is_made_or_taken_back(planned):
    settings = (planned / "atm.toml").read_bytes()
    with open_instance(DataFolder(planned)) as instance:

        def marked_after(*assets, **where):
            assert materialise(planned, *assets, instance=instance, **where).success
            return {name for name, _ in unsynced(planned, instance, "2025-01")}

        configure(planned, "[costs]\nholding_rate = 0.002")
        marked = marked_after(month=None, job="read_inputs")
        assert marked == {*LOADS, "vault_totals", "backtest_weeks"}
        assert marked_after("backtest_weeks", *SCORES) == marked  # only the old plan was scored
        (planned / "atm.toml").write_bytes(settings)
        assert marked_after(month=None, job="read_inputs") == set()
