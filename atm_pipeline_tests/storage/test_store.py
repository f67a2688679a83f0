import json

import pandas as pd
import pytest
from pyarrow import parquet

from atm_pipeline.forecast.tables import TREND_FITS
from atm_pipeline.ingest.tables import RAW_WITHDRAWALS
from atm_pipeline.pipeline.known import PAST_DAYS
from atm_pipeline.pipeline.rows import Input, When
from atm_pipeline.storage.inputs import load_input
from atm_pipeline.storage.store import FORMAT_VERSION, Store
from atm_pipeline.tables import Result
from atm_pipeline_tests.commands import cli, edit, plan_bytes

MONTH = pd.Period("2025-01")


def test_a_table_comes_back_as_declared_with_its_facts_and_notices(tmp_path):
    rows = pd.DataFrame(
        {"trend": [1], "atm_id": ["0012"], "week_start": [pd.Timestamp("2025-01-06")], "x": 1}
    )
    Store(tmp_path).write(TREND_FITS, MONTH, Result(rows, {"atms": rows["x"].sum()}, ("Çok",)), "abc")
    header, result = Store(tmp_path).read(TREND_FITS, MONTH)
    assert result.table.to_dict("records") == [
        {"atm_id": "0012", "week_start": rows["week_start"][0], "trend": 1}
    ]
    assert (header.made_from, result.facts, result.notices) == ("abc", {"atms": 1}, ("Çok",))


def test_a_table_that_lacks_a_column_is_not_stored(tmp_path):
    with pytest.raises(KeyError, match="trend_fits lacks its column week_start"):
        Store(tmp_path).write(TREND_FITS, MONTH, Result(pd.DataFrame({"atm_id": ["A"]})), "abc")


@pytest.mark.parametrize("name", ["raw_withdrawals/all.parquet", "trend_fits/2025-01.parquet"])
def test_a_newer_format_is_refused_by_name_and_left_alone(planned, name):
    path = planned / "store" / name
    future = {"atm_pipeline": json.dumps({"format_version": FORMAT_VERSION + 1})}
    parquet.write_table(parquet.read_table(path).replace_schema_metadata(future), path)
    before = path.read_bytes()
    said = cli("plan", "--data", planned, "--month", "2025-01", fails=True)
    assert f"{name} has format version {FORMAT_VERSION + 1}" in said
    assert path.read_bytes() == before


def test_a_newer_manifest_is_refused_too(planned):
    edit(
        planned / "output/2025-01/manifest.json",
        f'"format_version": {FORMAT_VERSION}',
        '"format_version": 99',
    )
    assert "manifest.json has format version 99" in cli(
        "plan", "--data", planned, "--month", "2025-01", fails=True
    )


def test_a_damaged_table_is_made_again(planned):
    before = plan_bytes(planned, "2025-01")
    (planned / "store/raw_withdrawals/all.parquet").write_bytes(b"PAR1 torn")
    cli("plan", "--data", planned, "--month", "2025-01")
    assert plan_bytes(planned, "2025-01") == before


def test_the_first_month_never_moves_forward(planned):
    span = (planned / "store/months.json").read_text()
    days = pd.read_csv(planned / "withdrawals.csv")
    days[days["date"] >= "2024-06"].to_csv(planned / "withdrawals.csv", index=False)
    assert "begin in 2023-11" in cli("plan", "--data", planned, "--month", "2020-01", fails=True)
    assert (planned / "store/months.json").read_text() == span


def stored_days(folder):
    dates = pd.date_range("2024-12-20", "2025-01-10")
    rows = pd.MultiIndex.from_product([["A", "B"], dates], names=["atm_id", "date"]).to_frame(index=False)
    days = Result(rows.assign(amount=rows.index * 10.0), {"last_day": "2025-01-10"})
    return Input(Store(folder).write(RAW_WITHDRAWALS, None, days, "abc"))


def test_a_stored_input_has_the_digests_of_its_rows_without_loading_them(tmp_path):
    in_memory = stored_days(tmp_path)
    stored = load_input(Store(tmp_path), RAW_WITHDRAWALS)
    Store(tmp_path).discard(RAW_WITHDRAWALS)
    months = [When(month, month.start_time) for month in (MONTH - 1, MONTH, MONTH + 1)]
    digests = [stored.digest(PAST_DAYS, when) for when in months]
    assert digests == [in_memory.digest(PAST_DAYS, when) for when in months]
    assert len({digest.split()[0] for digest in digests}) == 3
