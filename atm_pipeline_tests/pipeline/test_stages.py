"""A stage sees only what it declares, and its fingerprint covers all of that."""

import pandas as pd
import pytest

from atm_pipeline.ingest.tables import HOURLY_WITHDRAWALS, PLANNER_ENTRIES, RAW_WITHDRAWALS
from atm_pipeline.pipeline import monthly
from atm_pipeline.pipeline.known import PAST_DAYS
from atm_pipeline.pipeline.order import STAGES, maker_of
from atm_pipeline.pipeline.rows import Input, Rows, When
from atm_pipeline.pipeline.scores import DAYS_TO_SCORE
from atm_pipeline.pipeline.stage import Run, table_of
from atm_pipeline.planning.tables import REPLENISHMENT_PLAN
from atm_pipeline.tables import Result, plain
from atm_pipeline_tests.stages import chain_of, settings_of, steady

JUNE = pd.Period("2024-06")
DAYS = RAW_WITHDRAWALS.conform(pd.concat([steady(atm, "2024-03-01", "2024-06-20") for atm in "AB"]))


def test_a_stage_cannot_read_a_setting_or_a_table_that_it_does_not_declare():
    run = Run(chain_of(DAYS, settings_of()), monthly.trends, JUNE)
    assert run.settings.forecast.method == "adaptive"
    assert run.read(RAW_WITHDRAWALS).table["date"].max() == pd.Timestamp("2024-05-31")
    for forbidden in (
        lambda: run.settings.costs,
        lambda: run.settings.forecast.coverage,
        lambda: run.read(REPLENISHMENT_PLAN),
        lambda: run.read(DAYS_TO_SCORE),
    ):
        with pytest.raises(LookupError, match="declare"):
            forbidden()


def test_each_stage_comes_after_what_it_reads():
    for place, stage in enumerate(STAGES):
        makers = filter(None, (maker_of(table_of(source)) for source in stage.sources))
        assert all(STAGES.index(maker) < place for maker in makers), stage.name


def test_no_plan_or_order_is_given_withdrawals_from_its_cutoff_on():
    for stage in STAGES:
        if stage.per and stage not in monthly.SCORING_STAGES:
            period = pd.Period("2024-06-12", stage.per)
            when = When(period, period.start_time)
            for source in stage.sources:
                balances = table_of(source) == PLANNER_ENTRIES and "balance" in (source.kinds or ["balance"])
                if balances and source.until_minute:  # this morning's readings
                    assert source.until_minute <= 12 * 60 and source.until(when) <= when.end
                elif balances or table_of(source) in (RAW_WITHDRAWALS, HOURLY_WITHDRAWALS):
                    assert source.until(when) <= when.cutoff, stage.name


def digest(days, rows=PAST_DAYS):
    return Input(Result(days)).digest(rows, When(JUNE, JUNE.start_time))


def test_a_digest_moves_with_any_row_inside_its_window_and_with_none_outside():
    def changed(day, **values):
        days = plain(DAYS).copy()
        days.loc[(days["date"] == day) & (days["atm_id"] == "A"), list(values)] = list(values.values())
        return days

    same = [DAYS, changed("2024-06-01", amount=7.0), DAYS[DAYS["date"] < "2024-06-01"], DAYS[::-1]]
    other = [
        changed("2024-05-31", amount=100.01),
        changed("2024-03-01", atm_id="C"),
        changed("2024-05-31", date=pd.Timestamp("2024-02-01")),
        DAYS[1:],
    ]
    assert len({digest(days) for days in same}) == 1
    assert len({digest(days) for days in [DAYS, *other]}) == 5


def test_amounts_that_swap_their_atms_move_the_digest():
    one, two = (DAYS.assign(amount=(DAYS["atm_id"] == atm) + 1.0) for atm in "AB")
    assert digest(one) != digest(two)
    assert digest(one, Rows(RAW_WITHDRAWALS, without=("amount",))) == digest(
        two, Rows(RAW_WITHDRAWALS, without=("amount",))
    )
