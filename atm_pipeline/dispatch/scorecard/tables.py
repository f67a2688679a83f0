"""The scorecard's tables. A figure that the records cannot give is empty."""

from atm_pipeline.forecast.daily.tables import DATE_COLUMN
from atm_pipeline.ingest.tables import ATM_ID, WEEK_START
from atm_pipeline.tables import Column, Table

DRY_CAUSES = {
    "forecast": "Forecast",
    "late_visit": "Late visit",
    "missed_visit": "Missed visit",
    "short_load": "Short load",
    "limit": "Limit",
    "fault": "Fault",
}
COST_PARTS = ("visit_cost", "route_cost", "interest", "shortage_cost")
HEADLINE = (  # the columns of summary.csv
    *("atm_days", "dry_days", "expected_dry_days", "availability"),
    *("visits_ordered", "visits_made", "visits_late", "visits_missed", "visits_short", "cost"),
)

_FIGURES = (
    Column("atm_days", "float", "ATM-days in service"),
    Column("unknown_days", "float", "Those whose cash no record gives"),
    Column("dry_days", "float", "Those on which the cash ran out"),
    Column("availability", "float", "The share of ATM-days with known cash that were not dry"),
    Column("visits_ordered", "float", "Visits that the mornings ordered for these days, less cancelled ones"),
    Column("visits_made", "float", "Visits made on these days, whoever ordered them"),
    Column("visits_late", "float", "Visits due on these days that were made later"),
    Column("visits_missed", "float", "Those that were not made"),
    Column("visits_short", "float", "Those that left less than was ordered"),
    Column("withdrawn", "float", "The cash paid out"),
    Column("deposited", "float", "The cash paid in; empty for a bank without deposits"),
    Column("cash_held", "float", "The cash in these machines on an average evening"),
    Column("forecast_error", "float", "The daily forecast's absolute errors over withdrawals (WAPE)"),
    Column("forecast_bias", "float", "How far forecasts lay above withdrawals, as a share of these"),
    Column("expected_dry_days", "float", "The sum of the chances of a dry day that the mornings stated"),
    Column("dry_days_with_chance", "float", "The dry days among those with a stated chance"),
    Column("dry_days_inferred", "float", "Estimated: the dry days that no balance bears out"),
    *(Column(f"dry_{cause}", "float", f"Estimated: dry days with the cause {cause}") for cause in DRY_CAUSES),
    Column(
        "empty_cassette_days", "float", "Estimated, with denominations: days that lacked a note, but not dry"
    ),
    Column("full_days", "float", "Estimated, with deposits: days on which the bin was full"),
    Column("out_of_order_days", "float", "Estimated: days with cash on which an ATM had stopped paying"),
    Column("turned_away", "float", "Estimated: the demand that found no cash"),
    Column("carried_back", "float", "Estimated: the payable cash that crews took back to the vault"),
    Column("collected", "float", "Estimated, with deposits: the cash that they took from the bins"),
    Column("cost", "float", "Estimated: the sum of the next four"),
    Column("visit_cost", "float", "Of the visits made"),
    Column("route_cost", "float", "Of vans and driving; 0 without routes"),
    Column("interest", "float", "On the cash left each evening"),
    Column("shortage_cost", "float", "Of dry days, full days, empty cassettes and unpaid demand"),
    Column("cost_per_atm_week", "float", "The cost over the ATM-weeks in service"),
)
_SPAN = (Column("first_day", "date", "The first day scored"), Column("last_day", "date", "The last"))
_CLUSTER = Column("cluster", "text", "The register's cluster", optional=True)

SCORECARD_SUMMARY = Table("scorecard_summary", "One row for all ATMs and days.", (*_SPAN, *_FIGURES))

SCORECARD_PHASES = Table(
    "scorecard_phases",
    "The days before the first published morning, and those from it on.",
    (Column("phase", "text", "before or after"), *_SPAN, *_FIGURES),
)

SCORECARD_WEEKS = Table("scorecard_weeks", "One row for each week.", (WEEK_START, *_SPAN, *_FIGURES))

SCORECARD_CLUSTERS = Table(
    "scorecard_clusters",
    "One row for each cluster, the worst first. Empty if no ATM has one.",
    (_CLUSTER, Column("atms", "int", "Its ATMs"), *_FIGURES),
)

SCORECARD_ATMS = Table(
    "scorecard_atms", "One row for each ATM, the worst first.", (ATM_ID, _CLUSTER, *_FIGURES)
)

SCORECARD_DRY_DAYS = Table(
    "scorecard_dry_days",
    "One row for each dry day, the latest first.",
    (
        ATM_ID,
        DATE_COLUMN,
        Column("evidence", "text", "observed if a balance bears it out, else inferred"),
        Column("withdrawn", "float", "The cash paid out"),
        Column("dry_chance", "float", "The chance that the latest morning had stated"),
        Column("cause", "text", f"Estimated: one of {', '.join(DRY_CAUSES)}"),
        Column("turned_away", "float", "Estimated: the demand that found no cash"),
    ),
)

SCORECARD_VISITS = Table(
    "scorecard_visits",
    "One row for each visit that was due or made, the latest first.",
    (
        ATM_ID,
        Column("due_on", "date", "The day for which it was ordered, or on which the bank calls it missed"),
        Column("made_on", "date", "The day on which the crew came"),
        Column("outcome", "text", "on_time, late, missed, unconfirmed (counts as made) or unordered"),
        Column("ordered", "float", "The load that a morning ordered"),
        Column("left", "float", "The cash in the machine when the crew left"),
        Column("short", "float", "How much less that is than was ordered"),
        Column("found", "float", "Estimated: the cash in the machine when the crew came"),
    ),
)

SCORECARD_RISK = Table(
    "scorecard_risk",
    "Stated against real risk, for ATM-days grouped by their stated chance of a dry day.",
    (
        Column("chance_from", "float", "The group's least chance"),
        Column("chance_to", "float", "The chance at which the next group begins"),
        Column("atm_days", "float", "The ATM-days in it whose cash is known"),
        Column("expected_dry_days", "float", "The sum of their chances"),
        Column("dry_days", "float", "Those that were dry"),
    ),
)

SCORECARD_DIFFERENCES = Table(
    "scorecard_differences",
    "Cash that does not add up, the largest amount first.",
    (
        ATM_ID,
        DATE_COLUMN,
        Column("difference", "float", "The cash beyond what the records explain; below zero, cash lacking"),
        Column("balance", "float", "The day's balance, if one was read"),
        Column("withdrawn", "float", "The day's withdrawals"),
        Column("load", "float", "The load on record for that day"),
    ),
)
