"""The withdrawals and the deposits: from the entries of one export or many to one amount an ATM-day."""
