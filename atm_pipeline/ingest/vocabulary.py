"""What banks call their columns and rows. Words are compared without case or accents."""

import re
import unicodedata
from functools import lru_cache

HEADER_WORDS = 5  # a longer text is a title
NOTE = r"(?i): |^[#*`(\[]|\b(printed|generated|exported|prepared|report|page|source|rows)\b"  # a footer
_WORD = re.compile(r"[^\W\d_]+|\d+|#")
_CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")


def folded(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ı", "i").replace("ł", "l"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=1 << 17)
def words(text: str) -> tuple[str, ...]:
    """The words of a name: `CashOut (TL)` gives cash, out and tl, and `TXNCOUNT` txn and count."""
    found = _WORD.findall(folded(_CAMEL.sub(" ", text[:200])))
    return tuple(part for word in found for part in _unglued(word) or [word])


def _unglued(word: str) -> list[str] | None:
    if word in _GLUABLE:
        return [word]
    if len(word) < 6 or not word.isalpha():
        return None
    for cut in range(min(len(word) - 3, 15), 2, -1):
        if word[:cut] in _GLUABLE and (rest := _unglued(word[cut:])):
            return [word[:cut], *rest]
    return None


def squeezed(text: str) -> str:
    return "".join(words(text))


def terms(text: str) -> frozenset[str]:
    return frozenset(folded(text).split())


def words_and_pairs(text: str) -> list[str]:
    """Its words, and each two adjacent ones written together."""
    parts = words(text)
    return [*parts, *map(str.__add__, parts, parts[1:])]


def mentions(text: str, known: frozenset[str]) -> bool:
    return not known.isdisjoint(words_and_pairs(text))


def consists_of(text: str, known: frozenset[str]) -> bool:
    return bool(words(text)) and (known.issuperset(words(text)) or squeezed(text) in known)


MACHINE = terms(
    """atm atms abm terminal term machine device cashpoint dispenser kiosk bankomat bankomatu bancomat
    bankamatik cihaz makine cajero gab dab distributeur automate geldautomat automat caixa mesin
    банкомат банкомата терминал терминала устройство устройства"""
)
IDENTIFIER = terms(
    "id no nr num number code key ref # kod kodu numarası numero nummer codigo kode номер код identifier"
)
NAME = terms("name adı ad nombre nom nome nama nazwa название")
_BARE_ID = terms(
    "id identity identifier uniqueid series seriesid location locationid site siteid atmlocation"
)
DATE = terms(
    """date day dt ds datetime timestamp time period tarih tarihi gün datum tag fecha dia data jour tanggal
    ngay дата день تاریخ التاريخ 日期 日付 날짜 transactiondate txndate trxdate trandate businessdate"""
)
OTHER_DATE = terms(
    """open opened opening close closed closing install installed installation birth expiry export exported
    printed updated modified"""
)
ACTUAL = terms("actual completed completion done executed ist istdatum gerçekleşen réelle real фактическая")
YEAR = terms("year yr yyyy yıl jahr año ano anno année tahun rok год")
MONTH = terms("month mon mm ay monat mes mese mois bulan miesiąc месяц")
DAY = terms("day dd dom dayofmonth date gün tag dia giorno jour tanggal dzień день")
CLOCK = terms("time hour hr saat saati zeit uhrzeit hora heure jam время час")
CALENDAR = (YEAR | MONTH | DAY | CLOCK) | terms(
    """week weekday weekend dow quarter of is holiday holidays festival working workday payday season flag
    temperature temp rain humidity weather salary index idx row unnamed sr sl s no nr number # 0"""
)
TRANSACTION = terms("transaction txn trx trans tran tx operation işlem операции")
REFERENCE = terms("rrn stan reference receipt transactionid txnid trxid")
# Columns whose values split one ATM-day into parts.
PART = terms(
    """type kind category channel card pan account customer network scheme issuer denomination cassette
    shift tip tipi tür türü tipo kart denom denominación stückelung küpür coupure"""
)
MONEY = terms(
    """amount amounts amt cash value sum volume money tutar tutarı miktar miktarı betrag summe umsatz importe
    monto valor montant importo kwota bedrag belopp nominal сумма مبلغ المبلغ 金额 金額 금액 取款金额"""
)
WITHDRAWAL = terms(
    """withdrawal withdrawals withdrawn withdraw withdrawl withdrawls wdl wd cwd cashout dispensed dispense
    demand demanda demande domanda nachfrage talep спрос dispensado dispensacion outflow disbursed
    çekim çekilen çekme abhebung abhebungen auszahlung auszahlungen retiro retiros
    retirado retirada reintegro retrait retraits saque saques levantamento prelievo prelievi wypłata wypłaty
    opname uttag penarikan снятие снятия выдача выдачи выдано برداشت سحب 取款 出金"""
)
DEPOSITED = terms(
    """deposit deposits deposited cashin inflow yatırma yatırılan yatan einzahlung einzahlungen deposito
    depositos depositado depot depots versement versamento wpłata wpłaty setoran внесение внесено взнос"""
)
DEPOSIT = DEPOSITED | terms(
    """load loaded loads replenishment replenished refill added returned balance bakiye saldo solde остаток
    fee fees surcharge commission inquiry enquiry transfer payment purchase pin statement topup havale ödeme
    abastecimiento abastecimento recarga carga reposición approvisionnement rifornimento befüllung ikmal
    yükleme загрузка инкассация cheque cheques"""
)
COUNT = terms(
    """count counts cnt qty quantity pcs pieces transactions txns adet adedi sayısı anzahl stück cantidad
    количество шт notes"""
)
NO_LEVEL = terms(
    """average avg mean median min minimum max maximum std limit capacity forecast predicted prediction lag
    next cumulative ytd mtd rate ratio percent pct"""
)
_STATISTIC = NO_LEVEL | terms(
    """remaining left previous prev declined failed reversed rejected available level stock hand idle opening
    closing"""
)
SUMMARY = terms(
    """total totals totale subtotal grandtotal sum mean average avg median overall toplam ortalama gesamt
    summe gesamtsumme zwischensumme gesamtergebnis mittelwert suma soma somme promedio moyenne razem totaal
    summa jumlah итого всего итог среднее جمع المجموع 合计 总计 合計 합계"""
)
_SUMMARY_FILLER = (MACHINE | MONEY | WITHDRAWAL) | terms(
    "all grand sub of the per day daily week weekly month monthly network row genel ara general общий"
)
# Columns that tell kinds of row apart, and their labels.
TYPE = terms(
    "type kind direction operation service tip tipi tür türü tipo art typ тип drcr metric measure variable"
)
STATUS = terms(
    """status result response resp outcome state durum durumu sonuç estado estatus situação stato esito statut
    état ergebnis статус"""
)
CURRENCY = terms("currency ccy cur curr döviz währung moneda moeda devise valuta waluta валюта")
REVERSAL = terms("reversal reversals storno iptal reverso estorno")
CODE = terms("code cd kod kodu codigo код category class mti")
OF_THE_ROW = TRANSACTION | terms("proc processing op function activity action event movement message msg")
# Whose card it was. These are all withdrawals, whatever the column is called.
CARDS = terms(
    """on off us onus offus own other bank card cards local domestic foreign international visa mastercard
    maestro amex unionpay cardless"""
)
LEDGER = terms("d c w dr cr debit credit in out dep")
APPROVED = terms(
    "approved success successful ok completed complete accepted settled posted başarılı 0 00 000"
)
FAILED = terms(
    """declined decline failed failure fail rejected denied error timeout cancelled canceled reversed
    unsuccessful insufficient not başarısız"""
)
# Narrower than DEPOSIT: a withdrawal may well come with a fee, a PIN or a balance.
NO_WITHDRAWAL = (FAILED - {"not"} | REVERSAL) | terms(
    """deposit deposits dep cashin inquiry enquiry transfer einzahlung deposito versement yatırma внесение
    err void"""
)
FLAG = terms("is was flag flg ind indicator yn reason") | CODE
NO = terms("0 n f no false nein non não hayır нет")
YES_OR_NO = NO | terms("1 x y t yes true") | {""}

_GLUABLE = MACHINE.union(DATE, TRANSACTION, MONEY, WITHDRAWAL, DEPOSIT, COUNT, _STATISTIC, SUMMARY, PART)


def id_rank(name: str) -> int | None:
    """How surely a header means the ATM's id, from 0 (surely) to 4 (just "id" or "site"), or None."""
    parts = [word for word in words(name) if word not in ("de", "del", "du", "do", "of")]
    whole = "".join(parts)
    rests = {whole.removeprefix(noun) for noun in MACHINE} | {whole.removesuffix(noun) for noun in MACHINE}
    rests.discard(whole)
    if whole == "atmid":
        return 0
    if rests & IDENTIFIER or whole in ("tid", "luno", "atmterminalid"):
        return 1
    if "" in rests and whole != "atms":
        return 2
    if rests & NAME:
        return 3
    return 4 if whole in _BARE_ID else None


def is_other_measure(name: str, flow: frozenset[str] = WITHDRAWAL) -> bool:
    """Whether a header names a figure that is not the cash of this flow: a count, another flow, a balance."""
    numbered = mentions(name, IDENTIFIER | {"n", "nb", "nombre"}) and mentions(name, flow | TRANSACTION)
    return numbered or mentions(name, (DEPOSIT | WITHDRAWAL) - flow | COUNT | _STATISTIC)


def is_amount(name: str, flow: frozenset[str] = WITHDRAWAL) -> bool:
    return mentions(name, MONEY | flow) and not is_other_measure(name, flow)


def is_deposits(name: str) -> bool:
    return mentions(name, DEPOSITED) and is_amount(name, DEPOSITED)


def is_measure(name: str) -> bool:
    """Whether a header names any kind of figure."""
    return (
        mentions(name, MONEY | WITHDRAWAL)
        or is_other_measure(name)
        or squeezed(name) in ("no", "number", "#")
    )


def is_summary(name: str) -> bool:
    """Whether a name says nothing but "total" or "mean". "Total Station" may well be an ATM."""
    if name[-1:].isdigit():  # quickly, as most ATMs' ids end so
        return False
    says_so = mentions(name, SUMMARY) or squeezed(name) in ("all", "allatms")
    return says_so and consists_of(name, SUMMARY | _SUMMARY_FILLER)


def role(name: str) -> str | None:
    """Which of an export's three main columns a header may stand for."""
    if id_rank(name) is not None:
        return "atm_id"
    if len(words(name)) > HEADER_WORDS:
        return None
    return "date" if mentions(name, DATE) else "amount" if mentions(name, MONEY | WITHDRAWAL) else None
