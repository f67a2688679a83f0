"""Saying that a month's plan has been sent and will be loaded, after which runs only re-score it."""

import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.storage.atomic import replacing_file
from atm_pipeline.storage.bank import Bank
from atm_pipeline.storage.output import APPROVAL, approval_of, is_approved, place_of, read_manifest
from atm_pipeline.storage.publishing import write_index


def approve(bank: Bank, month: pd.Period) -> str:
    """Returns what to tell the user."""
    bank.hold(month)
    manifest = read_manifest(bank.folder, month)
    if manifest is None:
        raise UserError(f"{month} has no published plan to approve. Run `atm-pipeline plan --month {month}`.")
    if is_approved(bank.folder, month):
        return f"{month} was already approved, and is at version {manifest['version']}."
    with replacing_file(place_of(bank.folder, month) / APPROVAL) as draft:
        draft.write_text(approval_of(manifest["version"]), encoding="utf-8")
    write_index(bank.folder)
    unless = (
        ", except in weeks that follow published daily orders" if manifest["settings"].get("visits") else ""
    )
    return (
        f"Approved version {manifest['version']} of {month}. Runs will only re-score it, and its loads "
        f"count as made{unless}. To change later weeks: "
        f"atm-pipeline plan --month {month} --from DAY"
    ) + _outdated_top_ups(bank, month)


def withdraw_approval(bank: Bank, month: pd.Period) -> str:
    bank.hold(month)
    if not is_approved(bank.folder, month):
        return f"{month} was not approved."
    (place_of(bank.folder, month) / APPROVAL).unlink()
    write_index(bank.folder)
    return f"{month} is no longer approved. The next run for it may replace its loads."


def _outdated_top_ups(bank: Bank, month: pd.Period) -> str:
    """A top-up counts on the loads approved before it, so the next month's may have been made too soon."""
    following = read_manifest(bank.folder, month + 1)
    if following is None or following["settings"].get("orders", {}).get("delivery") != "top_up":
        return ""
    again = f"--from {month + 1}-01" if is_approved(bank.folder, month + 1) else f"--month {month + 1}"
    return (
        f"\nNote: the top-ups of {month + 1} were planned without these loads. "
        f"Plan them again: atm-pipeline plan {again}"
    )
