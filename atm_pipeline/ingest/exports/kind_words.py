"""What a column's header and labels say about the kinds of its rows."""

import re

from atm_pipeline.ingest import vocabulary as known
from atm_pipeline.ingest.vocabulary import consists_of, folded, mentions, terms
from atm_pipeline.ingest.wording import counted, listed, setting

TYPE = terms(
    "type kind direction operation service tip tipi tür türü tipo art typ тип drcr metric measure variable"
)
_OF_SOMETHING_ELSE = known.MACHINE | terms(
    "card account location site day customer client branch region holiday weather network channel kart"
)
_NO_LABEL = terms("count total sum amount date time cost fee provider vendor")  # as a header's last word
STATUS = terms(
    """status result response resp outcome state durum durumu sonuç estado estatus situação stato esito statut
    état ergebnis статус"""
)
CURRENCY = terms("currency ccy cur curr döviz währung moneda moeda devise valuta waluta валюта")
REVERSAL = terms("reversal reversals storno iptal reverso estorno")
CODE = terms("code cd kod kodu codigo код category class mti")
_OF_THE_ROW = known.TRANSACTION | terms(
    "proc processing op function activity action event movement message msg"
)
# Whose card it was. These are all withdrawals, whatever the column is called.
CARDS = terms(
    """on off us onus offus own other bank card cards local domestic foreign international visa mastercard
    maestro amex unionpay cardless"""
)
_LEDGER = terms("d c w dr cr debit credit in out dep")
_DONE = terms("approved success successful ok completed complete accepted settled posted başarılı 0 00 000")
_FAILED = terms(
    """declined decline failed failure fail rejected denied error timeout cancelled canceled reversed
    unsuccessful insufficient not başarısız"""
)
# Narrower than known.DEPOSIT: a withdrawal may well come with a fee, a PIN or a balance.
NO_WITHDRAWAL = (_FAILED - {"not"} | REVERSAL) | terms(
    """deposit deposits dep cashin inquiry enquiry transfer einzahlung deposito versement yatırma внесение
    err void"""
)
_FLAG = terms("is was flag flg ind indicator yn reason") | CODE
NO = terms("0 n f no false nein non não hayır нет")
_YES_OR_NO = NO | terms("1 x y t yes true") | {""}


def says(name: str, wanted: frozenset[str]) -> bool:
    """Whether a header has one of these words about its rows, as "card type" and "outcome count" have not."""
    return mentions(name, wanted) and not (
        mentions(name, _OF_SOMETHING_ELSE) or known.words(name)[-1] in _NO_LABEL
    )


def says_kind(name: str) -> bool:
    """Whether a header is of the likes of "type", "txn_code" or "result"."""
    coded = mentions(name, CODE) and consists_of(name, CODE | _OF_THE_ROW | {"id"})
    return coded or says(name, TYPE | STATUS)


def is_flag(name: str, labels: list[str]) -> bool:
    """Whether the header names a kind, as "is_deposit" and "error_code" do, and the cells mark its rows."""
    kinds = NO_WITHDRAWAL | known.WITHDRAWAL | _DONE
    if not (mentions(name, kinds) and consists_of(name, kinds | _FLAG | _OF_THE_ROW)):
        return False
    return _YES_OR_NO.issuperset(map(folded, labels)) or (
        mentions(name, NO_WITHDRAWAL) and mentions(name, _FLAG)
    )


def how_to_choose(title: str, value: str = "VALUE") -> str:
    choose = setting("where", f"{title}={value}")
    return (
        f'Choose with {choose}; join several values with "|", give none for the blanks, or give "*" for all.'
    )


def shown(name: str, labels: list[str]) -> str:
    """A free text, such as a description, may name a customer. Only kinds are quoted."""
    if "" in labels:
        return f"{shown(name, list(filter(None, labels)))} and blanks"
    worded = all(
        consists_of(label, known.WITHDRAWAL | known.DEPOSIT | known.MONEY | _LEDGER) for label in labels
    )
    is_kind = (says_kind(name) or is_flag(name, labels) or mentions(name, CURRENCY)) and all(
        len(known.words(label)) < 4 for label in labels
    )
    return listed(labels) if worded or is_kind else counted(len(labels), "kind") + " of text"


def labels_to_read(name: str, labels: list[str], flow: frozenset[str]) -> list[str] | None:
    """Those of this flow. None if the column is no matter; empty if only the user can say."""
    if says(name, CURRENCY):
        return [] if len({folded(label) for label in labels if "." not in label}) > 1 else None
    if says(name, STATUS):
        failed = [label for label in labels if mentions(label, _FAILED)]
        done = [label for label in labels if label not in failed and mentions(label, _DONE | REVERSAL)]
        coded = all(label.isdecimal() for label in labels) and any(
            re.fullmatch("00+", label) for label in labels
        )
        if failed or coded:
            return done if len(done + failed) == len(labels) else []
        return done if len(done) == len(labels) else None

    is_type = says(name, TYPE)
    other = [n for n in labels if known.is_other_measure(n, flow) or mentions(n, _FAILED - {"not"})]
    own = flow | REVERSAL | (known.MONEY if is_type else frozenset())
    cash = [label for label in labels if label not in other and mentions(label, own)]
    if any(mentions(label, known.WITHDRAWAL) for label in other) and flow != known.WITHDRAWAL:
        # Beside withdrawals, a bare "reversal" or "fast cash" is one of theirs.
        other += [label for label in cash if not mentions(label, flow)]
        cash = [label for label in cash if label not in other]
    parts = [label for label in labels if not known.is_summary(label)]
    if parts != labels and not other and mentions(name, known.PART):
        return parts  # own cards and other cards, without their total
    if cash and len(cash + other) == len(labels):
        return cash
    if (cash and other) or (is_type and (cash or other)):
        return labels if not other and all(mentions(label, REVERSAL) for label in cash) else []
    is_side = is_type or consists_of(name, _LEDGER | {"dc", "indicator", "flag"})
    return [] if is_side and all(consists_of(label, _LEDGER) for label in labels) else None
