"""What a replay takes from the records: where it starts, and what the bank's own visits led to."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from atm_pipeline.cash.arrivals import Arrivals, expected_arrivals
from atm_pipeline.cash.backwards import reconcile
from atm_pipeline.cash.day_grid import DayGrid
from atm_pipeline.cash.deposits import deposits_of
from atm_pipeline.cash.dry_spells import stranded_cash
from atm_pipeline.cash.events import Events
from atm_pipeline.cash.full_days import full_days
from atm_pipeline.cash.records import CashRecords
from atm_pipeline.cash.visits import visits_made
from atm_pipeline.dispatch.positions.crews import Crews
from atm_pipeline.dispatch.positions.past import Past
from atm_pipeline.forecast.daily.morning import Inputs, Morning
from atm_pipeline.planning.limits import machine_sizes


class FirstMorning(NamedTuple):
    """A morning's own view of each ATM."""

    cash: np.ndarray  # NaN if it is not known
    last_visit: np.ndarray  # in days from that morning; -inf if none is known
    arrivals: Arrivals
    in_bin: np.ndarray  # NaN if it is not known


class Recorded(NamedTuple):
    """Matrices have a row for each ATM and a column for each day. NaN is cash that is not known."""

    closing: np.ndarray  # the cash that can be paid out
    found: np.ndarray  # by a crew
    loads: np.ndarray  # what it left; NaN without a visit
    dry: np.ndarray
    in_bin: np.ndarray
    collected: np.ndarray  # from the bin, by a crew
    full: np.ndarray


def before_replay(morning: Morning, atms: pd.Index) -> FirstMorning:
    past = Past(morning, atms, morning.cash_records())
    last_visit = np.where(past.last_visit < 0, -np.inf, past.last_visit - len(morning.past))
    return FirstMorning(past.cash, last_visit, Crews(past).arrivals, past.in_bin)


def recorded(inputs: Inputs, atms: pd.Index, dates: pd.DatetimeIndex) -> Recorded:
    """What was recorded as paid was paid, so a day is dry only if the records show the machine empty."""
    morning, orders = Morning(dates[0], inputs), inputs.settings.orders
    grid = DayGrid.of(inputs.days, atms, morning.past[0], dates[-1])
    deposits = deposits_of(inputs.deposits, inputs.settings, inputs.locations)
    records = CashRecords(inputs.entries, shape=morning.day_shape, deposits=deposits)
    events = replace(
        Events.of(grid, records, records.loads(top_up=orders.delivery == "top_up"), records.readings),
        usual_share=expected_arrivals(morning.visits, inputs.locations, atms, records.shape).share[:, None],
        capacity=machine_sizes(orders, inputs.locations, atms)[:, None],
    )
    reconciled = reconcile(events)
    visits, days = visits_made(reconciled), np.s_[:, len(morning.past) : grid.recorded]
    return Recorded(
        closing=reconciled.closing[days].clip(min=0),
        found=visits.matrix(visits.found)[days],
        loads=visits.matrix(visits.left)[days],
        dry=~np.isnan(stranded_cash(reconciled)[days]),
        in_bin=np.asarray(reconciled.held.in_bin)[days],
        collected=visits.matrix(visits.collected)[days],
        full=full_days(reconciled)[days],
    )
