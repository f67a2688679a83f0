"""The rows of any dated table as entries of ATM, day and cash, without those that do not count."""
