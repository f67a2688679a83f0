"""What these records cannot tell, in words."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from atm_pipeline.cash.visits import LATE_DAYS
from atm_pipeline.days import DAY
from atm_pipeline.dispatch.scorecard.days import RecordedDays
from atm_pipeline.ingest.wording import counted


def blind_spots(days: RecordedDays, totals: pd.Series) -> Iterator[str]:
    """`totals` are the sums of `amounts`."""
    yield from _files_lacking(days)
    if 0 < totals["unknown_days"] < totals["atm_days"]:
        yield (
            f"No record gives the cash on {counted(totals['unknown_days'], 'ATM-day')} of "
            f"{totals['atm_days']:,.0f}. Availability, cash held and interest leave those days out."
        )
    if not totals["visits_ordered"] and not totals["days_with_chance"]:
        yield (
            "No daily orders were published for these days, so there is no forecast or stated risk to judge. "
            "A visit counts as late or missed only where the visits file has the status missed."
        )
    elif not totals["days_with_chance"]:
        yield "The mornings of these days stated no chance of a dry day, or their tables are lost."
    elif totals["dry_days_with_chance"] < totals["dry_days"]:
        yield (
            f"The {totals['expected_dry_days']:,.1f} expected dry days are those of the days with daily "
            f"orders. Compare them with the {totals['dry_days_with_chance']:,.0f} of those days, and not "
            f"with all {totals['dry_days']:,.0f}."
        )
    if days.has_cash_records:
        yield from _open_visits(days)


def _files_lacking(days: RecordedDays) -> Iterator[str]:
    if days.has_balances and days.has_visits:
        return
    if days.has_balances:
        yield (
            "No visits are listed for these days, so they are read from the balances. One that hardly "
            "changed the cash is not seen, and may count as missed. Give [input] visits."
        )
    elif days.has_visits:
        yield (
            "There are no balances for these days, so the cash and the dry days are estimated from loads and "
            "withdrawals. Many dry days go unseen, and so does lost cash. Give [input] balances."
        )
    else:
        yield (
            "There are no balances or listed visits for these days, so dry days, visits, cash and cost "
            "cannot be known. Give [input] balances or visits."
        )


def _open_visits(days: RecordedDays) -> Iterator[str]:
    """Those whose outcome later records may change."""
    scored = days.dates[days.scored]
    visits = days.visits[days.visits["due_on"].between(scored[0], scored[-1])]
    recent = visits["due_on"] > days.dates[-1] - LATE_DAYS * DAY
    if overdue := np.count_nonzero(recent & (visits["outcome"] == "missed")):
        yield f"Missed visits that were due so lately that they may yet turn out late: {overdue:,}."
    if unconfirmed := np.count_nonzero(visits["outcome"] == "unconfirmed"):
        yield f"Ordered visits that count as made, though no record confirms them: {unconfirmed:,}."
