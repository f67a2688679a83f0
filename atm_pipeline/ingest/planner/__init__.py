"""The balances, the visits, the past loads and the overrides."""
