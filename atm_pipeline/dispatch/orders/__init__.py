"""A morning's decision, and the tables that tell it."""
