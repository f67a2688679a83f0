"""The tables of the cash in each machine this morning."""

from atm_pipeline.cash.arrivals import ARRIVAL_COLUMNS
from atm_pipeline.forecast.daily.tables import DATE_COLUMN
from atm_pipeline.ingest.tables import ATM_ID
from atm_pipeline.tables import Column, Table

FLAGS = ("missing", "impossible", "missed_visit", "stale", "not_paying", "silent")

CASH_POSITIONS = Table(
    "cash_positions",
    "The cash in each ATM this morning, before any visit today.",
    (
        ATM_ID,
        Column("cash", "float", "The cash that the orders count on, of that which can be paid out"),
        Column("balance", "float", "The latest balance that could be used", optional=True),
        Column("balance_date", "date", "The day on which it was read", optional=True),
        Column("last_visit", "date", "The latest visit that was made", optional=True),
        Column("flag", "text", f"Empty, or one of {', '.join(FLAGS)}", optional=True),
        Column("note", "text", "The flag in words, and what was done about it", optional=True),
        *ARRIVAL_COLUMNS,
        Column(
            "overdue_load", "float", "The load of a visit that the last service day missed", optional=True
        ),
        Column("overdue_chance", "float", "The chance that its crew comes today instead", optional=True),
        Column("in_bin", "float", "With deposits: the cash in the deposit bin", optional=True),
    ),
    further="with records by denomination, for each note: `cash_50`, the cash in it; `share_50`, its share "
    "of withdrawals; `scatter_50`, the variance of its use for each unit withdrawn; `load_share_50`, its "
    "share of a load",
)

BOOKED_VISITS = Table(
    "booked_visits",
    "Visits from today on that were settled before this morning.",
    (
        ATM_ID,
        DATE_COLUMN,
        Column("load", "float", "The cash in the machine when the crew leaves"),
        Column("arrives_minute", "float", "When the crew is due, in minutes after midnight", optional=True),
    ),
)

BALANCE_COLUMNS = (
    ATM_ID,
    DATE_COLUMN,
    Column("balance", "float", "The cash at the day's end; empty on a past day if it is not known"),
    Column("low", "float", "Days to come: the 10% quantile of that cash", optional=True),
    Column("high", "float", "Days to come: its 90% quantile", optional=True),
    Column("demand", "float", "Withdrawn, or forecast"),
    Column("load", "float", "The load of that day's visit", optional=True),
    Column("visit", "text", "made, booked, ordered (this morning) or expected", optional=True),
    Column(
        "in_bin", "float", "With deposits: the cash in the bin, which `balance` leaves out", optional=True
    ),
    Column("deposits", "float", "With deposits: those taken, or forecast", optional=True),
)

PAST_BALANCES = Table(
    "past_balances", "Each ATM's cash over the last four weeks, as far as it is known.", BALANCE_COLUMNS
)
