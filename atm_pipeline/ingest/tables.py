"""The tidy tables that users' files become."""

from atm_pipeline.tables import Column, Table

ATM_ID = Column("atm_id", "text", "The ATM")
WEEK_START = Column("week_start", "date", "The week's first day")

RAW_WITHDRAWALS = Table(
    "raw_withdrawals",
    "One row for each ATM-day with a recorded amount, sorted by ATM and date.",
    (ATM_ID, Column("date", "date", "The day"), Column("amount", "float", "Cash withdrawn, zero or more")),
)

REJECTED_ROWS = Table(
    "rejected_rows",
    "Rows of the withdrawals that could not be used.",
    (
        Column("file", "text", "The file"),
        Column("line", "int", "Its line or spreadsheet row, from 1"),
        Column("reason", "text", "Why it was set aside"),
        Column("text", "text", "What the row said"),
    ),
)

PLANNER_ENTRIES = Table(
    "planner_entries",
    "The planner's overrides, cash balances and past loads.",
    (
        Column("kind", "text", "override, balance or past_load"),
        ATM_ID,
        Column("date", "date", "A day of the week concerned; for a balance, the day at whose end it held"),
        Column("amount", "float", "The load or the balance"),
        Column("reason", "text", "Why the planner overrode the load", optional=True),
        Column("source", "text", "The file and line"),
    ),
)
