"""The tables of the plan and its backtest."""

from atm_pipeline.features.tables import ACTUAL_WEEKS
from atm_pipeline.ingest.tables import ATM_ID, WEEK_START
from atm_pipeline.tables import Column, Table

PAPER_RATES = (0.005, 0.006, 0.007, 0.008, 0.009, 0.01)  # g in the paper's Tables 1–3
PAPER_POLICIES = ("robust", "upper_bound")
COMPARED = {
    "plan": "the plan as published",
    "without_overrides": "the plan without overrides",
    "robust": "the robust policy",
    "expected_cost": "the expected-cost policy",
    "upper_bound": "the interval's upper end",
    "rule_of_thumb": "the mean of the last 8 weeks + 20%",
    "past_loads": "the bank's own loads",
}
LIMITS = ("capacity", "insurance_limit", "cassettes")


def paper_column(policy: str, rate: float) -> str:
    return f"{policy}_cost_g{round(rate * 1000):03d}"


REPLENISHMENT_PLAN = Table(
    "replenishment_plan",
    "The cash in each ATM at the start of each week, what set it, and the order that delivers it.",
    (
        ATM_ID,
        WEEK_START,
        Column("forecast", "float", "Forecast demand"),
        Column("lower", "float", "The interval's lower end"),
        Column("upper", "float", "The interval's upper end"),
        Column("load", "float", "The cash in the machine when the week starts"),
        Column("stockout_chance", "float", "The chance that demand exceeds the load, from 0 to 1"),
        Column("basis", "text", "model, or the forecast's fallback: short_history, similar_atms or planner"),
        Column("policy_load", "float", "The policy's value, before limits, budget, bundles and overrides"),
        Column("set_by", "text", f"policy, bundles, {', '.join(LIMITS)}, budget or override"),
        Column("limit", "float", "The least of capacity, insurance limit and full cassettes", optional=True),
        Column(
            "run_out_date",
            "date",
            "The day on which the cash is expected to end if it does not last; given where a limit, the "
            "budget or an override cut the load, or running out is more likely than not",
            optional=True,
        ),
        Column("expected_left", "float", "Top-up: the cash expected to be there already", optional=True),
        Column("to_bring", "float", "The cash that the crew brings"),
        Column("override", "float", "The amount that the planner asked for", optional=True),
        Column("override_reason", "text", "The planner's reason", optional=True),
        Column("load_without_overrides", "float", "The load had there been no overrides at all"),
    ),
    further="with cassettes, `notes_200` and so on: the load's notes; with top-up also `bring_200` and so "
    "on: the notes to bring. With deposits, `recycled`: the withdrawals that deposits are expected to cover, "
    "which `forecast` leaves out; and `bin_full_chance`: that the bin fills up in the week. With top-up, "
    "`expected_back`: the cash that the crew is expected to "
    "take back to the vault. With each ATM's own mix, `better_cassettes`: another assignment of notes to its "
    "cassettes; and `visits_saved`: by that in a year",
)

VAULT_TOTALS = Table(
    "vault_totals",
    "What the vault prepares for each week.",
    (
        WEEK_START,
        Column("atms", "int", "ATMs to which cash is brought"),
        Column("forecast", "float", "Forecast demand of all ATMs"),
        Column("load", "float", "All loads"),
        Column("to_bring", "float", "The cash that leaves the vault"),
        Column("expected_stockouts", "float", "How many ATMs are expected to run out"),
    ),
    further="with cassettes, `bring_200` and so on: the notes that leave the vault; with top-up, "
    "`expected_back`: the cash expected to come back",
)

BACKTEST_REPORT = Table(
    "backtest_report",
    "What each way of loading would have cost in the scored weeks, for each g (the paper's Table 3). "
    "Empty until a week is scored.",
    (
        Column("policy", "text", ", ".join(COMPARED)),
        Column("dissatisfaction_rate", "float", "g"),
        Column("configured", "bool", "Whether this g is the one in atm.toml"),
        Column("atm_weeks", "int", "ATM-weeks compared: all scored ones, or those that have a past load"),
        Column("cash_loaded", "float", "All loads"),
        Column("holding_cost", "float", "Interest on unused cash"),
        Column("stockout_cost", "float", "Penalties and unmet demand"),
        Column("total_cost", "float", "Both together"),
        Column("cost", "float", "Cost per ATM-week"),
        Column("saving_percent", "float", "Its saving against upper_bound in the same ATM-weeks"),
        Column("plan_total_cost", "float", "What the plan cost in the same ATM-weeks"),
        Column("upper_bound_total_cost", "float", "What upper_bound cost in the same ATM-weeks"),
        Column("stockouts", "int", "ATM-weeks in which demand exceeded the load"),
        Column("stockout_rate", "float", "Their share"),
        Column(
            "observed_stockouts",
            "float",
            "Those that are certain without an estimate of demand",
            optional=True,
        ),
        Column(
            "observed_cost",
            "float",
            "The total cost had dry ATMs turned away no more than is certain",
            optional=True,
        ),
    ),
)

BACKTEST_WEEKS = Table(
    "backtest_weeks",
    "Each planned ATM-week's loads and, once it is scored, their costs (the paper's Tables 1 and 2).",
    (
        ATM_ID,
        WEEK_START,
        Column("state", "text", "scored, outage or pending"),
        Column("actual", "float", "Cash withdrawn; empty unless the week is scored"),
        *(
            column
            for policy, words in COMPARED.items()
            for column in (
                Column(f"{policy}_load", "float", f"The load by {words}", optional=True),
                Column(f"{policy}_cost", "float", "Its cost at the configured g", optional=True),
            )
        ),
        *(
            Column(
                paper_column(policy, rate), "float", f"The cost of {policy} at g = {rate:.1%}", optional=True
            )
            for policy in PAPER_POLICIES
            for rate in PAPER_RATES
        ),
        *(column for column in ACTUAL_WEEKS.columns if column.name in ("turned_away", "ran_dry_at")),
        Column(
            "plan_cash",
            "float",
            "What the crew left in the machine: with top-up, perhaps less than the load",
            optional=True,
        ),
    ),
)
