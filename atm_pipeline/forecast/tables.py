"""The tables that every forecasting method fills."""

from atm_pipeline.forecast.distribution import LEVELS, QUANTILE_COLUMNS
from atm_pipeline.ingest.tables import ATM_ID, CODED_ATM_ID, WEEK_START
from atm_pipeline.tables import Column, Table

_LOG_SIGMA = Column(
    "log_sigma", "float", "The expected size of the log error, before calibration (adaptive)", optional=True
)

DAY_SHARES = Table(
    "day_shares",
    "How each planned week's demand is expected to fall on its seven days.",
    (
        ATM_ID,
        WEEK_START,
        Column("date", "date", "The day"),
        Column("share", "float", "Its share of the week's demand"),
    ),
)

TREND_FITS = Table(
    "trend_fits",
    "Each ATM's trend through its past weeks, carried over the weeks to plan.",
    (CODED_ATM_ID, WEEK_START, Column("trend", "float", "Weekly demand according to the trend alone")),
)

POOLED_REGRESSION = Table(
    "pooled_regression",
    "One regression on all ATMs' de-trended weeks: fitted past weeks and predicted weeks to plan.",
    (
        CODED_ATM_ID,
        WEEK_START,
        Column("to_plan", "bool", "Whether the week belongs to the planning month"),
        Column("demand", "float", "As in enriched_weeks"),
        Column("level", "float", "Weekly demand without calendar effects"),
        Column("calendar", "float", "Cash added by pay days, holidays and the season"),
        Column("fitted", "float", "The level, the calendar and the rest"),
        Column("residual", "float", "Demand less fitted; empty in weeks to plan"),
        _LOG_SIGMA,
    ),
)

REGRESSION_EFFECTS = Table(
    "regression_effects",
    "The regression's effects in a planner's words.",
    (
        Column("term", "text", "The variable"),
        Column("group", "text", "holiday, pay_day, season, special_day, cluster or location"),
        Column("label", "text", "For example: the three days before Eid al-Adha"),
        Column("percent", "float", "The change in demand, in percent"),
        Column("coefficient", "float", "The fitted coefficient, in the method's own units", optional=True),
        Column("standard_error", "float", "Its standard error", optional=True),
    ),
)

FORECAST_ERRORS = Table(
    "forecast_errors",
    "Forecasts refitted at earlier origins, beside what was then withdrawn.",
    (
        ATM_ID,
        Column("origin", "date", "The first day that this forecast could not see"),
        WEEK_START,
        Column("forecast", "float", "The forecast made at the origin"),
        Column("actual", "float", "The week's demand"),
        _LOG_SIGMA,
    ),
)

INTERVAL_CALIBRATION = Table(
    "interval_calibration",
    "Coverage against width for each way of sizing the interval, on weeks held out before the 1st.",
    (
        Column("window", "int", "Weeks of errors used"),
        Column("estimator", "text", "How their spread is measured"),
        Column("pooling", "text", "joint or per_atm"),
        Column("coverage", "float", "The share of held-out weeks inside; empty if none could be held out"),
        Column("width", "float", "Total width over total demand in those weeks"),
        Column("chosen", "bool", "Whether the plan uses this one"),
    ),
)

DEMAND_FORECAST = Table(
    "demand_forecast",
    "The forecast, interval and predictive distribution of each ATM-week to plan.",
    (
        ATM_ID,
        WEEK_START,
        Column("forecast", "float", "Forecast demand: level + calendar + other"),
        Column("lower", "float", "The interval's lower end"),
        Column("upper", "float", "The interval's upper end"),
        Column("level", "float", "Weekly demand without calendar effects"),
        Column("calendar", "float", "Cash added by pay days, holidays and the season"),
        Column("other", "float", "The rest"),
        Column("basis", "text", "model, or the fallback used: short_history, similar_atms or planner"),
        *(
            Column(name, "float", f"The {level:.1%} quantile of demand")
            for name, level in zip(QUANTILE_COLUMNS, LEVELS, strict=True)
        ),
    ),
)
