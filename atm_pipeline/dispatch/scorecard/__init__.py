"""What really happened, by the bank's records and what the mornings published."""
