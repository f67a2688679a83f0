"""Which ATMs get a plan, and whether the data is recent enough to plan at all."""

import numpy as np
import pandas as pd

from atm_pipeline.days import DAY, WEEK
from atm_pipeline.errors import UserError
from atm_pipeline.features.atm_rows import AtmRows, paid_span
from atm_pipeline.features.history import History
from atm_pipeline.features.sites.register_history import SILENT_DAYS
from atm_pipeline.features.tables import ATM_STATUS
from atm_pipeline.ingest.wording import listed
from atm_pipeline.matrices import places_in
from atm_pipeline.settings.forecast import SHORT_HISTORY_WEEKS
from atm_pipeline.tables import Result

NEW_FOR_DAYS = 92  # after this long without a withdrawal, an opening date no longer earns a plan
PLANNED = ("active", "short_history", "new")
_NAMED = 20  # silent ATMs in the notice; the report has them all
_REGISTER = [
    "opening_date",
    "closing_date",
    "closed_from",
    "closed_until",
    "moved_on",
    "predecessor_id",
    "expected_weekly",
]


def check_recency(history: History, last: pd.Timestamp) -> tuple[int, tuple[str, ...]]:
    """Days between the `last` withdrawal and the cut-off, with a warning or a refusal if they are many."""
    limits, source = history.settings.forecast, history.settings.input.withdrawals or "The query"
    if not history.settings.input.has_withdrawals:
        raise UserError(
            "This bank has only deposits, so there are no loads to plan. Order its collections with "
            "`atm-pipeline orders`."
        )
    if pd.isna(last):
        raise UserError(
            f"{source} has no withdrawals before {history.cutoff:%Y-%m-%d}, so {history.month} cannot be "
            "planned. Choose a later month or add older history."
        )
    gap = (history.cutoff - last).days - 1
    start = f"{history.replan_from:%Y-%m-%d}" if history.replan_from else history.month
    late = f"{source}: the last withdrawal before {start} is on {last:%Y-%m-%d}, {gap} days earlier."
    if gap > limits.refuse_after_days:
        raise UserError(
            f"{late} The limit is {limits.refuse_after_days}. Add newer data, or raise "
            "[forecast] refuse_after_days in atm.toml."
        )
    return gap, (f"{late} Newer data would give a better plan.",) if gap > limits.warn_after_days else ()


def atm_status(history: History, weeks: pd.DataFrame) -> Result:
    paid = paid_span(AtmRows.of(history.days))
    gap, notices = check_recency(history, paid["last_day"].max())
    register = history.locations.set_index("atm_id")[_REGISTER]
    atms = paid.join(register, how="outer").sort_index()
    atms["complete_weeks"] = np.bincount(
        places_in(atms.index, weeks["atm_id"]), weeks["complete"], len(atms)
    ).astype(int)
    # Time in which the register says that it was shut is no silence.
    end = atms["last_day"].max()
    shut_until = atms["closed_until"].fillna(end).where(atms["closed_from"] <= end)
    heard = pd.concat([atms[["last_day", "opening_date", "moved_on"]], shut_until], axis=1).max(axis=1)
    atms["silent_days"] = (end - heard).dt.days.clip(lower=0)

    applies, statuses, reasons = zip(*_rules(history, atms), strict=True)
    atms["status"] = np.select(applies, statuses, "active")
    atms["reason"] = np.select(applies, reasons, "In service")
    atms["planned"] = atms["status"].isin(PLANNED)
    if not (atms["planned"] & atms["last_day"].notna()).any():
        raise UserError(
            f"No ATM with withdrawals is in service in {history.month}. Check the register's closing dates."
        )
    if left_out := int((~atms["planned"]).sum()):
        notices += (f"ATMs that get no plan: {left_out}. left_out.csv gives the reasons.",)
    silent = atms.loc[atms["planned"] & (atms["silent_days"] >= SILENT_DAYS), "silent_days"]
    if len(silent):
        notices += (
            f"ATMs that still get cash, though they have paid nothing out for {SILENT_DAYS} days or more: "
            f"{listed(silent.sort_values(ascending=False, kind='stable').index, _NAMED)}. If one is shut, "
            "give its closing_date, or closed_from and closed_until, in the register.",
        )
    strangers = atms.index[atms["planned"]].difference(register.index)
    if len(register) and len(strangers):
        notices += (
            f"ATMs with withdrawals that are not in {history.settings.input.atms or 'the register'}, and so "
            f'have no cluster or limits of their own: {len(strangers):,}, such as "{strangers[0]}".',
        )
    facts = {"planned": int(atms["planned"].sum()), "left_out": left_out, "days_since_last_withdrawal": gap}
    return Result(ATM_STATUS.conform(atms.reset_index()), dict(facts), notices)


def _rules(history: History, atms: pd.DataFrame) -> list[tuple[pd.Series, str, pd.Series | str]]:
    """To whom each status applies, and its reason. The first that applies holds."""

    def dated(words: str, column: str) -> pd.Series:
        return words + atms[column].dt.strftime("%Y-%m-%d").fillna("")

    first, last = history.weeks_to_plan[0], history.weeks_to_plan[-1] + WEEK - DAY
    unused, opens = atms["last_day"].isna(), atms["opening_date"]
    successor = atms.reset_index().groupby("predecessor_id")["atm_id"].first().reindex(atms.index)
    shut = (atms["closed_from"] <= first) & ~(atms["closed_until"] < last)
    return [
        (
            atms["closing_date"] < first,
            "closed",
            dated("Closed on ", "closing_date") + (", and replaced by " + successor).fillna(""),
        ),
        (opens > last, "not_open", dated("Opens on ", "opening_date")),
        (shut & atms["closed_until"].isna(), "closed", dated("Temporarily closed since ", "closed_from")),
        (shut, "closed", dated("Temporarily closed until ", "closed_until")),
        (
            unused & (opens >= history.cutoff - NEW_FOR_DAYS * DAY),
            "new",
            dated("No history yet; opening date ", "opening_date"),
        ),
        (
            unused & opens.isna() & atms["expected_weekly"].notna(),
            "new",
            "No history yet; its volume is given",
        ),
        (unused, "no_withdrawals", "No withdrawal on record, and no recent opening date in the register"),
        (
            atms["silent_days"] >= history.settings.forecast.closed_after_days,
            "closed",
            dated("No withdrawal since ", "last_day"),
        ),
        (
            atms["complete_weeks"] < SHORT_HISTORY_WEEKS,
            "short_history",
            "Complete weeks of history: only " + atms["complete_weeks"].astype(str),
        ),
    ]
