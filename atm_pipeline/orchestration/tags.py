"""The tags with which a run is allowed to change what was sent."""

from collections.abc import Mapping

import pandas as pd

from atm_pipeline.errors import UserError
from atm_pipeline.periods import day_of
from atm_pipeline.storage.permission import Permission, Replace

PARTITION = "dagster/partition"
REPLAN_FROM = "atm_pipeline/from"  # as `plan --from`
REPLACE = "atm_pipeline/replace"  # replace a published morning; "latest" does so only if none came after it
APPROVE = "atm_pipeline/approve"  # approve the plan once it is published

_YES, _NO = {"true", "yes", "y", "on", "1", ""}, {"false", "no", "n", "off", "0"}


def permission_of(tags: Mapping[str, str]) -> Permission:
    replace: Replace = "latest" if tags.get(REPLACE) == "latest" else "never"
    if replace == "never" and _is_set(tags, REPLACE):
        replace = "always"
    return Permission(_replan_from(tags), replace, _is_set(tags, APPROVE))


def _is_set(tags: Mapping[str, str], name: str) -> bool:
    word = tags.get(name, "false").strip().lower()
    if word not in _YES | _NO:
        raise UserError(f'The tag {name} is "{tags[name]}". Give it the value true or false.')
    return word in _YES


def _replan_from(tags: Mapping[str, str]) -> pd.Timestamp | None:
    if not tags.get(REPLAN_FROM):
        return None
    try:
        day = day_of(tags[REPLAN_FROM].strip())
    except UserError as error:
        raise UserError(f"The tag {REPLAN_FROM}: {error}") from None
    if tags.get(PARTITION) != str(day.asfreq("M")):
        raise UserError(
            f"The tag {REPLAN_FROM} is {day}, but this run is for {tags.get(PARTITION, 'no month')}. "
            f"Run the month {day.asfreq('M')}, or change the tag."
        )
    return day.start_time
