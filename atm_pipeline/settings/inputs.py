"""Where the bank's files are and how to read them."""

from atm_pipeline.settings.section import Section


class InputSettings(Section):
    """The bank's files. Paths are relative to the data folder."""

    withdrawals: str
    """A file, a folder or a glob."""
    atms: str | None = None
    """The ATM register."""
    overrides: str | None = None
    """The planner's own loads: ATM, week, amount and reason."""
    balances: str | None = None
    """Cash counted in each ATM at the end of a day: ATM, date and balance."""
    past_loads: str | None = None
    """What the bank really loaded: ATM, week and load."""


class LocationSettings(Section):
    """How location features are derived from coordinates."""
