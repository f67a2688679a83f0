import json

import pytest

from atm_pipeline_tests.commands import cli, configure, manifest, plan_bytes


def replan(folder):
    cli("plan", "--data", folder, "--month", "2025-01")


def test_the_same_input_gives_the_same_bytes_and_no_new_version(planned):
    before = plan_bytes(planned, "2025-01")
    replan(planned)
    assert plan_bytes(planned, "2025-01") == before
    assert manifest(planned, "2025-01")["version"] == 1 and not (planned / "output/2025-01/versions").exists()


@pytest.mark.system
def test_each_changed_plan_is_kept_with_its_settings_and_fingerprints(planned):
    month, first = planned / "output/2025-01", plan_bytes(planned, "2025-01")
    (month / "my notes.txt").write_text("mine")
    configure(planned, "[costs]\nholding_rate = 0.002")
    replan(planned)
    (month / "plan.csv").write_bytes(b"edited in place")
    replan(planned)

    assert (month / "versions/001/plan.csv").read_bytes() == first
    assert (month / "versions/002/plan.csv").read_bytes() == b"edited in place"
    assert (month / "my notes.txt").read_text() == "mine"
    old, new = json.loads((month / "versions/001/manifest.json").read_bytes()), manifest(planned, "2025-01")
    assert [(m["version"], m["settings"]["costs"]["holding_rate"]) for m in (old, new)] == [
        (1, 0.001),
        (3, 0.002),
    ]
    assert {file["file"] for file in old["inputs"]} >= {"withdrawals.csv", "atms.csv", "pois.csv"}
    assert (month / "versions/001/report.html").exists()
