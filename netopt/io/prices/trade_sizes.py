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
