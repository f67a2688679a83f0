"""Columns of text to ids, dates and numbers. Each choice is made for a whole column."""
