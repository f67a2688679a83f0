"""The tables of a morning and of a replay."""

from atm_pipeline.dispatch.position_tables import BALANCE_COLUMNS
from atm_pipeline.forecast.daily.tables import DATE_COLUMN
from atm_pipeline.ingest.tables import ATM_ID
from atm_pipeline.tables import Column, Table

POLICIES = {
    "orders": "Daily orders",
    "weekly_plan": "The monthly plan, loaded each week",
    "min_max": "A min-max rule",
    "own_visits": "The bank's own visits",
    "foresight": "Perfect foresight",
}


def _with_deposits(name: str, meaning: str) -> Column:
    return Column(name, "float", f"With deposits: {meaning}", optional=True)


_ORDER = (
    ATM_ID,
    Column("date", "date", "The day of the visit"),
    Column("load", "float", "The cash in the machine when the crew leaves"),
    Column("ordered_on", "date", "The morning of the order"),
    Column("to_bring", "float", "The load, less with top-up what the crew can count on finding"),
    Column("expected_left", "float", "The cash expected in the machine when the crew comes"),
    Column("lasts_until", "date", "The last day that the load covers at forecast demand", optional=True),
    Column(
        "risk_without", "float", "The chance of running dry before the next chance of a visit, without it"
    ),
    _with_deposits("expected_in_bin", "the cash expected in the bin, besides `expected_left`"),
    _with_deposits("to_collect", "the cash that the crew is expected to take out"),
    _with_deposits("full_risk_without", "the same as `risk_without`, for filling up"),
    Column("worth", "float", "The expected saving against waiting, after the visit's cost", optional=True),
    Column("set_by", "text", "What called for it: cost, availability, longest_gap, override or desk"),
    Column("reason", "text", "Why, in a planner's words"),
    Column("van", "float", "With routes: the van, from 1", optional=True),
    Column("stop", "float", "With routes: the visit's place in that van's day, from 1", optional=True),
    Column(
        "arrives_minute",
        "float",
        "With routes: when the van is due, in minutes after midnight",
        optional=True,
    ),
)
_NOTES = "with cassettes, `notes_200` and so on: the notes of the load; with top-up also `bring_200`"

DAILY_ORDERS = Table("daily_orders", "One row for each visit ordered this morning.", _ORDER, further=_NOTES)

MACHINES_AT_RISK = Table(
    "machines_at_risk",
    "ATMs that may run dry or fill up before a regular visit reaches them, the most urgent first.",
    (
        ATM_ID,
        Column("cash", "float", "The cash this morning"),
        _with_deposits("in_bin", "the cash in its bin"),
        Column("runs", "text", "With deposits: dry or full, whichever is likelier", optional=True),
        Column("dry_on", "date", "The day on which it runs dry or full, if it does"),
        Column("chance", "float", "The chance that it does"),
        Column("shortfall", "float", "The amount that is expected to go unpaid, or to be refused"),
        Column(
            "next_visit", "date", "Its next booked or ordered visit, else the next possible", optional=True
        ),
        Column(
            "emergency", "bool", "Whether it more likely runs dry than not, which calls for a special trip"
        ),
        Column("load", "float", "For an emergency: the cash that a crew should leave today", optional=True),
        Column("replaces", "date", "The day of the regular visit that then falls away", optional=True),
        Column(
            "cause",
            "text",
            "too_late for a visit, no_room for one, out_of_reach, limit, accepted as cheaper, or cassette",
        ),
        Column("reason", "text", "The cause in a planner's words"),
    ),
    further="with records by denomination, `denomination`: the first note to run out before the next visit",
)

_DRY_CHANCE = Column(
    "dry_chance", "float", "Days to come: the chance of a dry day, allowing for later orders", optional=True
)

PROJECTED_BALANCES = Table(
    "projected_balances",
    "Each ATM's last four weeks, and its next two if demand is as forecast.",
    (*BALANCE_COLUMNS, _DRY_CHANCE, _with_deposits("full_chance", "the same for a full day")),
)

VISIT_OUTLOOK = Table(
    "visit_outlook",
    "The network's visits and cash on each of the next 14 days, if demand is as forecast.",
    (
        DATE_COLUMN,
        Column("service_day", "bool", "Whether the carrier visits any ATM that day"),
        Column("holiday", "text", "The public holiday", optional=True),
        Column("booked", "int", "Visits settled before this morning"),
        Column("ordered", "int", "Visits ordered this morning"),
        Column("expected", "int", "Visits that later mornings are expected to order"),
        Column("to_bring", "float", "The cash that all these visits take from the vault"),
        Column("demand", "float", "Forecast withdrawals"),
        Column("cash_held", "float", "The cash in all machines at the day's end"),
        _with_deposits("deposits", "forecast deposits"),
        _with_deposits("to_collect", "the cash that all these visits bring back"),
    ),
)

REPLAY_VISITS = Table("replay_visits", "The orders of every morning of a replay.", _ORDER, further=_NOTES)

_POLICY = Column("policy", "text", f"One of {', '.join(POLICIES)}")
_OUTCOME = (
    Column("cost", "float", "The sum of the next four"),
    Column("visit_cost", "float", "Of the visits"),
    Column("route_cost", "float", "Of vans and driving; 0 without routes"),
    Column("interest", "float", "On the cash left each evening"),
    Column("shortage_cost", "float", "Of dry and full days, and of what they turned away"),
    Column("visits", "int", "Visits made"),
    Column("dry_days", "int", "ATM-days on which the cash fell short"),
    Column("unpaid", "float", "Demand that found no cash"),
    Column("availability", "float", "The share of ATM-days in service that were neither dry nor full"),
    Column("cash_held", "float", "The cash in all machines on an average evening"),
    _with_deposits("full_days", "ATM-days on which deposits were refused"),
    _with_deposits("refused", "deposits that found no room"),
    _with_deposits("collected", "the cash that crews took out"),
    Column("van_days", "float", "With routes: the vans used, added up over days", optional=True),
    Column("driving_minutes", "float", "With routes: the time spent driving", optional=True),
)
_PER_WEEK = Column("cost_per_atm_week", "float", "The cost over the ATM-weeks in service")

REPLAY_DAYS = Table(
    "replay_days",
    "Each policy's outcome on each day of a replay.",
    (_POLICY, DATE_COLUMN, *_OUTCOME, Column("atm_days", "int", "ATMs in service")),
)

REPLAY_SUMMARY = Table(
    "replay_summary", "Each policy's outcome over a replay.", (_POLICY, *_OUTCOME, _PER_WEEK)
)

REPLAY_TRADE = Table(
    "replay_trade",
    "The replay again, with orders made as if a dry day cost less or more. All are costed as configured.",
    (
        Column("dry_day_cost", "float", "What the orders took a dry day to cost"),
        Column("configured", "bool", "Whether that is the setting"),
        *_OUTCOME,
        _PER_WEEK,
    ),
)
