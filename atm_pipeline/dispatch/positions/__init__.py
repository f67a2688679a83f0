"""The cash in each machine by the records: for a morning, and for a replay."""

from atm_pipeline.dispatch.positions.morning_cash import cash_positions
from atm_pipeline.dispatch.positions.recorded import FirstMorning, Recorded, before_replay, recorded

__all__ = ["FirstMorning", "Recorded", "before_replay", "cash_positions", "recorded"]
