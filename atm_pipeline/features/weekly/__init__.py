"""From days to weeks: totals, outages, which ATMs to plan, and what each week brings."""
