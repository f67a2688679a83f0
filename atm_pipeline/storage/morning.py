"""Publishing a morning's orders."""

from pathlib import Path

import pandas as pd

from atm_pipeline.dispatch.orders.checks import order_faults
from atm_pipeline.dispatch.tables import DAILY_ORDERS
from atm_pipeline.errors import UserError
from atm_pipeline.features.sites.location_table import ATM_LOCATIONS
from atm_pipeline.pipeline.daily import DAILY_FIT_STAGES, MORNING_STAGES
from atm_pipeline.pipeline.inputs import INPUT_STAGES
from atm_pipeline.report.daily.contents import OrdersContents
from atm_pipeline.report.daily.files import write_orders
from atm_pipeline.settings import FILE_NAME, Settings
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.storage.output import place_of, publish
from atm_pipeline.storage.published import drop_others, set_aside
from atm_pipeline.storage.publishing import provenance_of, write_changes
from atm_pipeline.storage.sources import describe_files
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
    return order_faults(orders, day.start_time, bank.settings.orders, locations)


def publish_morning(bank: Bank, day: pd.Period) -> Result:
    folder = bank.folder
    if sent := bank.commitment(day):
        files = [place_of(folder, day) / name for name in sent.manifest["files"]]
        said = f"The orders of {day} were published before, and stay as they are."
        return Result(describe_files(filter(Path.exists, files), folder.root), {}, (said,))
    if faults := faults_in_orders(bank, day):
        raise UserError(f"The orders of {day} failed their check and were not published. {' '.join(faults)}")

    results = {table.name: bank.summary(table) for stage in INPUT_STAGES for table in stage.makes}
    results |= {
        table.name: bank.summary(table, day.asfreq("M")) for fit in DAILY_FIT_STAGES for table in fit.makes
    }
    results |= {table.name: bank.read(table, day) for table in (ATM_LOCATIONS, *BEHIND_THE_ORDERS)}
    contents = OrdersContents(day.start_time, bank.settings, results)
    made_from, orders = bank.header(DAILY_ORDERS, day).made_from, results[DAILY_ORDERS.name]
    manifest = {
        "made_from": made_from,
        **provenance_of(bank),
        "facts": orders.facts,
        "notices": contents.notices,
    }

    def write(draft: Path) -> None:
        write_orders(contents, draft)
        write_changes(folder, day, orders.table, draft)
        bank.before_sending()

    set_aside(folder, day, made_from, BEHIND_THE_ORDERS)
    files = publish(folder, day, manifest, write)
    drop_others(folder, day, made_from)
    return Result(describe_files(files, folder.root))
