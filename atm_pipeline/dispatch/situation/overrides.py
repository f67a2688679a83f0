"""The planner's overrides as visits.

An override is served on the first day, from its date on, for which a visit can be ordered. It is done with
once the ATM has had a visit in that time, and lapses if a week passes before it can be ordered.
"""

from typing import NamedTuple

import numpy as np

from atm_pipeline.days import DAY
from atm_pipeline.dispatch.situation.machines import Machines, first_true
from atm_pipeline.forecast.daily.morning import Morning
from atm_pipeline.planning.overrides import fit_overrides

_LAPSES = 6 * DAY


class Overrides(NamedTuple):
    loads: np.ndarray  # (ATMs, days), NaN without one
    reasons: dict[tuple[int, int], str]  # by row and day
    notices: list[str]


def overrides_due(
    morning: Morning, machines: Machines, last_visit: np.ndarray, booked: np.ndarray
) -> Overrides:
    loads, given = np.full(booked.shape, np.nan), morning.entries_of("override")
    if len(given):
        given = given[given["date"].between(morning.day - _LAPSES, morning.dates[-1])]
    if given.empty:
        return Overrides(loads, {}, [])
    given = given.sort_values("date", kind="stable")
    given = given.assign(
        row=machines.atms.get_indexer(given["atm_id"]), asked=(given["date"] - morning.day).dt.days
    )
    notices = [
        f"{row.source}: the override for ATM {row.atm_id} is not used, as that ATM is unknown or closed."
        for row in given[(given["row"] < 0) & (given["asked"] >= 0)].itertuples()
    ]
    given = given[given["row"] >= 0]
    row, asked = given["row"].to_numpy(), given["asked"].to_numpy()
    earliest = np.maximum(asked, machines.first_chance(morning.visits.notice_days)[row])
    day = first_true(machines.servable)[row, earliest]
    booked_on = first_true(~np.isnan(booked))[row, asked.clip(min=0)]
    waiting = (last_visit[row] < asked) & (booked_on > day)
    given = given.assign(
        day=day, booked=np.pad(booked, ((0, 0), (0, 1)), constant_values=np.nan)[row, booked_on]
    )
    fitted, changed = fit_overrides(
        given.assign(week_start=given["date"]), machines.limit[row], machines.amounts[row]
    )
    notices += [
        f"{row.source}: the override for ATM {row.atm_id} is not used, as a visit with {row.booked:,.2f} is "
        "already booked. Change that visit with the carrier, and in the file named by [input] visits."
        for row in given[(booked_on <= day) & (abs(given["booked"] - fitted) > 0) & (asked >= 0)].itertuples()
    ]
    due = given.assign(load=fitted)[waiting].drop_duplicates(["row", "day"], keep="last")
    notices += [
        f"{row.source}: the override of 0 sends a crew to empty ATM {row.atm_id}. To stop a visit instead, "
        "remove the override and run `atm-pipeline amend --cancel`."
        for row in due[due["amount"] == 0].itertuples()
    ]
    loads[due["row"], due["day"]] = due["load"]
    reasons = dict(zip(zip(due["row"], due["day"], strict=True), due["reason"].fillna(""), strict=True))
    return Overrides(loads, reasons, notices + changed)
