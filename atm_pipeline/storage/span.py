"""The months that the data has ever spanned. It only grows, as a start that moved would break backfills."""

import json

import pandas as pd

from atm_pipeline.storage.atomic import replacing_file
from atm_pipeline.storage.folder import DataFolder
from atm_pipeline.tables import Fact


def remember_span(folder: DataFolder, facts: dict[str, Fact]) -> None:
    with folder.lock("months"):
        months = [pd.Period(str(facts[end]), "M") for end in ("first_day", "last_day")]
        months += stored_span(folder) or ()
        with replacing_file(folder.store / "months.json") as draft:
            draft.write_text(json.dumps({"first": str(min(months)), "last": str(max(months))}))


def stored_span(folder: DataFolder) -> tuple[pd.Period, pd.Period] | None:
    try:
        span = json.loads((folder.store / "months.json").read_bytes())
    except (FileNotFoundError, ValueError):
        return None
    return pd.Period(span["first"], "M"), pd.Period(span["last"], "M")


def months_offered(folder: DataFolder, timezone: str) -> tuple[pd.Period, pd.Period]:
    """The first and the last. The month after this one, or after the data, can be planned early."""
    now = today(timezone).asfreq("M")
    first, last = stored_span(folder) or (now, now)
    return first, max(now, last) + 1


def mornings_offered(folder: DataFolder, timezone: str) -> tuple[pd.Period, pd.Period]:
    """Likewise to tomorrow, or to the 2nd of the month after the data."""
    now = today(timezone)
    first, last = stored_span(folder) or (now.asfreq("M"),) * 2
    return first.asfreq("D", "start"), max(now, (last + 1).asfreq("D", "start")) + 1


def today(timezone: str) -> pd.Period:
    return pd.Period(pd.Timestamp.now(timezone).date(), "D")
