"""Where a table has what: its header, its shape, and the columns of ATM, date and cash."""
