"""The declarations of the withdrawals and the deposits."""

from dataclasses import replace

from atm_pipeline.ingest import cash_words
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.declaration import LOOSE, Declaration, spelt

_ABOUT_TIME = known.CLOCK | known.TRANSACTION | known.terms("local of day utc gmt")


def _time(name: str) -> float | None:
    return 0 if known.consists_of(name, _ABOUT_TIME) and known.mentions(name, known.CLOCK) else None


WITHDRAWALS = Declaration(
    "withdrawals",
    "the cash withdrawn",
    keys={"atm_id": known.id_rank, "date": spelt()},
    measures={"amount": lambda name: LOOSE if known.is_amount(name) else None},
    other=spelt(words=cash_words.BALANCE + cash_words.ADDED),
    labels={"time": _time},
    flow=known.WITHDRAWAL,
)

DEPOSITS = replace(
    WITHDRAWALS,
    key="deposits",
    what="the cash deposited",
    measures={"deposited": lambda name: LOOSE if known.is_deposits(name) else None},
    bare=lambda name: LOOSE if known.is_amount(name, known.DEPOSITED) else None,
    other=spelt(words=cash_words.BALANCE + cash_words.FLOW),
    flow=known.DEPOSITED,
)
