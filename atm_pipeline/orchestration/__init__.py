"""Dagster assets, checks, schedule and resources, and the storage behind them."""
