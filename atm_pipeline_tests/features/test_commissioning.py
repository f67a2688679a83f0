import pandas as pd
import pytest

from atm_pipeline.features.sites.commissioning import without_first_tests
from atm_pipeline_tests.stages import steady


def cleaned(*amounts):
    new = pd.DataFrame(
        {"atm_id": "N", "date": pd.date_range("2024-03-01", periods=len(amounts)), "amount": amounts}
    )
    others = [steady(atm, "2024-01-01", "2024-03-31", 9000) for atm in "ABZ"]
    days, notices = without_first_tests(pd.concat([*others[:2], new, others[2]], ignore_index=True))
    assert (days["amount"][days["atm_id"] != "N"] == 9000).all()
    return days["amount"][days["atm_id"] == "N"].tolist(), " ".join(notices)


def test_tiny_first_days_are_tests_and_later_ones_are_not():
    amounts, notice = cleaned(0, 20, 0, 50, 0, 8000, 30, 7000, 9000)
    assert amounts == [0, 0, 0, 0, 0, 8000, 30, 7000, 9000]
    assert '"N"' in notice


def test_an_atm_with_nothing_but_a_test_is_named_with_the_way_to_give_it_cash():
    amounts, notice = cleaned(50)
    assert amounts == [0] and '"N"' in notice and "opening_date" in notice


@pytest.mark.parametrize("amounts", [(900, 8000, 9000), (50, 20, 50, 100), (2000,), (0, 0)])
def test_a_part_day_a_small_atm_and_an_idle_one_are_left_alone(amounts):
    assert cleaned(*amounts) == (list(amounts), "")
