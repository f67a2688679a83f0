"""Weeks, the calendar and locations: what the forecasts are fitted on."""
