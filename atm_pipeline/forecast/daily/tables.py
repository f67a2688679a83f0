"""The tables of the daily forecast."""

from atm_pipeline.ingest.tables import ATM_ID
from atm_pipeline.tables import Column, Table

DATE_COLUMN = Column("date", "date", "The day")
QUANTILES = {f"q{level:03d}": level / 1000 for level in (10, 50, *range(100, 1000, 100), 950, 990)}

DAILY_FIT = Table(
    "daily_fit",
    "Each ATM's days as expected on the 1st, from some weeks before the month to some weeks after it.",
    (
        ATM_ID,
        DATE_COLUMN,
        Column("expected", "float", "Demand according to the level and the calendar"),
        Column("noise", "float", "The standard deviation of the day's own noise, as a share of expected"),
        Column("doubt", "float", "The same for the calendar's effect, which is large around a feast"),
        Column("fast", "float", "The same for the ATM's errors that fade in days"),
        Column("slow", "float", "The same for those that fade in weeks"),
        Column("drift", "float", "The same for a day's lasting step in its level"),
        Column("weekday", "float", "The same for errors that return on the same weekday"),
        Column("quiet", "bool", "Whether the ATM's days without a withdrawal are days without demand"),
        Column("of_deposits", "bool", "True in the rows that say all this of its deposits", optional=True),
        Column(
            "correlation", "float", "In those: of a day's errors in deposits and withdrawals", optional=True
        ),
        Column("stoppage", "float", "In those: the chance that deposits stop on this day", optional=True),
    ),
)

_ERRORS = (
    Column("surprise", "float", "The standard deviation of the day's error as seen on its own morning"),
    Column("lasts_days", "float", "The part of a relative error that carries on and fades in days"),
    Column("lasts_weeks", "float", "The part that fades in weeks"),
    Column("lasts", "float", "The part that stays"),
)
DEPOSIT_QUANTILES = {name: QUANTILES[name] for name in ("q100", "q500", "q900", "q990")}

DAILY_FORECAST = Table(
    "daily_forecast",
    "Each ATM's demand, and its deposits if the bank has any, on each of the days from this morning on.",
    (
        ATM_ID,
        DATE_COLUMN,
        Column("forecast", "float", "Expected demand"),
        *(Column(name, "float", f"The {level:.0%} quantile of demand") for name, level in QUANTILES.items()),
        *_ERRORS,
        Column("basis", "text", "model, or similar_atms for an ATM that the month's fit does not know"),
        *(
            Column(f"deposit_{name}", "float", f"The same as `{name}`, for deposits", optional=True)
            for name in ("forecast", *DEPOSIT_QUANTILES, *(column.name for column in _ERRORS))
        ),
        Column("correlation", "float", "Of the day's errors in deposits and withdrawals", optional=True),
    ),
)
