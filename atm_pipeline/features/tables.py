"""The tables of weeks, ATMs and the calendar."""

from atm_pipeline.ingest.tables import ATM_ID, CODED_ATM_ID, WEEK_START
from atm_pipeline.tables import Column, Table

CALENDAR_DAYS = Table(
    "calendar_days",
    "One row for each day of each holiday, special day and local event.",
    (
        Column("date", "date", "The day"),
        Column("name", "text", "The occasion"),
        Column("kind", "text", "holiday, special_day or event"),
        Column("religious", "bool", "Whether it is a religious feast"),
        Column("cluster", "text", "The cluster it concerns; empty for all", optional=True),
    ),
)

CALENDAR_VARIABLES = (
    Column("before_religious_festival", "bool", "B: the next week has a religious feast"),
    Column("before_holiday", "bool", "C: the next week has a public holiday"),
    Column("before_special_day", "bool", "D: the next week has a special day"),
    Column("special_day", "bool", "E: the week has a special day"),
    Column("festival", "bool", "F: the week has a religious or national holiday"),
    Column("week_number", "int", "I: the week of the year"),
)

CALENDAR_WEEKS = Table(
    "calendar_weeks",
    "The calendar variables of the paper's Table 4, for each week.",
    (WEEK_START, *CALENDAR_VARIABLES),
    further="`pay_day_1`, `pay_day_15` and so on (G, H): the week has that pay day",
)

DRY_DAYS = Table(
    "dry_days",
    "The days before the 1st on which an ATM ran dry or stood empty, with the demand estimated for them.",
    (
        ATM_ID,
        Column("date", "date", "The day"),
        Column("withdrawn", "float", "Observed: the cash that it paid out"),
        Column("left", "float", "Observed: the last notes, which it could not pay out"),
        Column(
            "demand", "float", "Estimated: the day's expected demand, given that the cash did not meet it"
        ),
        Column(
            "drawn", "float", "Estimated: one repeatable draw of that demand, which forecasts are fitted on"
        ),
        Column("evidence", "text", "load, balance, or pattern where no load is on record"),
    ),
)

WEEKLY_WITHDRAWALS = Table(
    "weekly_withdrawals",
    "Withdrawals before the 1st of the month, added up by ATM and week. Weeks that paid nothing are absent, "
    "unless the ATM is so quiet that they are real. "
    "Dry days count with their `drawn` demand, and a successor has its predecessor's weeks.",
    (
        CODED_ATM_ID,
        WEEK_START,
        Column("amount", "float", "Cash withdrawn"),
        Column("days_observed", "int", "Days that show demand, of those on which the ATM is usually open"),
        Column("days_expected", "int", "Days of the week on which the ATM is usually open"),
        Column("complete", "bool", "Whether all expected days were observed, so that amount is the demand"),
    ),
)

ATM_STATUS = Table(
    "atm_status",
    "Every known ATM, whether it gets a plan this month, and why not.",
    (
        ATM_ID,
        Column("planned", "bool", "Whether it gets a plan"),
        Column("status", "text", "active, short_history, new, closed, no_withdrawals or not_open"),
        Column("reason", "text", "The status in words"),
        Column("first_day", "date", "Its first withdrawal", optional=True),
        Column("last_day", "date", "Its last withdrawal before the 1st", optional=True),
        Column("complete_weeks", "int", "Weeks of history without an outage"),
        Column(
            "silent_days",
            "float",
            "Days in service, at the data's end, since it last paid out",
            optional=True,
        ),
    ),
)

ENRICHED_WEEKS = Table(
    "enriched_weeks",
    "Each ATM's past weeks and the weeks to plan, with demand and the calendar and location variables.",
    (
        CODED_ATM_ID,
        WEEK_START,
        Column("to_plan", "bool", "Whether the week belongs to the planning month"),
        Column("demand", "float", "Withdrawals scaled up for days not observed; empty in weeks to plan"),
        Column("observed_share", "float", "The share of the week's expected demand that was observed"),
        Column("profile", "float", "The weekday and pay-day factor of the week (adaptive)", optional=True),
        Column("cluster", "text", "A: the location cluster", optional=True, coded=True),
        Column("local_event", "bool", "The week has a local event that concerns this ATM"),
        *CALENDAR_VARIABLES,
    ),
    further="the pay days of `calendar_weeks` and the variables of `atm_locations` that have values",
)

ACTUAL_WEEKS = Table(
    "actual_weeks",
    "What was withdrawn in the planned weeks.",
    (
        ATM_ID,
        WEEK_START,
        Column("actual", "float", "Cash withdrawn; empty unless the week is scored"),
        Column("state", "text", "scored, outage or pending"),
        Column(
            "turned_away", "float", "If the ATM ran dry: the estimated demand beyond `actual`", optional=True
        ),
        Column(
            "ran_dry_at", "float", "If the ATM ran dry: all the cash that it had that week", optional=True
        ),
    ),
)
