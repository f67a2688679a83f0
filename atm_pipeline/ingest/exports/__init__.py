"""The steps from the grid of one export of withdrawals to its ATM-days."""
