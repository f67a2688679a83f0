"""The bank's own visits as a rival. They are not simulated: the records say what came of them."""

import numpy as np

from atm_pipeline.cash.forwards import Cash, Played
from atm_pipeline.dispatch.replay.stretch import TURNED_AWAY, Stretch


def as_recorded(stretch: Stretch) -> Played:
    """What was recorded as paid was paid. Only cash that the records leave open is played."""
    records = stretch.records
    played = stretch.play(records.loads)
    closing = np.where(np.isnan(records.closing), played.closing.payable, records.closing)
    found = np.where(np.isnan(records.found), played.found.payable, records.found)
    return Played(Cash(closing), Cash(found), TURNED_AWAY * records.dry, 0.0)


def record_notices(stretch: Stretch, played: Played) -> tuple[str, ...]:
    """Where the records make the comparison uneven."""
    notices, dry = [], stretch.records.dry
    if dry.any():
        notices.append(
            f"Dry days of the bank's own visits, by the records: {dry.sum():,}. The demand that they turned "
            "away is not on record, so no policy has to meet it or is charged for it."
        )
    empty = played.closing.payable == 0
    was_empty = np.column_stack([stretch.opening == 0, empty[:, :-1]]) & np.isnan(stretch.records.loads)
    if unexplained := int((was_empty & empty & ~dry & (stretch.demand > 0)).sum()):
        notices.append(
            f"ATM-days on which a machine paid out cash that no balance or visit explains: {unexplained:,}. "
            "Some of the bank's own visits are not on record, so they cost more than is shown."
        )
    return tuple(notices)
