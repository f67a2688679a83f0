"""One model of a machine's cash: forwards through a day, and backwards from the records."""
