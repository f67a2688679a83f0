"""Coverage against width as an image for Dagster's metadata, whose Markdown runs no scripts."""

from base64 import b64encode
from collections.abc import Callable

import numpy as np
import pandas as pd

from atm_pipeline.report.diagnostics import calibration_series
from atm_pipeline.report.rendering import render


def calibration_chart_markdown(calibration: pd.DataFrame) -> str:
    series = calibration_series(calibration)
    if not series:
        return "No weeks could be held out, so there is no chart."
    x, x_ticks = _axis(calibration["width"], 70, 440)
    y, y_ticks = _axis(calibration["coverage"], 290, 20)
    svg = render("calibration.svg", series=series, x=x, y=y, x_ticks=x_ticks, y_ticks=y_ticks)
    return f"![Coverage against width](data:image/svg+xml;base64,{b64encode(svg.encode()).decode()})"


def _axis(shares: pd.Series, start: int, end: int) -> tuple[Callable[[float], float], list[float]]:
    """A share's place in pixels, and ticks at round percentages."""
    span = 100 * (shares.max() - shares.min())
    step = next((step for step in (1, 2, 5, 10, 20, 50) if span <= 6 * step), 100 * np.ceil(span / 600))
    low = np.floor(shares.min() * 100 / step)
    ticks = np.arange(low, max(np.ceil(shares.max() * 100 / step), low + 1) + 1) * step / 100
    return lambda share: round(float(np.interp(share, ticks[[0, -1]], [start, end])), 1), ticks.tolist()
