"""How each of the scorecard's columns is headed and written, on the page and in the workbook alike."""

from collections.abc import Callable
from functools import partial
from typing import Any, Literal, NamedTuple

import pandas as pd

from atm_pipeline.dispatch.scorecard.tables import DRY_CAUSES
from atm_pipeline.report import workbook
from atm_pipeline.report.rendering import day, number, percent

WORDS = {
    "phase": {"before": "Before daily orders", "after": "With daily orders"},
    "cause": DRY_CAUSES,
    "evidence": {"observed": "A balance", "inferred": "Inferred"},
    "outcome": {
        "on_time": "On time",
        "late": "Late",
        "missed": "Missed",
        "unconfirmed": "Not confirmed",
        "unordered": "The bank's own",
    },
}


class Style(NamedTuple):
    write: Callable[[Any], str]
    in_excel: str
    width: int  # in Excel
    decimals: int = 0  # in CSV


TEXT = Style(lambda text: "–" if pd.isna(text) else text, workbook.TEXT, 20)
DATE = Style(partial(day, weekday=True), workbook.DATE, 13)
COUNT = Style(number, workbook.COUNT, 13)
_TENTHS = Style(partial(number, decimals=1), "#,##0.0", 13, decimals=2)
_CASH = Style(number, workbook.CASH, 19, decimals=2)
_CENTS = _CASH._replace(write=partial(number, decimals=2))
_SHARE = Style(percent, "0.0%", 13, decimals=6)
_FINE_SHARE = Style(partial(percent, decimals=2), "0.00%", 14, decimals=6)


class Shown(NamedTuple):
    heading: str
    style: Style
    basis: Literal["label", "observed", "balances", "estimated"] = "observed"

    def is_estimated(self, has_balances: bool) -> bool:
        return self.basis == "estimated" or (self.basis == "balances" and not has_balances)


COLUMNS = {
    "atm_id": Shown("ATM", TEXT, "label"),
    "cluster": Shown("Cluster", TEXT, "label"),
    "phase": Shown("Period", TEXT, "label"),
    "date": Shown("Day", DATE, "label"),
    "week_start": Shown("Week of", DATE, "label"),
    "first_day": Shown("From", DATE, "label"),
    "last_day": Shown("To", DATE, "label"),
    "chance_from": Shown("Stated chance from", _SHARE, "label"),
    "chance_to": Shown("Up to", _SHARE, "label"),
    "atms": Shown("ATMs", COUNT),
    "atm_days": Shown("ATM-days", COUNT),
    "unknown_days": Shown("Days with cash unknown", COUNT),
    "dry_days": Shown("Dry days", COUNT, "balances"),
    "availability": Shown("Availability", _FINE_SHARE, "balances"),
    "empty_cassette_days": Shown("Days with an empty cassette", COUNT, "estimated"),
    "full_days": Shown("Full days", COUNT, "estimated"),
    "visits_ordered": Shown("Visits ordered", COUNT),
    "visits_made": Shown("Visits made", COUNT),
    "visits_late": Shown("Late", COUNT),
    "visits_missed": Shown("Missed", COUNT),
    "visits_short": Shown("Short loads", COUNT),
    "withdrawn": Shown("Withdrawn", _CASH),
    "deposited": Shown("Deposited", _CASH),
    "cash_held": Shown("Cash held", _CASH, "balances"),
    "forecast_error": Shown("Forecast error", _SHARE),
    "forecast_bias": Shown("Forecast bias", _SHARE),
    "expected_dry_days": Shown("Dry days expected", _TENTHS, "estimated"),
    "dry_days_with_chance": Shown("Dry days among those", COUNT, "balances"),
    "dry_days_inferred": Shown("Dry days inferred", COUNT, "estimated"),
    **{
        f"dry_{cause}": Shown(f"Dry: {name.lower()}", COUNT, "estimated")
        for cause, name in DRY_CAUSES.items()
    },
    "out_of_order_days": Shown("Days out of order", COUNT, "estimated"),
    "turned_away": Shown("Turned away", _CASH, "estimated"),
    "carried_back": Shown("Carried back", _CASH, "estimated"),
    "collected": Shown("Collected from bins", _CASH, "estimated"),
    "cost": Shown("Cost", _CASH, "estimated"),
    "visit_cost": Shown("Cost of visits", _CASH, "estimated"),
    "route_cost": Shown("Cost of vans", _CASH, "estimated"),
    "interest": Shown("Interest", _CASH, "estimated"),
    "shortage_cost": Shown("Cost of shortage", _CASH, "estimated"),
    "cost_per_atm_week": Shown("Cost per ATM-week", _CENTS, "estimated"),
    "evidence": Shown("Shown by", TEXT),
    "dry_chance": Shown("Stated chance", _SHARE, "estimated"),
    "cause": Shown("Cause", TEXT, "estimated"),
    "due_on": Shown("Due on", DATE, "label"),
    "made_on": Shown("Made on", DATE),
    "outcome": Shown("Outcome", TEXT),
    "ordered": Shown("Load ordered", _CASH),
    "left": Shown("Load left", _CASH),
    "short": Shown("Short by", _CASH),
    "found": Shown("Cash found", _CASH, "estimated"),
    "difference": Shown("Difference", _CENTS),
    "balance": Shown("Balance", _CASH),
    "load": Shown("Load on record", _CASH),
}


def in_words(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{name: table[name].map(words) for name, words in WORDS.items() if name in table})
