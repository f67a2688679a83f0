"""Publishing a morning's orders."""

import json
from dataclasses import replace
from pathlib import Path

import pandas as pd

from atm_pipeline.days import DAY
from atm_pipeline.dispatch.amendments.call_offs import OLDER_CALL_OFFS, older_call_offs
from atm_pipeline.dispatch.amendments.record import AMENDMENTS, VISIT
from atm_pipeline.dispatch.orders.checks import order_faults
from atm_pipeline.dispatch.tables import DAILY_ORDERS
from atm_pipeline.errors import UserError
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.forecast.daily.morning import HORIZON
from atm_pipeline.ingest.wording import listed
from atm_pipeline.pipeline.daily import COMING_ENTRIES, DAILY_FIT_STAGES, MORNING_STAGES
from atm_pipeline.pipeline.inputs import INPUT_STAGES
from atm_pipeline.pipeline.known import SENT_ORDERS
from atm_pipeline.report.csv_files import write_csv
from atm_pipeline.report.daily.contents import OrdersContents
from atm_pipeline.report.daily.files import write_orders
from atm_pipeline.settings import FILE_NAME, Settings
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import AMENDED, later_mornings, place_of, publish
from atm_pipeline.storage.published import Published, drop_others, set_aside
from atm_pipeline.storage.publishing import provenance_of
from atm_pipeline.storage.sources import describe_files
from atm_pipeline.storage.versions import replacement, version_of, write_changes
from atm_pipeline.tables import Result

BEHIND_THE_ORDERS = tuple(table for stage in MORNING_STAGES for table in stage.makes)


def require_visits(settings: Settings, folder: DataFolder) -> None:
    if settings.visits is None:
        raise UserError(
            f"{folder.root / FILE_NAME} has no [visits] section, so there are no daily orders. Add one, with "
            "the cost of a visit and of a dry day: [visits], cost = 50, dry_day_cost = 1000."
        )


def faults_in_orders(bank: Bank, day: pd.Period) -> list[str]:
    if bank.commitment(day):  # checked when they were published
        return []
    orders, locations = bank.read(DAILY_ORDERS, day).table, bank.read(ATM_LOCATIONS).table
    faults = order_faults(orders, day.start_time, bank.settings.orders, locations)
    if bank.permission.replace != "always" and (clash := _ordered_later(bank, day, orders)):
        faults.append(f"{clash} Skip this morning, or give --replace and make the later ones again.")
    return faults


def _ordered_later(bank: Bank, day: pd.Period, orders: pd.DataFrame) -> str | None:
    """A morning that is made after later ones must not order what they did, as they knew nothing of it."""
    if not later_mornings(bank.folder, day):
        return None
    sent = bank.read(SENT_ORDERS).table
    later = sent[sent["ordered_on"].between(day.start_time + DAY, day.start_time + HORIZON * DAY)]
    twice = later[later["atm_id"].isin(orders["atm_id"])]
    if twice.empty:
        return None
    return (
        f"Later mornings, from {twice['ordered_on'].min():%Y-%m-%d} on, were published first, and also order "
        f"visits to {listed(twice['atm_id'].unique().tolist())}."
    )


def publish_morning(bank: Bank, day: pd.Period) -> Result:
    folder, before = bank.folder, version_of(bank.folder, day)
    if sent := bank.commitment(day):
        files = [place_of(folder, day) / name for name in sent.manifest["files"]]
        said = (
            f"The orders of {day} were published before, and stay as they are.",
            *replacement(folder, day, before),
        )
        return Result(describe_files(filter(Path.exists, files), folder.root), {}, said)
    if faults := faults_in_orders(bank, day):
        raise UserError(f"The orders of {day} failed their check and were not published. {' '.join(faults)}")

    fits = {
        table.name: bank.summary(table, day.asfreq("M")) for fit in DAILY_FIT_STAGES for table in fit.makes
    }
    results = fits | {table.name: bank.read(table, day) for table in BEHIND_THE_ORDERS}
    if clash := _ordered_later(bank, day, results[DAILY_ORDERS.name].table):
        orders = results[DAILY_ORDERS.name]
        results[DAILY_ORDERS.name] = replace(orders, notices=(*orders.notices, f"{clash} Make those again."))
    files = send(bank, day, results, bank.read(AMENDMENTS).table, bank.header(DAILY_ORDERS, day).made_from)
    return Result(describe_files(files, folder.root), {}, tuple(replacement(folder, day, before)))


def send(
    bank: Bank, day: pd.Period, results: dict[str, Result], amendments: pd.DataFrame, made_from: str
) -> list[Path]:
    """Publish the morning from these tables, which the store holds too."""
    folder, orders = bank.folder, results[DAILY_ORDERS.name]
    inputs = {table.name: bank.summary(table) for stage in INPUT_STAGES for table in stage.makes}
    results = inputs | results | {ATM_LOCATIONS.name: bank.read(ATM_LOCATIONS)}
    contents = OrdersContents(day.start_time, bank.settings, results)
    own = amendments[amendments["ordered_on"] == day.start_time]
    manifest = {
        "made_from": made_from,
        **provenance_of(bank),
        "facts": orders.facts,
        "notices": contents.notices,
    }
    if len(own):
        manifest[AMENDMENTS.name] = _as_json(own)
    if earlier := Published.of(folder, day):
        manifest[OLDER_CALL_OFFS.name] = earlier.manifest.get(OLDER_CALL_OFFS.name, [])
    else:
        entries = bank.read(COMING_ENTRIES, day).table
        manifest[OLDER_CALL_OFFS.name] = _as_json(older_call_offs(entries, orders.table))

    def write(draft: Path) -> None:
        write_orders(contents, draft)
        if len(own):
            write_csv(own, draft / AMENDED)
        reasons = own.drop_duplicates(VISIT, keep="last")[[*VISIT, "reason"]] if len(own) else None
        write_changes(folder, day, orders.table, draft, reasons=reasons)

    set_aside(folder, day, made_from, BEHIND_THE_ORDERS)
    files = publish(folder, day, manifest, write)
    drop_others(folder, day, made_from)
    return files


def _as_json(rows: pd.DataFrame) -> object:
    dates = dict.fromkeys(rows.select_dtypes("datetime"), str)
    return json.loads(rows.astype(dates).to_json(orient="records"))
