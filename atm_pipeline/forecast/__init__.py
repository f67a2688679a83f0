"""Trend, pooled regression and intervals, by each method."""
