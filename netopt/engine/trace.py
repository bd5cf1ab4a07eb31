"""The trace of a stage: the rows of numbers that its strategy records, thinned as they grow."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from netopt.errors import PluginError

Row = dict[str, float]

MOST_ROWS = 500
# Any further kinds of row are thinned as one.
_MOST_KINDS = 8


def _plain(name: str, value: object) -> float:
    number = value.item() if isinstance(value, np.generic) else value
    if not isinstance(number, int | float):
        raise PluginError(f"run.record takes numbers, but `{name}` is a {type(value).__name__}")
    return number


class _Series:
    """Evenly spaced rows of one kind, with the first and the latest, by their place in a trace."""

    def __init__(self) -> None:
        self.rows: list[tuple[int, Row]] = []
        self._count, self._stride = 0, 1

    def add(self, place: int, row: Row) -> None:
        if (self._count - 1) % self._stride:
            self.rows.pop()  # it was kept only as the latest
        if len(self.rows) == MOST_ROWS:
            self.rows, self._stride = self.rows[::2], 2 * self._stride
        self.rows.append((place, row))
        self._count += 1


class Trace:
    """The rows that the running stage has recorded.

    Rows with the same names are one kind. Each kind is thinned alone, so that the many rows of a
    strategy do not push out the few of its wrapper.
    """

    def __init__(self) -> None:
        self._series: dict[tuple[str, ...], _Series] = defaultdict(_Series)
        self._count = 0

    def add(self, numbers: Mapping[str, object]) -> None:
        row, kind = {name: _plain(name, x) for name, x in numbers.items()}, tuple(numbers)
        if kind not in self._series and len(self._series) >= _MOST_KINDS:
            kind = ()
        self._series[kind].add(self._count, row)
        self._count += 1

    def take(self) -> tuple[Row, ...]:
        """Give the rows in the order in which they came, and begin again."""
        rows = dict(own for series in self._series.values() for own in series.rows)
        self._series.clear()
        return tuple(rows[place] for place in sorted(rows))


class Recording:
    """The part of a `Run` through which a strategy shows what it does."""

    _trace: Trace

    def record(self, **numbers: float) -> None:
        """Add a row to this stage's trace, which the result gives as `Step.trace`.

        Of the rows with the same names, at most 500 are kept: evenly spaced, with the first and the
        last. The rows of `parallel` tasks follow each other, in the order of their items.

        Parameters
        ----------
        **numbers
            Any numbers, in SI units. `Result.plot_story` draws the `cost`, and marks it as
            infeasible if the row has a `violation` above 0 (1 mm in a continuous stage).
        """
        self._trace.add(numbers)
