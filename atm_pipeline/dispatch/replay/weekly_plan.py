"""The monthly plan as a rival."""

import numpy as np
import pandas as pd

from atm_pipeline.dispatch.replay.stretch import Stretch
from atm_pipeline.dispatch.situation.machines import first_true
from atm_pipeline.forecast.daily.loads import last_loaded
from atm_pipeline.matrices import long_table


def weekly_plan(stretch: Stretch, plans: pd.DataFrame) -> np.ndarray:
    """Each week's load of REPLENISHMENT_PLAN, on the first day of that week on which a visit can be made.

    A week without such a day adds its load to the visit before, as a planner would ahead of a feast.
    Machines that only take deposits are in no plan, and are emptied each week.
    """
    if stretch.deposits is not None:
        terminals = stretch.atms[stretch.deposits.any(axis=1) & ~stretch.atms.isin(plans["atm_id"])]
        weeks = pd.DatetimeIndex(plans["week_start"].unique())
        emptied = long_table(terminals, weeks, {"load": np.zeros(1)}).rename(columns={"date": "week_start"})
        plans = pd.concat([plans, emptied])
    rows = plans.assign(
        atm=stretch.atms.get_indexer(plans["atm_id"]), day=(plans["week_start"] - stretch.dates[0]).dt.days
    )
    rows = rows[(rows["atm"] >= 0) & rows["day"].between(-6, len(stretch.dates) + 6)]
    atm, start, load = (rows[name].to_numpy() for name in ("atm", "day", "load"))
    day = first_true(stretch.visitable)[atm, start.clip(min=0)]
    loads, made = np.full(stretch.inherited.shape, np.nan), day < start + 7
    loads[atm[made], day[made]] = load[made]
    before = last_loaded(loads, np.full(len(loads), np.nan))[0][atm, start.clip(min=0)]
    np.add.at(loads, (atm[~made], before[~made]), load[~made])
    machines = stretch.machines
    fitting = machines.amounts.down(np.minimum(np.nan_to_num(loads), machines.limit[:, None]))
    return np.where(np.isnan(loads), stretch.inherited, fitting)
