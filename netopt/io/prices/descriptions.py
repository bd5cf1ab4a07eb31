"""Reads a pipe's size out of a description, such as "PE100 SDR11 PN16 110x10,0"."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

from netopt.io.prices.headers import words
from netopt.io.prices.numbers import readings, split_fraction
from netopt.io.prices.sheets import Cell
from netopt.io.prices.trade_sizes import is_trade_size, names_a_material

INCH = 25.4
_LEAST_DIAMETER = 15  # in mm: a shorter length is a wall
_MOST_LENGTH = 4000  # in mm: a larger number is no size of a pipe
SDR = re.compile(r"(?<![a-z])(?:s?dr|rde)[ =:-]{0,3}(\d{1,2}(?:[.,]\d)?)(?!\d)")

_TIMES = ("x", "×", "*", "\N{CYRILLIC SMALL LETTER HA}")
_NUMBER = r"(?:\d{1,2}[ .-])?\d{1,2}/(?:2|4|8|16)(?!\d)|\d+(?:[.,]\d+)?"
_INCHES = r"\"|''|′′|”|(?:-? ?inch(?:es)?|in(?! [a-z]{2,8} d[ai]\b)|zoll|pouces?|pulg\w*|pol)\b"
_LENGTH = rf"(?<![\d.,])({_NUMBER})(?![.,]?\d) ?(mm|cm|{_INCHES})?"
# Classes, standards, grades and the lengths of pieces: numbers that are no diameter or wall.
_OTHER_NUMBERS = re.compile(
    r"(?<![a-z])(?:pe[ -]?(?:100|80|(?:63|40)(?= .*\d ?(?:mm|x)))(?![\d,.]* ?(?:mm|x))"
    r"|(?:pn|pfa|pc|sn|mrs|classe?|clase|klasse|cl|serie|sch|schedule|k|c)[ =:.-]{0,3}[\d.,]*\d"
    r"(?![\d,.]* ?mm)|(?:astm|awwa|en|iso|din|nbr|une|uni|bs|is|nf|msz|sans|ntc|nch)[ :-]*[a-z]?"
    r"\d{3,}(?:[-:/.]\d+)*(?! ?mm)|(?:l|length|lange)[ =:]+[\d.,]+(?: ?mm)?)"
    r"|(?:[x×] ?)?(?<![\d.,])\d+(?:[.,]\d+)? ?"
    r"(?:(?:m|mts?|mtrs?|met\w+|ft|feet|bar|psi|[km]pa|atm|kgf?)\b|'(?!')|[°%])"
)
_DIAMETER = r"(?:diam\w*|dia|durchmesser|atmero\w*|[ø⌀φ∅]|d)\.?"
_INSIDE = r"(?:in(?:ner|nen|side|t|ter[ni]\w+)|belso)\.?"
_OUTSIDE = r"(?:out(?:er|side)|e[xs]t(?:er[ni]\w+)?|aussen|kulso)\.?"
# The words that stand before or after a length, and say what it is.
_MARKS = {
    "wall": r"wall(?: thickness)?|thick(?:ness)?|thk|w\.?t|wand\w*|ep(?:aisseur)?|esp(?:es\w+)?"
    r"|parede?|sp(?:ess\w*)?|falv\w*|[est](?= ?=)|e(?=\d)",
    "inside": rf"{_INSIDE}[ -]?{_DIAMETER}|{_DIAMETER} ?{_INSIDE}|(?:dn ?/ ?)?i\.?d|[ø⌀]i"
    r"|di(?= ?[=:]|\d)|(?<!nominal )bore",
    "outside": rf"{_OUTSIDE}[ -]?{_DIAMETER}|{_DIAMETER} ?{_OUTSIDE}|(?:dn ?/ ?)?o\.?d|[ø⌀][ae]"
    r"|d\.?[ae](?= ?[=:]|\d)",
    "nominal": r"dn|nw|nb|nps|diam\w* nominale?|nennweite|nominal (?:bore|size|diameter)",
    "size": _DIAMETER,
}
_ANY_MARK = "|".join(f"(?P<{kind}>{marks})" for kind, marks in _MARKS.items())
_MARK_BEFORE = re.compile(rf"(?<![a-z])(?:{_ANY_MARK})\.?(?: (?:de|di|of))?[ =:-]*$")
_MARK_AFTER = re.compile(rf" ?(?P<of>d[ei] |d')?(?:{_ANY_MARK})(?![a-z])(?P<next>\.?[ =:]*\d)?")
_FITTING = re.compile(
    r"\b(elbow|bend|tee|valve|coupl(?:er|ing)|reducer|saddle|hydrant|bogen|t-stuck|schieber"
    r"|coude|vanne|manchon|codo|valvula|manguito|reduccion|curva|joelho|luva|registro|reducao"
    r"|gomito|manicotto|saracinesca|konyok|tolozar|te)s?\b"
)
_WITH = re.compile(
    r"\b(with|incl\w*|mit|inkl\w*|avec|compris|con|com|sem|sin|without|excl\w*)\b|\b[cw]/"
)


class Length(NamedTuple):
    """A length in a description, in mm."""

    mm: float
    is_in_inches: bool = False


class Described(NamedTuple):
    """What a description says of a pipe. `size` is a diameter that it does not explain."""

    inside: Length | None = None
    outside: Length | None = None
    nominal: Length | None = None
    size: Length | None = None
    wall: Length | None = None

    @property
    def diameter(self) -> Length | None:
        return self.inside or self.outside or self.size or self.nominal


def _length(number: str, unit: str | None, choose: Callable[..., float] = max) -> Length:
    """A length. "1.200" has two readings: a diameter takes the larger, and a wall the smaller."""
    if fraction := split_fraction(re.sub(r"\.(?=\d+/)", " ", number)):
        return Length(fraction[0] * INCH, True)
    values = readings(number).values()
    if unit not in (None, "mm", "cm"):
        return Length(min((x * INCH for x in values if x * INCH < _MOST_LENGTH), default=0), True)
    value = choose((x for x in values if x < _MOST_LENGTH), default=0)
    return Length(value * 10 if unit == "cm" else value)


def _kind_of(mark: re.Match[str] | None) -> str | None:
    return mark and next(kind for kind in _MARKS if mark[kind])


def _marked_lengths(text: str) -> Iterator[tuple[str, Length]]:
    """Each length in a text, with its kind. A number with neither mark nor unit is "bare"."""
    matches, start = list(re.finditer(_LENGTH, text)), 0
    # In "110 mm OD 10 mm wall" every mark follows its length, as the last one shows.
    marks_follow = bool(matches and _MARK_AFTER.match(text, matches[-1].end()))
    for match, following in zip(matches, [*matches[1:], None], strict=False):
        if match.start() < start:
            continue
        before, start = text[start : match.start()], match.end()
        kind, unit = _kind_of(_MARK_BEFORE.search(before)), match[2]
        after = _MARK_AFTER.match(text, start)
        if after and kind in (None, "size") and (after["of"] or marks_follow or not after["next"]):
            kind, start = _kind_of(after), after.start("next") if after["next"] else after.end()
        if following and text[start : following.start()].strip() in _TIMES:
            size, start = _length(match[1], unit or following[2]), following.end()
            wall = _length(following[1], following[2] or unit, min)
            yield kind or "size", size
            yield from [("wall", wall)] if wall.mm <= size.mm / 4 else []
            continue
        length = _length(match[1], unit, min if kind == "wall" else max)
        if kind or unit == "mm" or length.is_in_inches:
            yield kind or "size", length
        elif not re.search(r"[a-z/-]$", before.removesuffix("pe")):
            yield "bare", length


@lru_cache(maxsize=4096)
def described(cell: Cell) -> Described:
    """The diameters and the wall that a text names. A length without a unit is in mm."""
    text = _OTHER_NUMBERS.sub(" ; ", SDR.sub(" ; ", words(cell)))
    lengths = [(kind, length) for kind, length in _marked_lengths(text) if length.mm]
    # Of a size in both inches and mm, the one in mm is exact.
    lengths.sort(key=lambda pair: pair[1].is_in_inches)
    found = {kind: length for kind, length in reversed(lengths) if kind not in ("size", "bare")}
    sizes = [length for kind, length in lengths if kind == "size"]
    for wall in (x for x in sizes if x.mm < _LEAST_DIAMETER and not x.is_in_inches):
        found.setdefault("wall", wall)
    sizes = [x for x in sizes if x.mm >= _LEAST_DIAMETER or x.is_in_inches]
    is_pipe = names_a_material(words(cell)) or SDR.search(words(cell))
    if is_pipe and not sizes and found.keys() <= {"wall"}:
        bare = (length for kind, length in lengths if kind == "bare")
        sizes = [x for x in bare if x.mm >= 20 and is_trade_size(x.mm)]
    # A length far from the pipe's other sizes is something else, such as the width of a trench.
    if nominal := found.get("nominal"):
        sizes = [x for x in sizes if 0.7 < x.mm / nominal.mm < 1.7]
    if sizes and all(x.is_in_inches > sizes[0].is_in_inches or x == sizes[0] for x in sizes):
        found["size"] = sizes[0]
    return Described(**found)


def describes_a_size(cell: Cell) -> bool:
    """Whether a cell has words, and a diameter among them."""
    has_words = isinstance(cell, str) and re.search(r"[^\W\d]{2}|[øØ⌀]", cell)
    return bool(has_words and described(cell).diameter)


def is_fitting(cell: Cell) -> bool:
    """Whether a description is of a bend, a valve or the like, and not of a pipe that has one."""
    return bool(_FITTING.search(_WITH.split(words(cell))[0]))
