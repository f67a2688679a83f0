"""The scorecard's settings."""

from pydantic import Field

from atm_pipeline.settings.section import Section


class ScorecardSettings(Section):
    """What really happened, by the records. No plan or order depends on these."""

    tolerance: float | None = Field(default=None, ge=0)
    """List the cash that does not add up where more than this is unexplained. By default 2% of the ATM's
    usual day, or two of its notes if that is more."""
    weeks: int = Field(default=13, ge=1)
    """How far back it goes without `--from`."""
