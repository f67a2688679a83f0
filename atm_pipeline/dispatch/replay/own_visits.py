"""The bank's own visits as a rival. They are not simulated: the records say what came of them."""

import numpy as np

from atm_pipeline.cash.forwards import Amount, Cash, Played
from atm_pipeline.dispatch.replay.stretch import TURNED_AWAY, Stretch


def as_recorded(stretch: Stretch) -> Played:
    """What was recorded as paid was paid. Only cash that the records leave open is played."""
    records = stretch.records
    played = stretch.play(records.loads)

    def recorded(known: np.ndarray, otherwise: Amount) -> np.ndarray:
        return np.where(np.isnan(known), otherwise, known)

    closing = Cash(
        recorded(records.closing, played.closing.payable), recorded(records.in_bin, played.closing.in_bin)
    )
    found = Cash(
        recorded(records.found, played.found.payable), recorded(records.collected, played.found.in_bin)
    )
    return Played(closing, found, TURNED_AWAY * records.dry, TURNED_AWAY * records.full)


def record_notices(stretch: Stretch, played: Played) -> tuple[str, ...]:
    """Where the records make the comparison uneven."""
    notices, dry = [], stretch.records.dry | stretch.records.full
    if dry.any():
        kinds = "Dry" if stretch.deposits is None else "Dry and full"
        notices.append(
            f"{kinds} days of the bank's own visits, by the records: {dry.sum():,}. What they turned "
            "away is not on record, so no policy has to meet it or is charged for it."
        )
    recycled = 0 if stretch.deposits is None else stretch.intake[:, None].recycle_share * stretch.deposits
    empty = played.closing.payable == 0
    was_empty = np.column_stack([stretch.opening.payable == 0, empty[:, :-1]]) & np.isnan(
        stretch.records.loads
    )
    if unexplained := int((was_empty & empty & ~dry & (stretch.demand > recycled)).sum()):
        notices.append(
            f"ATM-days on which a machine paid out cash that no balance or visit explains: {unexplained:,}. "
            "Some of the bank's own visits are not on record, so they cost more than is shown."
        )
    return tuple(notices)
