"""Keeping users' text from running as a formula when a CSV file is opened in a spreadsheet."""

import pandas as pd

# In many countries a spreadsheet starts a cell at a semicolon, quoted or not.
_FORMULA = r"(^|[;\t\r\n])([ \"]*[=+\-@＝＋－＠])"


def without_formulas(text: pd.Series) -> pd.Series:
    """The text with an apostrophe before whatever a spreadsheet would run."""
    return text.str.replace(_FORMULA, r"\1'\2", regex=True)
