"""Converters that let users pass any iterable where the model keeps a tuple."""

from collections.abc import Iterable
from typing import Any, TypeAlias

Point: TypeAlias = tuple[float, float]


def as_tuple(items: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(items)


def as_names(names: Iterable[str] | str) -> tuple[str, ...]:
    """Convert names to a tuple. A single string is one name, not a sequence of letters."""
    return (names,) if isinstance(names, str) else tuple(map(str, names))


def as_points(points: Iterable[Iterable[float]]) -> tuple[Point, ...]:
    return tuple((float(x), float(y)) for x, y in points)


def as_efficiency(given: float | Iterable[Point]) -> float | tuple[Point, ...]:
    return as_points(given) if isinstance(given, Iterable) else given
