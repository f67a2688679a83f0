"""Timings as the median of several runs, with their range."""

import statistics
from collections.abc import Callable

Figures = dict[str, float]


def report(title: str, runs: int, measure: Callable[[], Figures]) -> Figures:
    """Prints each figure, and returns the medians."""
    figures = [measure() for _ in range(runs)]
    print(f"{title}: median (least to most) of {runs}")
    for name in figures[0]:
        values = [run[name] for run in figures]
        print(
            f"  {name}: {statistics.median(values):.2f} ({min(values):.2f} to {max(values):.2f})", flush=True
        )
    return {name: statistics.median(run[name] for run in figures) for name in figures[0]}
