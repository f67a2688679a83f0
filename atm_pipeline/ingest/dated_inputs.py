"""The declarations of the inputs whose rows have an ATM and a date."""

from dataclasses import replace

from atm_pipeline.ingest import cash_words as w
from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.declaration import LOOSE, Declaration, spelt

_ABOUT_TIME = known.CLOCK | known.TRANSACTION | known.terms("local of day utc gmt")
_DAY = f"date day {' '.join(sorted(known.DATE - known.CLOCK - {'timestamp'}))}"
_MOVED_CASH = w.FLOW + w.LOADED + w.ADDED + w.RETURNED
_ANY_MEANING = _MOVED_CASH + w.BALANCE + w.OPENING + w.FOUND + w.BIN + w.NOTE + w.NO_CASH
_OF_ONE_CASSETTE = (
    " *[0-9]* amount amt cash count cassettes capacity status total " + w.BALANCE + w.LOADED + w.ADDED
)
_PARTS = {
    "cassette": spelt("cassette", w.CASSETTE, unless=_OF_ONE_CASSETTE + w.NOTE + "value a b c d"),
    "denomination": spelt("denomination banknote", w.NOTE, unless=_OF_ONE_CASSETTE),
}
_TIME = spelt(
    "time arrivaltime visittime arrivesat arrival readat",
    w.TIME,
    unless="duration* minutes mins zone spent travel service created export* order* end depart* open*",
)
_NO_LOADS = {
    "cancelled": spelt(words=w.CANCELLED),
    "missed": spelt(words=w.MISSED),
    "moved": spelt(words=w.MOVED),
    "maintenance": spelt(words=w.MAINTENANCE, unless=w.LOADED + w.ADDED + "cash"),
}

_VISITED = spelt(f"actualdate visitdate visitday {_DAY}", w.LOADED + w.ADDED + w.ACTUAL + "visit* service")
_AHEAD = spelt("planned_date visitdate date", "plan* schedul* due geplant* soll* programad* previs* prévu*")


def _time_of_flow(name: str) -> float | None:
    return 0 if known.consists_of(name, _ABOUT_TIME) and known.mentions(name, known.CLOCK) else None


def _planned_date(name: str) -> float | None:
    is_a_day = known.mentions(name, known.DATE - known.CLOCK | known.terms("for on plandatum solldatum"))
    return _AHEAD(name) if is_a_day else None


def _visit_date(name: str) -> float | None:
    """The planned day serves only where no column gives the actual one."""
    rank = _VISITED(name)
    return LOOSE + 1 if rank is None and _planned_date(name) is not None else rank


WITHDRAWALS = Declaration(
    "withdrawals",
    "the cash withdrawn",
    keys={"atm_id": known.id_rank, "date": spelt()},
    measures={"amount": lambda name: LOOSE if known.is_amount(name) else None},
    other=spelt(words=w.BALANCE + w.ADDED),
    labels={"time": _time_of_flow},
    flow=known.WITHDRAWAL,
)

DEPOSITS = replace(
    WITHDRAWALS,
    key="deposits",
    what="the cash deposited",
    measures={"deposited": lambda name: LOOSE if known.is_deposits(name) else None},
    bare=lambda name: LOOSE if known.is_amount(name, known.DEPOSITED) else None,
    other=spelt(words=w.BALANCE + w.FLOW),
    flow=known.DEPOSITED,
)

BALANCES = Declaration(
    "balances",
    "the balance",
    keys={
        "atm_id": known.id_rank,
        "date": spelt(f"balancedate asof {_DAY}", "balance* read* as clos* updated"),
    },
    measures={
        "balance": spelt(
            "balance closingbalance endbalance eodbalance cashbalance cashinatm cashinmachine",
            w.BALANCE + w.CLOSING + "left counted",
            unless=w.OPENING + w.BIN + w.PAYABLE + w.NO_CASH + w.FLOW + "before account change fill",
        ),
        "payable": spelt(words=w.PAYABLE, unless=w.OPENING + w.NO_CASH),
        "opening_balance": spelt(words=w.OPENING, unless=w.BIN + w.NO_CASH + w.FLOW + w.TIME),
    },
    bare=spelt(words=w.CASSETTE + "*betrag " + " ".join(known.MONEY), unless=_ANY_MEANING),
    other=spelt(words=_ANY_MEANING + w.TIME + "minutes km van route"),
    figures={
        "deposit_bin": spelt(
            "depositbalance cashinbalance einzahlbestand", "bin depositbox depositcassette", unless=w.NO_CASH
        )
    },
    labels=_PARTS | {"time": _TIME},
    kinds={
        "invalid": spelt(words=w.INVALID),
        "opening": spelt(words=w.OPENING, unless="open"),
        "reading": spelt("outofservice inservice", w.BALANCE + w.CLOSING + w.SOUND + w.DONE, unless=w.NOT),
        "flow": spelt(words=_MOVED_CASH + w.CANCELLED + " ".join(known.DEPOSIT)),
    },
    void=("invalid",),
)

VISITS = Declaration(
    "visits",
    "the load",
    keys={"atm_id": known.id_rank, "date": _visit_date},
    measures={
        "load": spelt(
            "load loaded loadamount pastload",
            w.LOADED + w.AFTER + w.CLOSING + "actualamount",
            unless=w.NO_CASH + w.FLOW + w.RETURNED + w.FOUND + w.BIN + w.PLANNED + "previous prev last",
        ),
        "added": spelt(
            "added cashin", w.ADDED, unless=w.NO_CASH + w.RETURNED + w.FOUND + w.BALANCE + w.AFTER + w.PLANNED
        ),
        "planned": spelt(words=w.PLANNED, unless=w.NO_CASH + w.TIME + w.RETURNED + w.FOUND),
    },
    bare=BALANCES.bare,
    other=BALANCES.other,
    figures={
        "returned": spelt("returned cashout", w.RETURNED, unless=w.NO_CASH + w.BIN),
        "found": spelt("found", w.FOUND + w.OPENING, unless=w.NO_CASH + w.BIN + w.TIME + "expected"),
    },
    labels={**BALANCES.labels, "ordered_on": spelt("ordered_on"), "planned_date": _planned_date},
    kinds=_NO_LOADS
    | {
        "done": spelt(words=w.DONE, unless=w.NOT),
        "booked": spelt("notstarted", w.BOOKED, unless=w.NOT),
        "top_up": spelt(words="add cashadd topup*", unless=w.NOT),
        "ordinary": spelt(words=w.LOADED + w.ADDED + w.ORDINARY, unless=w.NOT + w.RETURNED + "collection"),
    },
    void=tuple(_NO_LOADS),
    planned=True,
)

PAST_LOADS = replace(
    VISITS,
    key="past_loads",
    keys={"atm_id": known.id_rank, "date": spelt("week_start weekstarting weekof date week hafta", "week")},
    figures={},
    labels=_PARTS,
    planned=False,
)

OVERRIDES = replace(
    PAST_LOADS,
    key="overrides",
    measures={"load": spelt("override overrideamount newload amount load", w.LOADED + "override", w.NO_CASH)},
    labels=_PARTS
    | {"reason": spelt("reason comment comments note notes remark why açıklama neden", "reason")},
    planned=True,
)
