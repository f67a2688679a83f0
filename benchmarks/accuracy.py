"""Both methods beside statsforecast and mlforecast, planning each month of any data folder in turn.

    python benchmarks/accuracy.py FOLDER FIRST_MONTH LAST_MONTH [--methods NAME ...] [--keep DIR]

Run it from a checkout installed with `pip install -e ".[peers]"`. It writes nothing to the folder.
"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import get_args

import pandas as pd
from tqdm import tqdm

from atm_pipeline.days import WEEK
from atm_pipeline.errors import UserError
from atm_pipeline.features.history import History
from atm_pipeline.features.month import week_start_of
from atm_pipeline.forecast.tables import DEMAND_FORECAST
from atm_pipeline.ingest.tables import KEY, RAW_WITHDRAWALS
from atm_pipeline.pipeline.known import HISTORY
from atm_pipeline.pipeline.memory import Memory
from atm_pipeline.planning.costs import realised_cost
from atm_pipeline.planning.policies import LoadProblem
from atm_pipeline.settings import Settings, load_settings
from atm_pipeline.settings.planning import PlanSettings, Policy
from atm_pipeline.tables import plain

RECENT = pd.Timedelta(days=14)
FIXED_QUANTILES = ("q700", "q750", "q800", "q850", "q900", "q950")
OWN_POLICIES = {"adaptive": ("expected_cost", "robust"), "paper": ("robust",)}
PEERS = ("AutoETS", "AutoTheta", "LightGBM on weeks", "LightGBM on days")
RULE_WEEKS = 8
RULE = f"mean of {RULE_WEEKS} weeks"
HABIT_WEEKS = 53


def whole_weeks(days: pd.DataFrame, first_weekday: int) -> pd.DataFrame:
    """`actual` of the weeks that paid out on each weekday on which the ATM usually does.

    The product has its own idea of an outage, but the yardstick must not move when that does.
    """
    paid = days[days["amount"] > 0]
    paid = paid.assign(week_start=week_start_of(paid["date"], first_weekday), day=paid["date"].dt.day_of_week)
    wide = paid.pivot(index=KEY, columns="day", values="amount")
    usual = (
        wide.notna().groupby("atm_id").transform(lambda day: day.rolling(HABIT_WEEKS, 1, center=True).mean())
    )
    whole = ~(wide.isna() & (usual >= 0.5)).any(axis=1)
    return wide[whole].sum(axis=1).reset_index(name="actual")


def scored_forecasts(
    folder: Path, months: pd.PeriodIndex, methods: Sequence[str], keep: Path | None
) -> dict[str, pd.DataFrame]:
    """Each contender's forecasts beside the `actual` demand, all for the same ATM-weeks."""
    settings = load_settings(folder)
    chain = Memory(settings, root=folder)  # the stages that `plan` and `plan_month` run
    days, first_weekday = plain(chain.read(RAW_WITHDRAWALS).table), settings.calendar.first_weekday
    scored = defaultdict(list)
    for month in tqdm(months, disable=None, leave=False):
        history = History(month, settings, *(plain(chain.read(rows, month).table) for rows in HISTORY))
        past = whole_weeks(history.days, first_weekday)
        past = past[past["week_start"] + WEEK <= history.cutoff].groupby("atm_id").tail(RULE_WEEKS)
        lately = history.days["atm_id"][
            (history.days["amount"] > 0) & (history.days["date"] >= history.cutoff - RECENT)
        ]
        known = past[past["atm_id"].isin(lately)].groupby("atm_id")["actual"].agg(["size", "mean"])
        atms = known.index[known["size"] == RULE_WEEKS].to_series()
        weeks = whole_weeks(days[days["date"] < history.weeks_to_plan[-1] + WEEK], first_weekday)
        actual = weeks[weeks["atm_id"].isin(atms) & weeks["week_start"].isin(history.weeks_to_plan)]
        if actual.empty:
            continue
        forecasts = {name: _own(chain, name, month) for name in OWN_POLICIES if name in methods}
        forecasts[RULE] = actual[KEY].assign(forecast=actual["atm_id"].map(known["mean"]))
        forecasts |= _peers(history, atms, [name for name in PEERS if name in methods], keep)
        for name, rows in forecasts.items():
            scored[name].append(actual.merge(rows.astype(actual[KEY].dtypes), how="left", on=KEY))
        chain.forget()
    if not scored:
        raise UserError(f"No ATM-week of {folder} can be scored in these months. Choose others.")
    return {name: pd.concat(parts, ignore_index=True) for name, parts in scored.items()}


def _own(chain: Memory, method: str, month: pd.Period) -> pd.DataFrame:
    chosen = chain.settings.forecast.model_copy(update={"method": method})
    return (
        chain.under(chain.settings.model_copy(update={"forecast": chosen})).read(DEMAND_FORECAST, month).table
    )


def _peers(history: History, atms: pd.Series, names: list[str], keep: Path | None) -> dict[str, pd.DataFrame]:
    files = {name: keep / f"{name} {history.month}.parquet" for name in names} if keep else {}
    forecasts = {name: pd.read_parquet(file) for name, file in files.items() if file.exists()}
    if missing := [name for name in names if name not in forecasts]:
        from peers import peer_forecasts

        forecasts |= peer_forecasts(history, atms, missing)
    for name in files.keys() & missing:
        files[name].parent.mkdir(parents=True, exist_ok=True)
        forecasts[name].to_parquet(files[name])
    return {name: forecasts[name] for name in names}


def results(name: str, rows: pd.DataFrame, settings: Settings) -> list[dict[str, object]]:
    """A row for each of our own policies. A peer gets whichever policy cost it least, with hindsight."""
    actual = rows["actual"].to_numpy()
    scores = {
        "method": name,
        "ATM-weeks": len(rows),
        "WAPE %": 100 * abs(rows["forecast"] - actual).sum(skipna=False) / actual.sum(),
    }
    if name == RULE:
        loads = {"+20%": 1.2 * rows["forecast"].to_numpy()}
    else:
        scores["coverage %"] = 100 * rows["actual"].between(rows["lower"], rows["upper"]).mean()
        scores["width %"] = 100 * (rows["upper"] - rows["lower"]).sum() / actual.sum()
        loads = {quantile: rows[quantile].to_numpy() for quantile in FIXED_QUANTILES} | {
            policy: LoadProblem.of(rows, PlanSettings(policy=policy), settings.costs).best_load()
            for policy in get_args(Policy)
        }
    costs = {policy: realised_cost(load, actual, settings.costs).mean() for policy, load in loads.items()}
    return [
        scores
        | {"policy": policy, "cost": costs[policy], "stock-outs %": 100 * (loads[policy] < actual).mean()}
        for policy in OWN_POLICIES.get(name, [min(costs, key=costs.__getitem__)])
    ]


def compare(
    folder: Path, first: str, last: str, methods: Sequence[str], keep: Path | None = None
) -> pd.DataFrame:
    forecasts = scored_forecasts(folder, pd.period_range(first, last, freq="M"), methods, keep)
    settings = load_settings(folder)
    return pd.DataFrame([row for name, rows in forecasts.items() for row in results(name, rows, settings)])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("first", metavar="FIRST_MONTH", type=pd.Period, help="YYYY-MM")
    parser.add_argument("last", metavar="LAST_MONTH", type=pd.Period, help="YYYY-MM, included")
    everyone = [*OWN_POLICIES, *PEERS]
    parser.add_argument("--methods", nargs="+", choices=everyone, default=everyone)
    parser.add_argument(
        "--keep",
        type=Path,
        metavar="DIR",
        help="save the peers' forecasts here and reuse them: one for each FOLDER",
    )
    options = parser.parse_args()
    if not all(map(find_spec, ("statsforecast", "mlforecast", "lightgbm"))):
        print("The `peers` extra is not installed, so the peers are left out.")
        options.methods = [name for name in options.methods if name not in PEERS]
    try:
        table = compare(options.folder, options.first, options.last, options.methods, options.keep)
    except UserError as error:
        raise SystemExit(str(error)) from None
    print(table.to_string(index=False, float_format="{:.2f}".format, na_rep="–"))
