"""The standard sizes in which pipes are sold, and which are outside diameters of plastic."""

import re
from collections.abc import Sequence

# In millimetres, but for the inches.
_METAL = {15, 20, 25, 32, 40, 50, 60, 65, 80, 100, 125, 150, 200, 250, 300, 350, 400, 450, 500}
_METAL |= {600, 700, 750, 800, 900, 1000, 1100, 1200, 1400, 1500, 1600, 1800, 2000}
_PLASTIC_ONLY = {63, 110, 140, 160, 180, 280, 315, 355, 560, 630, 710}
_PLASTIC = _PLASTIC_ONLY | {20, 25, 32, 40, 50, 75, 90, 125, 200, 225, 250, 400, 450, 500, 800}
_PLASTIC |= {900, 1000, 1200}
_INCHES = {0.5, 0.75, 1, 1.25, 1.5, 2, 2.5, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 30, 36, 42, 48}

_NAMES_PLASTIC = re.compile(
    r"(?<![a-z])([hml]d ?pe|pe(hd|ad|bd|md|ld|x)?|kpe|[ucmo]?pvc[ucmo]?|pp[rh]?)(?![a-z])"
    r"|pol[yi]eth?[yi]len|polythene|pol[yi](vin|prop)|plasti|kunststoff|muanyag"
)
_NAMES_OTHER = re.compile(
    r"iron|steel|ductil|duktil|guss|stahl|fonte|acier|fundi|acero|\baco\b|ghisa|acciaio|acel"
    r"|ontottvas|concre|beton|hormigon"
)
_SHORT_NAMES = re.compile(
    r"\b(dip|(?<!\w )di|ci|ggg|fofo|fd|gi|grp|prfv|prv|gfk|frp|pccp|copper)\b"
)

# The outside diameters of US pipes, in inches. From 14 inches up, an IPS pipe's is its size.
_IPS = {0.5: 0.84, 0.75: 1.05, 1: 1.315, 1.25: 1.66, 1.5: 1.9, 2: 2.375, 2.5: 2.875, 3: 3.5}
_IPS |= {4: 4.5, 5: 5.563, 6: 6.625, 8: 8.625, 10: 10.75, 12: 12.75}
_DIPS = {3: 3.96, 4: 4.8, 6: 6.9, 8: 9.05, 10: 11.1, 12: 13.2, 14: 15.3, 16: 17.4, 18: 19.5}
_DIPS |= {20: 21.6, 24: 25.8, 30: 32.0, 36: 38.3, 42: 44.5, 48: 50.8}


def names_a_material(text: str) -> bool:
    return any(names.search(text) for names in (_NAMES_PLASTIC, _NAMES_OTHER, _SHORT_NAMES))


def is_other_than_plastic(text: str) -> bool:
    """Whether a text names iron, steel or the like, and no plastic before that."""
    found = (names.search(text) for names in (_NAMES_OTHER, _SHORT_NAMES))
    first = min((match.start() for match in found if match), default=None)
    return first is not None and not _NAMES_PLASTIC.search(text[:first])


def is_plastic_outside(size: float) -> bool:
    """Whether plastic pipes are sold with this outside diameter, in millimetres."""
    return size in _PLASTIC | {16, 1400, 1600}


def outside_in_inches(size: float, text: str) -> float | None:
    """The outside diameter of a US pipe, if the text names its system of sizes."""
    if size not in _INCHES | {5}:
        return size
    if re.search(r"\b(dips|ciod|c-?90[059])\b", text):
        return next((outside for own, outside in _DIPS.items() if own == size), None)
    return _IPS.get(size, size) if re.search(r"\b(ips|d-?2241|sch)", text) else None


def is_trade_size(value: float) -> bool:
    """Whether pipes are sold in this size, in millimetres or in inches."""
    return value in _METAL or value in _PLASTIC or value in _INCHES


def are_plastic_outsides(rows: Sequence[tuple[float, str]], common_text: str) -> bool:
    """Whether some of the diameters look like the outside diameters of plastic pipes.

    Each row is a diameter in metres and the row's text. A row's own material wins over the list's.
    Where none is named, the sizes alone must show it.
    """
    sizes = [(round(1000 * d, 3), text) for d, text in rows]
    sizes = [(size, text) for size, text in sizes if not _NAMES_OTHER.search(text)]
    if any(size in _PLASTIC and _NAMES_PLASTIC.search(f"{t} {common_text}") for size, t in sizes):
        return True
    return len({size for size, _ in sizes} & _PLASTIC_ONLY) > 1
