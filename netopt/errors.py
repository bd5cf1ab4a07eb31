"""netopt's exceptions and warnings, and helpers that word their messages."""

import difflib
import warnings
from bisect import bisect_left
from collections.abc import Iterable
from typing import Any

from attrs import field, frozen

MOST_FAULTS_SHOWN = 40
_MOST_COMPARED = 4000


class NetoptError(Exception):
    """The base class of every error that netopt raises on purpose.

    Attributes
    ----------
    result
        If the error ended a search that had found a feasible design, the `Result` of that design.
        Otherwise None.
    """

    result: Any = None


@frozen
class Fault:
    """One thing wrong with the user's input, with its file and line.

    Attributes
    ----------
    cause
        What is wrong, in words.
    subject
        The path to the faulty part of the model, such as `("pipes", "P7")` or `("limits",
        "min_pressure")`. A file reader uses it to find the line.
    file
        The name of the file, if known.
    line
        The line number, if known.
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
    """An error for input that cannot be used. It lists everything found wrong.

    Attributes
    ----------
    faults
        Each thing that is wrong, with its `cause`, and its `file` and `line` where known.
    """

    def __init__(self, *faults: Fault | str) -> None:
        self.faults = tuple(Fault(f) if isinstance(f, str) else f for f in faults)
        super().__init__(*self.faults)

    def __str__(self) -> str:
        lines = [str(fault) for fault in self.faults[:MOST_FAULTS_SHOWN]]
        if len(self.faults) > MOST_FAULTS_SHOWN:
            lines.append(f"... and {len(self.faults) - MOST_FAULTS_SHOWN} more faults")
        return "\n".join(lines)


class SolveError(NetoptError):
    """An error for a hydraulic solve that did not converge, and so has no flows or heads."""


class PluginError(NetoptError):
    """An error for a strategy that broke the contract of its stage."""


class StrategyError(PluginError):
    """A `PluginError` that already names the strategy at fault, so its callers are not blamed."""


class InputWarning(UserWarning):
    """A warning that the input is usable, but that the user should know how it was understood."""


class PluginWarning(UserWarning):
    """A warning that a plugin, or something that it gave, is left out. All else still works."""


def blamed(culprit: str, error: Exception) -> StrategyError | None:
    """Make the error that blames a strategy, such as "solver mine". None if it needs no name."""
    if not isinstance(error, NetoptError):
        return StrategyError(f"{culprit} failed with {type(error).__name__}: {error}")
    if isinstance(error, PluginError) and not isinstance(error, StrategyError):
        return StrategyError(f"{culprit}: {error}")
    return None


def raise_any(faults: Iterable[Fault]) -> None:
    """Raise all the faults as one error, if there are any."""
    if found := list(faults):
        raise InputError(*found)


def warn(note: Fault | str) -> None:
    """Give an `InputWarning`, which tells the user how usable input was understood."""
    warnings.warn(str(note), InputWarning, stacklevel=3)


def nearest_hint(name: str, known: Iterable[str]) -> str:
    """Return "; the nearest is 'x'" for a mistyped name, or "" if no names are known."""
    by_folded = {word.casefold(): word for word in known}
    if len(by_folded) > _MOST_COMPARED:  # only those that sort near it, which is far quicker
        ordered = sorted(by_folded)
        first = max(bisect_left(ordered, name.casefold()) - _MOST_COMPARED // 2, 0)
        by_folded = {word: by_folded[word] for word in ordered[first : first + _MOST_COMPARED]}
    nearest = difflib.get_close_matches(name.casefold(), by_folded, n=1, cutoff=0)
    return f"; the nearest is '{by_folded[nearest[0]]}'" if nearest else ""


def some_of(names: Iterable[str], most: int = 10) -> str:
    """Join the first few names for a message, and say how many were left out."""
    listed = list(names)
    rest = f" and {len(listed) - most} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def missing_extra(purpose: str, package: str, extra: str) -> NetoptError:
    """Make the error that tells the user to install an optional package."""
    how = f'pip install {package}, or pip install ".[{extra}]" in a clone of netopt'
    return NetoptError(f"{purpose} needs the '{extra}' extra. Install it with: {how}")
