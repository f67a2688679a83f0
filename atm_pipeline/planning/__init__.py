"""Costs, load policies, orders and the backtest."""
