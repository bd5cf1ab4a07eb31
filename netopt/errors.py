"""The errors that netopt raises on purpose, and the wording they share."""

import difflib
import warnings
from bisect import bisect_left
from collections.abc import Iterable
from typing import Any

from attrs import field, frozen

MOST_FAULTS_SHOWN = 40
_MOST_COMPARED = 4000


class NetoptError(Exception):
    """Base of every error that netopt raises on purpose.

    If it ends a search that had found a feasible design, `result` has that design.
    """

    result: Any = None


@frozen
class Fault:
    """One thing wrong with the input.

    `subject` is the path to the faulty part of the model, such as ("pipes", "P7") or
    ("limits", "min_pressure"). It lets a file reader add the line.
    """

    cause: str
    subject: tuple[str | int, ...] = field(default=(), kw_only=True)
    file: str | None = field(default=None, kw_only=True)
    line: int | None = field(default=None, kw_only=True)

    def __str__(self) -> str:
        place = [self.file, None if self.line is None else f"line {self.line}"]
        where = ", ".join(part for part in place if part)
        return f"{where}: {self.cause}" if where else self.cause


class InputError(NetoptError, ValueError):
    """The input cannot be used. `faults` holds everything found wrong with it."""

    def __init__(self, *faults: Fault | str) -> None:
        self.faults = tuple(Fault(f) if isinstance(f, str) else f for f in faults)
        super().__init__(*self.faults)

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:MOST_FAULTS_SHOWN]]
        if len(self.faults) > MOST_FAULTS_SHOWN:
            lines.append(f"... and {len(self.faults) - MOST_FAULTS_SHOWN} more faults")
        return "\n".join(lines)


class SolveError(NetoptError):
    """A solver did not converge, so there are no flows or heads to give."""


class PluginError(NetoptError):
    """A strategy broke the contract of its stage."""


class InputWarning(UserWarning):
    """The input is usable, but the user should know how it was taken."""


class PluginWarning(UserWarning):
    """A plugin, or something that it gave, could not be used. The rest goes on."""


def raise_any(faults: Iterable[Fault]) -> None:
    """Raise all the faults as one error, if there are any."""
    if found := list(faults):
        raise InputError(*found)


def warn(note: Fault | str) -> None:
    """Tell the user how usable input was taken."""
    warnings.warn(str(note), InputWarning, stacklevel=3)


def nearest_hint(name: str, known: Iterable[str]) -> str:
    """A clause that names the known word nearest to a mistyped one, or nothing."""
    by_folded = {word.casefold(): word for word in known}
    if len(by_folded) > _MOST_COMPARED:  # only those that sort near it, which is far quicker
        ordered = sorted(by_folded)
        first = max(bisect_left(ordered, name.casefold()) - _MOST_COMPARED // 2, 0)
        by_folded = {word: by_folded[word] for word in ordered[first : first + _MOST_COMPARED]}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0)
    return f"; the nearest is '{by_folded[nearest[0]]}'" if nearest else ""


def some_of(names: Iterable[str], most: int = 10) -> str:
    """The first few names, and how many were left out."""
    listed = list(names)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def missing_extra(purpose: str, package: str, extra: str) -> NetoptError:
    how = f'pip install {package}, or pip install ".[{extra}]" in a clone of netopt'
    return NetoptError(f"{purpose} needs the '{extra}' extra. Install it with: {how}")
