"""The terms of the daily regression, x in equation 2, each with the expected size of its effect."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from atm_pipeline.features.calendar import is_weekend
from atm_pipeline.forecast.adaptive.days.cycles import (
    GREGORIAN,
    Cycle,
    PayDay,
    cycles_of,
    possible_pay_days,
    pulses,
    waves,
)
from atm_pipeline.forecast.adaptive.days.occasions import (
    WINDOWS,
    OccasionDays,
    days_off,
    occasions_of,
    windows_of,
)
from atm_pipeline.settings.calendar import CalendarSettings

PAY_PARTS = ("cycle", "pay_day")
OCCASION_PARTS = ("day_off", "any_feast", "any_holiday", "occasion")
_MARGIN = 35  # days either side, whose holidays and pay days reach into the grid
_WINDOW_SIZES = np.array([window.size for window in WINDOWS])

# Prior standard deviations of log effects, a in equation 4. Only starting points: equation 6 rescales them.
_MEAN_SIZE = 1.0  # as good as free
_WEEKDAY_SIZE = 0.3  # the strongest pattern in most networks
_MONTH_SIZE, _MONTH_DECAY = 0.05, 0.8  # harmonic k has the size 0.05 / k^0.8, so smooth shapes are favoured
_OTHER_CYCLE_SIZE, _OTHER_CYCLE_FIRMNESS = 0.015, 0.25  # most likely absent, but may be strong: yields easily
_GIVEN_PAY_DAY_SIZE = 0.04  # small, as the default pay days are only a guess
_DAY_OFF_SIZE = 0.1  # a day off is seen several times a year, so the data soon decides
_ANY_FEAST_SIZE, _ANY_HOLIDAY_SIZE = 0.1, 0.04  # people stock up for several days off, less for one
_FEAST_SIZE, _HOLIDAY_SIZE = 0.12, 0.055  # how far one differs from its kind; a special day counts as a feast
_OCCASION_FIRMNESS = 1.5  # it is seen once a year, which is little to learn a size from


class _Block(NamedTuple):
    """Terms whose prior sizes are rescaled together."""

    part: str
    columns: np.ndarray
    size: np.ndarray | float
    firmness: float = 1.0
    cycle: str = ""


@dataclass(frozen=True)
class Design:
    terms: np.ndarray  # shape (days, terms), each term's days together in memory
    part: np.ndarray  # of each term: weekday, or one of PAY_PARTS or OCCASION_PARTS
    cycle: np.ndarray  # of each term, if it is a harmonic
    size: np.ndarray  # of each term: the prior standard deviation of its log effect; 0 until it is found
    block: np.ndarray  # of each term
    firmness: np.ndarray  # of each block: how many well-measured terms its prior size counts for
    phases: dict[str, np.ndarray]  # of each cycle, by day
    holiday_terms: np.ndarray  # shape (days, 5): a day off, its eve, and before, in and after a long feast
    occasions: list[OccasionDays]  # in the order of their terms
    pay_days: list[PayDay]  # in the order of their terms

    def until(self, days: int) -> Self:
        """For fitting at an earlier origin."""
        phases = {name: phase[:days] for name, phase in self.phases.items()}
        terms = np.asfortranarray(self.terms[:days])  # laid out as a worker would get it, so that sums agree
        return replace(self, terms=terms, phases=phases, holiday_terms=self.holiday_terms[:days])


_latest: dict[object, Design] = {}


def design_of(
    start: np.datetime64, weeks: int, calendar_days: pd.DataFrame, settings: CalendarSettings
) -> Design:
    """The latest is remembered, as a month's fit and its trials ask for the same one."""
    key = (
        str(start),
        weeks,
        settings.model_dump_json(),
        pd.util.hash_pandas_object(calendar_days).values.tobytes(),
    )
    if (design := _latest.get(key)) is None:
        design = _built(start, weeks, calendar_days, settings)
        _latest.clear()
        _latest[key] = design
    return design


def _built(
    start: np.datetime64, weeks: int, calendar_days: pd.DataFrame, settings: CalendarSettings
) -> Design:
    dates = pd.DatetimeIndex(start + np.arange(-_MARGIN, 7 * weeks + _MARGIN))
    inside = slice(_MARGIN, -_MARGIN)
    occasions, cycles = occasions_of(calendar_days, dates), cycles_of(dates)
    holiday, feast = np.zeros((2, len(dates)), dtype=bool)
    for occasion in occasions:
        holiday |= occasion.days & occasion.is_holiday
        feast |= occasion.days & occasion.is_holiday & occasion.is_long
    weekend = is_weekend(settings, dates)
    pay_days = list(possible_pay_days(dates, cycles, ~holiday & ~weekend))
    kinds, around_feast = days_off(holiday, weekend), windows_of(feast)

    blocks = [
        _Block("weekday", np.ones((len(dates), 1)), _MEAN_SIZE),
        _Block("weekday", np.eye(7)[dates.day_of_week], _WEEKDAY_SIZE),
        *map(_cycle_block, cycles),
        *(
            _Block(
                "pay_day", pulse[:, None], _GIVEN_PAY_DAY_SIZE * (pay_day.day_of_month in settings.pay_days)
            )
            for pay_day, pulse in zip(pay_days, pulses(pay_days).T, strict=True)
        ),
        # What all holidays share speaks for one that has not been seen yet.
        _Block("day_off", kinds, _DAY_OFF_SIZE),
        _Block("any_feast", around_feast, _ANY_FEAST_SIZE * _WINDOW_SIZES),
        _Block("any_holiday", windows_of(holiday & ~feast), _ANY_HOLIDAY_SIZE * _WINDOW_SIZES),
        *map(_occasion_block, occasions),
    ]
    widths = [block.columns.shape[1] for block in blocks]
    feast_terms = [around_feast[:, 2] + around_feast[:, 3], around_feast[:, 4], around_feast[:, 5]]
    return Design(
        terms=np.asfortranarray(np.hstack([block.columns[inside] for block in blocks])),
        part=np.repeat([block.part for block in blocks], widths),
        cycle=np.repeat([block.cycle for block in blocks], widths),
        size=np.concatenate([block.size * np.ones(block.columns.shape[1]) for block in blocks]),
        block=np.repeat(np.arange(len(blocks)), widths),
        firmness=np.array([block.firmness for block in blocks]),
        phases={cycle.name: cycle.phase[inside] for cycle in cycles},
        holiday_terms=np.column_stack([kinds[:, :2], *feast_terms])[inside],
        occasions=[replace(occasion, days=occasion.days[inside]) for occasion in occasions],
        pay_days=[replace(pay_day, days=pay_day.days[inside]) for pay_day in pay_days],
    )


def _cycle_block(cycle: Cycle) -> _Block:
    size, firmness = (
        (_MONTH_SIZE, 1.0) if cycle.name == GREGORIAN else (_OTHER_CYCLE_SIZE, _OTHER_CYCLE_FIRMNESS)
    )
    harmonic = np.repeat(np.arange(1, cycle.harmonics + 1), 2)
    return _Block(
        "cycle", waves(cycle.phase, cycle.harmonics), size / harmonic**_MONTH_DECAY, firmness, cycle.name
    )


def _occasion_block(occasion: OccasionDays) -> _Block:
    size = _HOLIDAY_SIZE if occasion.is_holiday and not occasion.is_long else _FEAST_SIZE
    return _Block("occasion", windows_of(occasion.days), size * _WINDOW_SIZES, _OCCASION_FIRMNESS)
