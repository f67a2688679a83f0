"""The tags that let a run change what was sent."""

import json
import re

import pandas as pd
import pytest

from atm_pipeline.errors import UserError
from atm_pipeline.orchestration.messages import failure_message
from atm_pipeline.orchestration.tags import APPROVE, PARTITION, REPLACE, REPLAN_FROM, permission_of
from atm_pipeline.storage.permission import Permission
from atm_pipeline_tests.commands import cli, contents, manifest, materialise, rewrite_withdrawals


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({}, Permission()),
        ({REPLACE: "false", APPROVE: "False"}, Permission()),
        ({REPLACE: " no", APPROVE: "0"}, Permission()),
        ({REPLACE: "True", APPROVE: ""}, Permission(replace="always", approve=True)),
        ({REPLACE: "latest"}, Permission(replace="latest")),
        ({REPLAN_FROM: "2024-12-09", PARTITION: "2024-12"}, Permission(pd.Timestamp("2024-12-09"))),
    ],
)
def test_a_tag_counts_for_what_it_says(tags, expected):
    assert permission_of(tags) == expected


@pytest.mark.parametrize(
    ("tags", "message"),
    [
        ({APPROVE: "flase"}, "true or false"),
        ({REPLAN_FROM: "9.12.2024", PARTITION: "2024-12"}, "YYYY-MM-DD"),
        ({REPLAN_FROM: "2024-12-09", PARTITION: "2024-12-09"}, "Run the month 2024-12"),
    ],
)
def test_a_tag_that_makes_no_sense_is_refused(tags, message):
    with pytest.raises(UserError, match=message):
        permission_of(tags)


def test_a_from_tag_amends_only_its_own_month_says_so_and_moves_the_approval(planned):
    cli("approve", "--data", planned, "--month", "2024-12")
    tables = contents(planned / "store/replenishment_plan")
    refused = materialise(planned, month="2024-12", tags={REPLAN_FROM: "2025-01-13"})
    assert failure_message(refused.all_events).startswith("The tag atm_pipeline/from is 2025-01-13, but")
    assert contents(planned / "store/replenishment_plan") == tables

    rewrite_withdrawals(planned, lambda days: days.assign(amount=2 * days["amount"]))
    assert materialise(planned, month="2024-12", tags={REPLAN_FROM: "2024-12-20"}).success
    amended = manifest(planned, "2024-12")
    assert re.search("over or under way .* 2024-12-23, 2024-12-30", " ".join(amended["notices"]))
    assert (
        json.loads((planned / "output/2024-12/approved.json").read_text())["version"]
        == amended["version"]
        == 2
    )
