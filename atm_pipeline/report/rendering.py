"""Templates, the files that they inline, and how figures are written."""

import json
import math
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from atm_pipeline.ingest.wording import counted
from atm_pipeline.release import RELEASE

# Spelt out because strftime follows the machine's locale.
_MONTHS = "January February March April May June July August September October November December"
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_NONE = "–"


def render(template: str, **values: Any) -> str:
    """All values are escaped, in the page and in its data."""
    return _environment().get_template(template).render(values)


def number(value: float | None, decimals: int = 0) -> str:
    if value is None or not math.isfinite(value):
        return _NONE
    return f"{value:z,.{decimals}f}".replace("-", "−")


def short(amount: float) -> str:
    """12,345,678 is 12.3 million."""
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if amount >= size:
            return f"{amount / size:,.1f} {word}"
    return number(amount)


def percent(share: float | None, decimals: int = 1) -> str:
    return _NONE if share is None or not math.isfinite(share) else number(100 * share, decimals) + "%"


def chance(share: float) -> str:
    """A forecast never makes anything certain."""
    return "<1%" if share < 0.01 else ">99%" if share > 0.99 else percent(share, 0)


def month_name(month: str | pd.Period, brief: bool = False) -> str:
    year, index = str(month).split("-")
    return f"{_MONTHS.split()[int(index) - 1][: 3 if brief else None]} {year}"


def day(date: pd.Timestamp, weekday: bool = False) -> str:
    if pd.isna(date):
        return _NONE
    text = f"{date.day} {_MONTHS.split()[date.month - 1][:3]}"
    return f"{_WEEKDAYS[date.weekday()]} {text}" if weekday else text


def _page_data(value: Any) -> Markup:
    """JSON for a script element, which no text inside can end."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False, default=np.ndarray.tolist)
    return Markup(text.replace("<", "\\u003c"))


@cache
def _static(name: str) -> Markup:
    return Markup(files("atm_pipeline.report").joinpath("static", *name.split("/")).read_text("utf-8"))


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("atm_pipeline.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    formats = (number, short, percent, chance, month_name, day, counted)
    environment.filters |= {write.__name__: write for write in formats} | {"page_data": _page_data}
    environment.globals.update(static=_static, version=RELEASE)
    return environment
