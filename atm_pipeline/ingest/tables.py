"""The tidy tables that users' files become."""

from dataclasses import replace

from atm_pipeline.tables import Column, Table

ATM_ID = Column("atm_id", "text", "The ATM")
WEEK_START = Column("week_start", "date", "The week's first day")
CODED_ATM_ID = replace(ATM_ID, coded=True)  # in the tables that have millions of rows
KEY = [ATM_ID.name, WEEK_START.name]  # of every table of ATM-weeks

RAW_WITHDRAWALS = Table(
    "raw_withdrawals",
    "One row for each ATM-day with a recorded amount, sorted by ATM and date. A bank that gives only "
    "deposits has a zero for each of their ATM-days.",
    (
        CODED_ATM_ID,
        Column("date", "date", "The day"),
        Column("amount", "float", "Cash withdrawn, zero or more"),
    ),
)

RAW_DEPOSITS = Table(
    "raw_deposits",
    "Likewise for deposits, at the ATMs that have ever taken any. Empty without [input] deposits.",
    (
        CODED_ATM_ID,
        Column("date", "date", "The day"),
        Column("amount", "float", "Cash paid in, zero or more"),
    ),
)

HOURLY_WITHDRAWALS = Table(
    "hourly_withdrawals",
    "How the whole network's withdrawals spread over each day. Empty if the export has no times of day.",
    (
        Column("date", "date", "The day"),
        Column("hour", "int", "The hour, from 0 to 23 on the bank's clock"),
        Column("amount", "float", "Cash withdrawn in that hour. Exports that overlap each count"),
    ),
)

NOTE = Column("note", "int", "The denomination")
NOTE_WITHDRAWALS = Table(
    "note_withdrawals",
    "The withdrawals by denomination, sorted by ATM, date and note. Empty if the export gives none.",
    (
        CODED_ATM_ID,
        Column("date", "date", "The day"),
        NOTE,
        Column("amount", "float", "The value paid in it"),
    ),
)

REJECTED_ROWS = Table(
    "rejected_rows",
    "Rows of the withdrawals that were set aside: faulty ones, repeats, totals and notes.",
    (
        Column("file", "text", "The file"),
        Column("line", "int", "Its line or spreadsheet row, from 1"),
        Column("reason", "text", "Why it was set aside"),
        Column("text", "text", "Its ATM, date and amount as written. No other cell is kept"),
    ),
)

PLANNER_ENTRIES = Table(
    "planner_entries",
    "The planner's overrides, cash balances, past loads and visits. An ATM-day's rows are in order of time.",
    (
        Column(
            "kind",
            "text",
            "override, balance, past_load, visit, or no_load for a row of the visits that moves no cash",
            coded=True,
        ),
        ATM_ID,
        Column("date", "date", "A day of the week concerned, or the day of a visit or a balance"),
        Column("amount", "float", "The load or the balance. Empty if a visit gives only what was added"),
        Column("reason", "text", "Why the planner overrode the load", optional=True),
        Column("source", "text", "The file and line"),
        Column(
            "minute",
            "float",
            "The time of a visit or a balance, in minutes after midnight. A balance without one ends its day",
            optional=True,
        ),
        Column(
            "status",
            "text",
            "A visit's: done or booked. A no_load's: cancelled, missed, moved or maintenance",
            optional=True,
            coded=True,
        ),
        Column("added", "float", "The cash that the crew put in", optional=True),
        Column("returned", "float", "The cash that the crew took out", optional=True),
        Column("deposit_bin", "float", "The part of a balance that cannot be paid out", optional=True),
    ),
)

NOTE_ENTRIES = Table(
    "note_entries",
    "The balances and visits of planner_entries by denomination, without any bin. Empty if none is given.",
    (
        Column("kind", "text", "balance or visit", coded=True),
        ATM_ID,
        Column("date", "date", "The day"),
        Column("minute", "float", "The time, as in planner_entries"),
        NOTE,
        Column("amount", "float", "The value in it. Empty if a visit gives only what was added"),
        Column("added", "float", "The value that the crew put in, in that case"),
    ),
)

DEPOT = "depot"  # its id among the ATMs'
TRAVEL_TIMES = Table(
    "travel_times",
    "Driving times that the bank has measured, one row for each trip. Empty without such a file.",
    (
        Column("from_id", "text", "An ATM, or depot"),
        Column("to_id", "text", "An ATM, or depot"),
        Column("minutes", "float", "The driving time"),
    ),
)

# The numeric location variables of the paper's Table 4, each with its letter.
COVARIATES = (
    Column("poi_500m", "float", "J: points of interest within 500 m", optional=True),
    Column("poi_1000m", "float", "K: points of interest within 1,000 m", optional=True),
    Column("atms_nearby", "float", "L: other ATMs close by", optional=True),
    Column("social_places", "float", "M: restaurants, shops and cafés close by", optional=True),
    Column("work_places", "float", "N: offices, public buildings and schools close by", optional=True),
    Column("transport_places", "float", "O: stations, ports and terminals close by", optional=True),
    Column("places_nearby", "float", "P: all points of interest close by", optional=True),
    Column("population", "float", "Q: people living close by", optional=True),
    Column("graduates", "float", "R: university graduates living close by", optional=True),
    Column("age_15_19", "float", "S: people aged 15–19 living close by", optional=True),
    Column("age_20_44", "float", "T: people aged 20–44 living close by", optional=True),
    Column("age_45_54", "float", "U: people aged 45–54 living close by", optional=True),
    Column("age_55_plus", "float", "V: people aged 55 and over living close by", optional=True),
)
_SITE = (
    ATM_ID,
    Column("cluster", "text", "A: the location cluster", optional=True),
    Column("latitude", "float", "Degrees north", optional=True),
    Column("longitude", "float", "Degrees east", optional=True),
    Column("capacity", "float", "The most cash the machine holds", optional=True),
    Column("insurance_limit", "float", "The most cash it is insured for", optional=True),
    Column("opening_date", "date", "Its first day in service", optional=True),
    Column("closing_date", "date", "Its last day in service", optional=True),
)
_DETAILS = (
    Column("predecessor_id", "text", "The ATM that it replaces", optional=True),
    Column("moved_on", "date", "Its first day at its present site", optional=True),
    Column("closed_from", "date", "The first day of a temporary closure", optional=True),
    Column("closed_until", "date", "The last day of that closure", optional=True),
    Column("expected_weekly", "float", "A new ATM's expected withdrawals in a week", optional=True),
    Column("model", "text", "The machine's model", optional=True),
    Column("visit_cost", "float", "The cost of one visit to it", optional=True),
    Column("service_days", "text", "The days it may be visited, as monday,thursday", optional=True),
    Column("depot", "text", "The depot that serves it", optional=True),
    Column("opens_at", "float", "When a crew can first get in, in minutes after midnight", optional=True),
    Column("closes_at", "float", "When it can last get in, likewise", optional=True),
    Column("opening_hours", "text", "In their place, hours with breaks or by weekday", optional=True),
    Column("arrives_from", "float", "The earliest that the crew usually comes, likewise", optional=True),
    Column("arrives_until", "float", "The latest; the same if it comes at a set time", optional=True),
    Column("share_before_visit", "float", "The part of a day's flows before the crew comes", optional=True),
    Column("deposit_capacity", "float", "The most that its deposit bin holds", optional=True),
    Column("recycle_share", "float", "The part of its deposits that can be paid out again", optional=True),
    Column("note_mix", "text", "Each note's share of a load's value, as 50:0.6 20:0.4", optional=True),
    Column("name", "text", "What the crews call it", optional=True),
    Column("address", "text", "Where it stands", optional=True),
)
DESCRIPTIVE = _SITE + _DETAILS

REGISTER = Table(
    "register",
    "One row for each ATM in the bank's register, with what it gives.",
    _SITE + COVARIATES + _DETAILS,
    further="the register's other numeric columns",
)

PLACES = Table(
    "places",
    "Points of interest.",
    (
        Column("latitude", "float", "Degrees north"),
        Column("longitude", "float", "Degrees east"),
        Column(
            "kind", "text", "atm, social, work, transport or other; empty if the source has no categories"
        ),
    ),
)
