"""The planner's files, held against the withdrawals and the register."""

from dataclasses import replace

import numpy as np
import pandas as pd

from atm_pipeline.days import DAY
from atm_pipeline.errors import UserError
from atm_pipeline.features.sites.unknown_ids import check_ids
from atm_pipeline.ingest.planner.meanings import AS_OPENING
from atm_pipeline.ingest.planner_files import PLANNER_FILES
from atm_pipeline.tables import TEXT, Fact, Result

_SAMPLED_ATMS = 20
_FEWEST_DAYS = 5
_SAME_SHARE = 0.8
# A balance or a load, in days of its ATM's withdrawals. Notes or thousands give fewer, and cents more.
_FEWEST_DAYS_OF_CASH, _MOST_DAYS_OF_CASH = 0.2, 200


def checked_entries(entries: Result, atms: pd.Index, days: pd.DataFrame, taking: pd.Index) -> Result:
    """PLANNER_ENTRIES, with notices. It stops at a file that cannot be what it is given as.

    The cash of the ATMs that are `taking` deposits does not follow from their withdrawals.
    """
    notices, table = list(entries.notices), entries.table
    for kind, declaration in PLANNER_FILES.items():
        is_own = table["kind"].isin([kind, "no_load"] if kind == "visit" else [kind])
        ids = pd.Index(table["atm_id"][is_own].unique())
        notices += check_ids(declaration.key, ids, atms)
        ids = ids.difference(taking)
        if kind == "override" or ids.empty:
            continue
        some = ids[:: 1 + len(ids) // _SAMPLED_ATMS]
        rows = table.loc[is_own & table["atm_id"].isin(some), ["atm_id", "date", "minute", "amount"]]
        paid = days[days["atm_id"].isin(some) & (days["amount"] > 0)].astype({"atm_id": TEXT})
        notices += _against_withdrawals(declaration.key, rows, paid)
        if kind == "balance" and _are_opening(rows[rows["minute"].isna()], paid):
            table = table.assign(
                date=table["date"].mask(is_own & table["minute"].isna(), table["date"] - DAY)
            )
            notices.append(
                "The balances fall by the withdrawals of their own day, so they are opening ones: each was "
                f"{AS_OPENING} To say when they are read, set [input] balances_at."
            )
    return replace(entries, table=table, notices=tuple(notices))


def checked_deposits(deposits: Result, withdrawn: Fact) -> Result:
    """RAW_DEPOSITS, given the total of the withdrawals."""
    if withdrawn and deposits.facts.get("total") == withdrawn:
        raise UserError(
            "[input] deposits reads the same as the withdrawals. Say which column, rows or sign they have "
            "with amount, where or sign under [input.reading.deposits]."
        )
    return deposits


def _are_opening(balances: pd.DataFrame, paid: pd.DataFrame) -> bool:
    """Between two days, opening balances fall by the first day's withdrawals, not by the second's."""
    key = ["atm_id", "date"]
    days = balances.merge(paid, on=key, suffixes=("", "_paid"))
    pairs = days.merge(days.assign(date=days["date"] - DAY), on=key, suffixes=("", "_next"))
    fall = pairs["amount"] - pairs["amount_next"]
    by_own, by_next = (np.isclose(fall, pairs[name]) for name in ("amount_paid", "amount_paid_next"))
    return int(np.count_nonzero(by_own & ~by_next)) >= max(_FEWEST_DAYS, len(pairs) / 2)


def _against_withdrawals(key: str, rows: pd.DataFrame, paid: pd.DataFrame) -> list[str]:
    both = rows.merge(paid, on=["atm_id", "date"], suffixes=("", "_paid"))
    advice = f'Name the right column with amount = "COLUMN" under [input.reading.{key}].'
    if len(both) >= _FEWEST_DAYS and np.isclose(both["amount"], both["amount_paid"]).mean() > _SAME_SHARE:
        raise UserError(f"The figures in [input] {key} are each day's withdrawals. {advice}")
    rows = rows[rows["amount"] > 0]
    usual_day = paid.groupby("atm_id")["amount"].median().reindex(rows["atm_id"])
    lasts = (rows["amount"] / usual_day.to_numpy()).dropna()
    if len(lasts) < _FEWEST_DAYS or _FEWEST_DAYS_OF_CASH < lasts.median() < _MOST_DAYS_OF_CASH:
        return []
    return [
        f"The figures in [input] {key} are about {lasts.median():.3g} times a day's withdrawals. Check "
        f"that they are cash in the same unit, and not notes, thousands or cents. {advice}"
    ]
