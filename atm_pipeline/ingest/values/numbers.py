"""A column of amounts to numbers, with one decimal mark for the whole column."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from atm_pipeline.errors import UserError
from atm_pipeline.ingest.files.cells import Cells, flags, matching
from atm_pipeline.ingest.files.grid import CellGrid
from atm_pipeline.ingest.vocabulary import folded, terms
from atm_pipeline.ingest.wording import Unclear, listed, quoted, setting

MISSING = r"(?i)^(|[-–—.?]+|na|n/a|#n/a|n\.a\.|nan|<na>|\(?null\)?|none|nil|missing|\(blank\)|\\N)$"
_PLAIN = r"^-?[0-9.,]+$"
_DRESSED = r"^(?P<before>\D*)(?P<digits>\d(?:[\d.,'’ ]*\d)?(?:[eE][-+]?\d+)?)(?P<after>\D*)$"
_SPACED = r"^\d{1,3}([ '’]\d\d)*([ '’]\d{3})+([.,]\d+)?$"
# Groups of two before the last are the Indian lakh and crore.
_FORM = r"^-?((\d+|[1-9]\d?\d?(G\d\d)*(G\d\d\d)+)(D\d*)?|D\d+)([eE][-+]?\d+)?$"
_MARKS = {"point": (".", ","), "comma": (",", ".")}  # the decimal mark, then the thousands separator
_LOCAL_CURRENCIES = terms(
    "tl ytl rs rp rm r kr zł kč ft lei lv fr sfr ksh dh sr руб р грн тг ریال تومان 元 円 원 euro euros lira"
)
_STRAY_SHARE = 0.1  # more values than this with the other mark, and the column is of two minds


@dataclass(frozen=True)
class Numbers:
    values: np.ndarray  # for each cell; NaN if it is blank or not a number
    blank: np.ndarray
    mark: str | None  # the decimal mark, if the column shows it

    @property
    def faulty(self) -> np.ndarray:
        return np.isnan(self.values) & ~self.blank


def looks_numeric(cells: Cells) -> np.ndarray:
    """For each distinct value, whether it is a number under either decimal mark."""
    digits, _ = _undressed(cells.values)
    return _fits(digits, "point") | _fits(digits, "comma")


def parse_numbers(
    cells: Cells, grid: CellGrid, what: str, given: str | None = None, hint: str | None = None
) -> Numbers:
    """`given` is the mark to use. `hint` is the mark to use only if the column does not show its own."""
    digits, currencies = _undressed(cells.values, cells.counts > 0)
    named = currencies - _LOCAL_CURRENCIES  # ₺ beside TRY is one currency, but ₺ beside € is two
    for signs in (set(filter(str.isalpha, named)), {sign for sign in named if not sign.isalpha()}):
        if len(signs) > 1:
            raise UserError(
                f"{grid.label}: {what} mixes currencies ({listed(sorted(signs))}). Export only one."
            )
    fits = {mark: _fits(digits, mark) for mark in _MARKS}
    shown = _shown_mark(cells, digits, fits, grid, what, given)
    doubtful = fits["point"] & fits["comma"] & ~cells.exact & (cells.counts > 0)
    doubtful[doubtful] = matching(digits.filter(doubtful), "[.,]")
    mark = given or shown
    if mark is None and doubtful.any():
        mark = hint or _customary_mark(cells, digits, doubtful, bool(currencies), grid)
        example = cells.example(doubtful)
        if mark is None:
            raise Unclear(
                f"{grid.label}: in {what}, {quoted(example)} may have a decimal mark or a thousands "
                f"separator, and no other value tells which. Set {setting('decimal', 'point', 'comma')}."
            )
        number = _convert(digits.filter(doubtful)[:1], mark)[0]
        grid.notices.append(
            f"In {what}, {quoted(example)} was read as {number:g}. If that is wrong, set "
            f"{setting('decimal', 'comma' if mark == 'point' else 'point')}."
        )

    values = np.full(len(digits), np.nan)
    for chosen, used in ((fits[mark or "point"] & ~cells.exact, mark), (fits["point"] & cells.exact, None)):
        values[chosen] = _convert(digits.filter(chosen), used or "point")
    values[np.isinf(values)] = np.nan
    blank = np.isnan(values)
    blank[blank] = matching(cells.values.filter(blank), MISSING)
    return Numbers(values[cells.codes], blank[cells.codes], given or shown)


def _fits(digits: pa.Array, mark: str) -> np.ndarray:
    decimal, group = map(re.escape, _MARKS[mark])
    return matching(digits, _FORM.replace("D", decimal).replace("G", group))


def _convert(digits: pa.Array, mark: str) -> np.ndarray:
    decimal, group = _MARKS[mark]
    digits = pc.replace_substring(digits, group, "")
    return (
        (digits if decimal == "." else pc.replace_substring(digits, ",", ".")).cast(pa.float64()).to_numpy()
    )


def _shown_mark(
    cells: Cells, digits: pa.Array, fits: dict[str, np.ndarray], grid: CellGrid, what: str, given: str | None
) -> str | None:
    """The mark that the column's own values prove, as 12.5 and 1,234,567 do and 12.500 does not."""
    only = {
        mark: fits[mark] & ~fits[other] & ~cells.exact
        for mark, other in zip(_MARKS, reversed(_MARKS), strict=True)
    }
    votes = {mark: int(cells.counts[only[mark]].sum()) for mark in _MARKS}
    winner, loser = sorted(_MARKS, key=lambda mark: -votes[mark])
    if not votes[winner]:
        return None
    if given is None and votes[loser] > max(_STRAY_SHARE * votes[winner], votes[winner] > 2):
        raise UserError(
            f"{grid.label}: {what} has two decimal marks, as in {quoted(cells.example(only[winner]))} and "
            f"{quoted(cells.example(only[loser]))}. Export it again with one, or set aside the other "
            f"with {setting('decimal', 'point', 'comma')}."
        )
    # One mistyped 12.5 must not turn a whole column of 12.500 into small change.
    either = fits["point"] & fits["comma"] & ~cells.exact
    doubtful = cells.counts[either][matching(digits.filter(either), "[.,]")].sum()
    if votes[winner] < 0.02 * doubtful:
        proofs = digits.filter(only[winner] & (cells.counts > 0))
        return winner if matching(proofs, r"[.,]\d{3}").any() else None
    return winner


def _customary_mark(
    cells: Cells, digits: pa.Array, doubtful: np.ndarray, has_currency: bool, grid: CellGrid
) -> str | None:
    """The mark of a column in which every separator is followed by exactly three digits."""
    texts = digits.filter(doubtful)
    with_comma = matching(texts, ",")
    if with_comma.any() != with_comma.all():
        return None
    as_thousands = "point" if with_comma.all() else "comma"
    round_sums = matching(texts, "0$")
    # Whoever writes three decimals writes 950.000 beside 12.500, or else 950 beside 12.5.
    bare = cells.counts[matching(digits, r"^-?[1-9]\d?\d?$")].any()
    if has_currency or (bare and round_sums.any()):
        return as_thousands
    # Where commas separate cells, the point is the decimal mark. But 12.500, 8.200 … look like cash.
    return "point" if grid.delimiter == "," and (with_comma.all() or not round_sums.all()) else None


def _undressed(values: pa.Array, used: np.ndarray | None = None) -> tuple[pa.Array, set[str]]:
    """Each value as a sign, digits and separators only, or empty; and the currency signs met."""
    dressed = ~matching(values, _PLAIN)
    if not dressed.any():
        return values, set()
    texts = values.filter(dressed)
    foreign = matching(texts, r"[^\x00-\x7f\p{Sc}\p{Latin}\p{Cyrillic}\x{a0}\x{202f}’]")
    if foreign.any():
        western = pa.array(map(western_digits, texts.filter(foreign).to_pylist()), pa.string())
        texts = pc.replace_with_mask(texts, pa.array(foreign), western)
    parts = pc.extract_regex(pc.replace_substring_regex(texts, r"[\x{a0}\x{202f}]", " "), _DRESSED)
    before, digits, after = (part.fill_null("") for part in parts.flatten())
    joined = pc.replace_substring_regex(digits, "[ '’]", "")
    digits = pc.if_else(pc.match_substring_regex(digits, _SPACED), joined, digits)

    around = pc.binary_join_element_wise(before, after, "\n").dictionary_encode()
    meanings = [_dress(text) for text in around.dictionary.to_pylist()]
    signs = pa.array([sign for sign, _ in meanings], pa.string()).take(around.indices)
    cleaned = pc.binary_join_element_wise(signs, digits, "").fill_null("")
    counted = flags(pc.not_equal(cleaned, "")) & (True if used is None else used[dressed])
    currencies = {meanings[code][1] for code in np.unique(around.indices.to_numpy()[counted])} - {""}
    return pc.replace_with_mask(values, pa.array(dressed), cleaned), currencies


def western_digits(text: str) -> str:
    text = unicodedata.normalize("NFKC", text).translate({0x066B: ".", 0x066C: ","})
    return re.sub(r"\d", lambda digit: str(int(digit[0])), text)


def _dress(around: str) -> tuple[str | None, str]:
    """The sign and the currency in what stands before and after the digits. No sign means no number."""
    around = re.sub(r"(?<=\n)([.,/][-–]+|[.,](?!\S))|(?<=[^\W\d])\.|[=\"'+]", "", around)
    negative = re.search(r"[-−–]|\((.|\n)*\)", around)
    currency = folded(re.sub(r"[-−–()\s]", "", around))
    symbol = re.fullmatch(r"[a-z]{0,2}(\W)", currency)
    if symbol and unicodedata.category(symbol[1]) == "Sc":
        currency = symbol[1]
    elif currency and currency not in _LOCAL_CURRENCIES and not is_currency_code(currency):
        return None, ""
    return "-" if negative else "", currency


@cache
def is_currency_code(text: str) -> bool:
    if len(text) != 3:
        return False
    from babel.numbers import is_currency

    return is_currency(text.upper())
