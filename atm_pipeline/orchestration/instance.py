"""The Dagster instance that the command line and the UI share."""

import dagster as dg

from atm_pipeline.orchestration.atomic import replacing_file
from atm_pipeline.orchestration.folder import DataFolder
from atm_pipeline.orchestration.liveness import fail_dead_runs

_CONFIG = """\
telemetry:
  enabled: false
nux:
  enabled: false
concurrency:
  runs:
    max_concurrent_runs: 2
"""


def open_instance(folder: DataFolder) -> dg.DagsterInstance:
    config = folder.dagster_home / "dagster.yaml"
    with folder.lock("instance"):  # two processes must not both create its databases
        if not config.exists():
            with replacing_file(config) as draft:
                draft.write_text(_CONFIG)
        instance = dg.DagsterInstance.from_config(str(folder.dagster_home))
        fail_dead_runs(folder, instance)
    return instance
