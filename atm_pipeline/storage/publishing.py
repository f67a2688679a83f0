"""Gathering a month's tables and writing its files."""

from pathlib import Path

from atm_pipeline.features.tables import ENRICHED_WEEKS
from atm_pipeline.forecast.tables import DAY_SHARES, TREND_FITS
from atm_pipeline.ingest.tables import (
    HOURLY_WITHDRAWALS,
    NOTE_ENTRIES,
    NOTE_WITHDRAWALS,
    PLANNER_ENTRIES,
    RAW_DEPOSITS,
    RAW_WITHDRAWALS,
    TRAVEL_TIMES,
)
from atm_pipeline.pipeline.inputs import INPUT_STAGES
from atm_pipeline.pipeline.judging import refuse_faults
from atm_pipeline.pipeline.known import PAST_DAYS
from atm_pipeline.pipeline.monthly import SCORING_STAGES
from atm_pipeline.planning.tables import BACKTEST_REPORT, REPLENISHMENT_PLAN
from atm_pipeline.release import RELEASE
from atm_pipeline.report.contents import MonthContents
from atm_pipeline.report.files import write_month
from atm_pipeline.report.index import index_html
from atm_pipeline.storage.atomic import replacing_file
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import (
    Manifest,
    damaged_manifests,
    is_approved,
    publish,
    published_months,
    read_manifest,
)
from atm_pipeline.storage.published import BEHIND_A_PLAN, drop_others, set_aside
from atm_pipeline.storage.scoring import PlannedMonth, actuals_of, last_day, track_record
from atm_pipeline.storage.sources import describe_files
from atm_pipeline.storage.versions import replacement, version_of, write_changes
from atm_pipeline.tables import Result

SCORECARD = "scorecard"  # a folder of output/, and its asset
# Of these large tables the report takes only the key numbers and the notices.
_SUMMARISED = (
    *(RAW_WITHDRAWALS, RAW_DEPOSITS, HOURLY_WITHDRAWALS, NOTE_WITHDRAWALS, NOTE_ENTRIES),
    *(PLANNER_ENTRIES, TRAVEL_TIMES, ENRICHED_WEEKS, DAY_SHARES, TREND_FITS),
)


def publish_month(planned: PlannedMonth) -> Result:
    bank, month, folder = planned.bank, planned.month, planned.bank.folder
    if not planned.published:
        refuse_faults(bank, month)  # Dagster skips the blocking check when this is materialised on its own
    results = _gather(planned)
    made_from = planned.header(REPLENISHMENT_PLAN).made_from
    settings = planned.chain.settings.model_copy(update={"simulated": bank.settings.simulated})
    contents = MonthContents(month, settings, results, track_record(bank, month))
    facts = results[REPLENISHMENT_PLAN.name].facts | results[BACKTEST_REPORT.name].facts
    notices = [notice for result in results.values() for notice in result.notices]
    notices += [f"{path} cannot be read, so that month is left out." for path in damaged_manifests(folder)]
    manifest = {
        "made_from": made_from,
        **_provenance(planned),
        "scored_to": str(last_day(bank)),
        "actuals": actuals_of(bank, month),
        "facts": {name: fact for name, fact in facts.items() if name != "_provenance"},
        "notices": list(dict.fromkeys(notices)),
    }

    def write(draft: Path) -> None:
        write_month(contents, draft)
        write_changes(folder, month, contents.plan, draft, unchanged=bool(planned.published))

    if not planned.published:
        set_aside(folder, month, made_from, BEHIND_A_PLAN)
    before = version_of(folder, month)
    files = publish(folder, month, manifest, write)
    drop_others(folder, month, made_from)
    write_index(folder)
    return Result(
        describe_files(files, folder.root), {}, (*_said(planned), *replacement(folder, month, before))
    )


def provenance_of(bank: Bank) -> Manifest:
    provenance = {
        "release": RELEASE,
        "settings": bank.sources.plan_settings,
        "inputs": bank.sources.files,
    }
    if bank.settings.input.query:  # no file changes when a database does
        after = bank.when(last_day(bank) + 1)
        provenance["query_rows"] = bank.input(RAW_WITHDRAWALS).digest(PAST_DAYS, after)
    return provenance


def write_index(folder: DataFolder) -> None:
    with folder.lock("index"), replacing_file(folder.output / "index.html") as draft:
        months = published_months(folder)
        record = {
            str(month): manifest["facts"] | {"approved": is_approved(folder, month)}
            for month, manifest in months.items()
        }
        scorecard = read_manifest(folder, SCORECARD)
        manifests = filter(None, [*months.values(), scorecard])
        simulated = any(manifest["settings"].get("simulated") for manifest in manifests)
        draft.write_text(index_html(record, simulated, scorecard is not None), encoding="utf-8")


def _provenance(planned: PlannedMonth) -> Manifest:
    if planned.published is None:
        return provenance_of(planned.bank)
    kept = ("release", "settings", "inputs", "query_rows")
    return {key: value for key, value in planned.published.manifest.items() if key in kept}


def _said(planned: PlannedMonth) -> tuple[str, ...]:
    if planned.published is None:
        return ()
    why = "is approved" if is_approved(planned.bank.folder, planned.month) else "was not planned again"
    return (f"{planned.month} {why}, so its published loads were only re-scored.",)


def _gather(planned: PlannedMonth) -> dict[str, Result]:
    bank, month = planned.bank, planned.month
    results: dict[str, Result] = {}
    for table in (table for stage in INPUT_STAGES for table in stage.makes):
        results[table.name] = bank.summary(table) if table in _SUMMARISED else bank.read(table)
    for table in BEHIND_A_PLAN:
        results[table.name] = (
            planned.header(table).summary(table) if table in _SUMMARISED else planned.read(table)
        )
    for stage in SCORING_STAGES:
        made_from = planned.fingerprints.of(stage)
        results |= {table.name: bank.made(table, month, made_from) for table in stage.makes}
    return results
