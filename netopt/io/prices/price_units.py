"""Parses the unit of a price, such as "EUR/100 m" or "each", and refuses unclear ones."""

import re
from typing import NamedTuple

from netopt.io.prices.headers import LENGTHS, MONEY, PRICE, length_in, words
from netopt.io.prices.numbers import readings
from netopt.model.units import FOOT


def _any_of(spellings: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{spellings})(?![a-z])")


_PER = r"/|(?<![a-z])(?:per|pro|je|par|por|al|au|le|el|for|fur|pour)(?![a-z])"
_NUMBER = r"\d+(?:[., ]\d{3})*(?:[.,]\d+)?"
_LENGTH = re.compile(
    rf"(?P<per>(?:{_PER})\s*)?(?P<count>{_NUMBER})?[\s-]*(?:(?:linear|lineal|lin|running|lfd)\.? )?"
    rf"(?<![a-z])(?P<unit>{'|'.join(LENGTHS)}|(?<=\d)')(?![a-z0-9])"
)
_NO_LENGTH = _any_of(
    r"kgs?|kilos?|kilo?gram\w*|t|tons?|tonnes?|tonelada\w*|lbs?|pounds? weight|m[23]|ft[23]"
    r"|sq\w*|litres?|hours?|hrs?"
)
_PIECE = _any_of(
    r"pcs?|pieces?|each|ea|items?|nos?|sticks?|lengths?|bars?|coils?|rolls?|joints?|tubes?"
    r"|(?<=per )pipe|st|stk|stck|stuck"
    r"|stange|rolle|barres?|couronne|pzas?|piezas?|uds?|u|barras?|rollo|tira|pecas?|rolo|vara"
    r"|pz|pezz[oi]|cad|rotolo"
    r"|db|darab|szal|tekercs|stg|pce|verga|bobina"
    # These also name the goods, so they are a piece only after a word for "per".
    r"|(?:(?<=p[eao]r )|(?<=pro )|(?<=je )|(?<=al )|(?<=/)|(?<=/ ))(?:tub[oi]|tuyau|rohr|cano|cso)"
)
_MULTIPLE = re.compile(
    r"\b[kmt] ?(eur|usd|gbp|[€$£])|\be ?ft\b|thousand|million|'000|\b000s\b|\b(tsd|tausend"
    r"|mill?e|miles de|mil|milliers|ezer|cents?|ct|pence)\b"
)
# Pressure classes, dates and tax rates are numbers that say nothing of a length.
_IRRELEVANT_NUMBER = re.compile(
    r"(?<![a-z])(?:pn|s?dr|pe|sn|dn|class|klasse|sch|schedule|[ckq](?! [\d.,]+ ?(?:m|ft)\b))"
    r"[ -]?\d+(?:[.,]\d+)?"
    r"|\d+(?:[.,]\d+)? ?(?:%|bar\b|psi\b|atm\b)"
    r"|\d{1,4}[./-]\d{1,2}[./-]\d{2,4}|(?<![\d,.])(?:19[89]"
    r"|20\d)\d(?:[/-]\d{2,4})?(?![\d ]*(?:m|ft)\b)"
    r"|(?:/|per) ?unit(?: of)?(?: length)?|\bpar unite|\bpor unidade?|\bp/|\b[cs]/ ?iva|\bw/o?"
    r"|\bp\. ?u\b"
)
_MONEY = _any_of(
    r"[a-z]{3}|euros?|dollars?|forint|reais|pounds?|netto?|brutto|gross|ft|kr|zł|kc|fr|rs|r|us"
    rf"|ca?|au?|nz|ht|linea\w+|{MONEY}"
)
_RUNNING_METRE = _any_of(r"m[./] ?l(?:in)?|l\. ?m|lfd?\. ?m|f\. ?m")
_JOINING = _any_of(r"of|de|di|da|a|zu|price")


class UnclearError(Exception):
    """The text does not settle what a price is for."""


class UnknownWordError(UnclearError):
    """The text has a word or a number whose meaning is not known."""


class Basis(NamedTuple):
    """What a price is for: a `length` in metres, one piece, both, or neither if it is not said."""

    length: float | None = None
    is_piece: bool = False


def _length_of(match: re.Match[str]) -> float:
    counts = set(readings((match["count"] or "1").replace(" ", "")).values())
    # Take the larger reading: "1.000 m" is a thousand metres, not one.
    count = max(counts, default=0.0)
    if not 0 < count < 1e9:
        raise UnclearError(f"'{match[0].strip()}' is not a length")
    return count * (length_in(match["unit"]) or FOOT)


def basis_in(text: str, *, is_unit: bool = False, strict: bool = False) -> Basis:
    """Parse what a price is for from a header or a cell, or raise `UnclearError`.

    `is_unit` says that a bare "ft" is feet and not forints. `strict` allows no unknown word.
    """
    text = _IRRELEVANT_NUMBER.sub(" ", _RUNNING_METRE.sub("m", text))
    if found := _MULTIPLE.search(text):
        raise UnclearError(f"'{found[0]}' scales the prices; give them in whole currency units")
    if found := _NO_LENGTH.search(text):
        raise UnclearError(f"'{found[0]}' is a weight or the like, and prices must be per length")
    mentioned: set[float] = set()
    priced: set[float] = set()

    def take(match: re.Match[str]) -> str:
        bare = not (match["per"] or match["count"] or is_unit)
        if match["unit"] in ("in", "ft", "mi") and (
            bare or text[match.end() :].lstrip()[:1] == "/"
        ):
            return match[0]
        (priced if match["per"] else mentioned).add(_length_of(match))
        return " "

    rest = _LENGTH.sub(take, text)
    rest, pieces = re.subn(rf"(?:(?:{_PER})\s*)?{_PIECE.pattern}", " ", rest)
    lengths = priced or mentioned
    if len(lengths) > 1:
        raise UnclearError("it names two lengths")
    unknown = re.search(r"\d+|(?:/|\b(?:per|pro|par|por)\b)\s*\w+", rest)
    unknown = unknown or (
        re.search(r"[^\W\d]+", _JOINING.sub("", _MONEY.sub("", rest))) if strict else None
    )
    if unknown:
        raise UnknownWordError(f"'{unknown[0]}' is not understood")
    return Basis(lengths.pop() if lengths else None, pieces > 0)


def is_a_unit(text: str) -> bool:
    """Whether the whole of a cell is a unit, such as "m", "kg" or "pcs"."""
    bare = text.strip(" ./")
    return bool(
        re.fullmatch(r"m|lm|lfm|ft|lf|kg", bare) or (len(bare) > 1 and _PIECE.fullmatch(bare))
    )


def speaks_of_a_basis(text: str) -> bool:
    """Whether a cell, such as "per kg" or "EUR/100 m", says what a price is for."""
    return bool(re.match(rf"(?:(?:{PRICE}|sold|eur|usd|gbp|[€$£])\w* ?)?(?:{_PER})\s*\w", text))


def stock_length_in(text: str) -> float | None:
    """The length in a description such as "PE100, 6 m", which a price might be for."""
    counted = (
        m for m in _LENGTH.finditer(text) if m["count"] and (length_in(m["unit"]) or 1) > 0.1
    )
    try:
        return next(map(_length_of, counted), None)
    except UnclearError:
        return None


def basis_in_remark(remark: str) -> Basis:
    """Parse what prices are for from a title or footnote, such as "All prices per 100 m"."""
    text = words(remark)
    per = re.search(_PER, text) if re.search(rf"{PRICE}|\barak|[€$£]|\beur\b", text) else None
    clause = re.split(r"[,;(]\s|\.\s", text[per.start() :])[0] if per else ""
    if found := _NO_LENGTH.search(clause[:15]):
        raise UnclearError(f"'{found[0]}' is a weight or the like, and prices must be per length")
    named = next((m for m in _LENGTH.finditer(clause) if m["count"] or m["per"]), None)
    is_length = named is not None and (length_in(named["unit"]) or 1) > 0.1
    return Basis(
        _length_of(named) if named and is_length else None, bool(_PIECE.search(clause[:15]))
    )
