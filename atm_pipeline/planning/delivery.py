"""A week's delivery: the notes to bring, and the day on which the cash would end."""

import numpy as np
import pandas as pd

from atm_pipeline.forecast.week_days import shares_by_day
from atm_pipeline.planning.cassettes import Amounts, Cents, by_kind
from atm_pipeline.planning.demand import Demand


def run_out_dates(rows: pd.DataFrame, demand: Demand, day_shares: pd.DataFrame) -> pd.Series:
    """The day on which each load ends, at the median of the demands that exceed it."""
    load = rows["load"].to_numpy()
    heavy_week = demand.quantile(1 - demand.stockout_chance(load) / 2)
    paid_out = heavy_week[:, None] * shares_by_day(rows, day_shares).cumsum(axis=1)
    days_served = (paid_out <= load[:, None]).sum(axis=1).clip(max=6)
    return rows["week_start"] + pd.to_timedelta(days_served, unit="D")


def order_columns(load: np.ndarray, left: np.ndarray | None, amounts: Amounts) -> dict[str, np.ndarray]:
    """`to_bring` and the notes of each denomination. `left` is None when cassettes are swapped."""
    to_bring = load.copy() if left is None else (load - left).clip(min=0).round(2)
    kinds = ("notes",) if left is None else ("notes", "bring")
    columns = {
        f"{kind}_{note}": np.zeros(len(load), np.int64) for kind in kinds for note in amounts.denominations
    }
    for machine, rows in by_kind(amounts):
        if not isinstance(machine, Cents):
            notes = {"notes": machine.notes(load[rows])}
            if left is not None:
                notes["bring"] = machine.notes_to_bring(notes["notes"], left[rows])
                to_bring[rows] = notes["bring"] @ np.array(machine.denominations, dtype=float)
            for kind, counts in notes.items():
                for note, count in zip(machine.denominations, counts.T, strict=True):
                    columns[f"{kind}_{note}"][rows] = count
    return columns | {"to_bring": to_bring}
