"""Guesses which columns of a price list hold diameters and prices, when headers do not say.

The guess comes from the values and their units. It is only ever printed: the user confirms it by
naming the columns.
"""

import re
from itertools import combinations
from math import isclose, log
from statistics import correlation, median
from typing import NamedTuple

from netopt.errors import InputError, some_of
from netopt.io.prices.header_row import is_figure
from netopt.io.prices.headers import BORES, MONEY, PER, length_in, words
from netopt.io.prices.numbers import decimal_mark_of, readings, split_fraction, split_number
from netopt.io.prices.sheets import MOST_COLUMNS, Cell
from netopt.io.prices.table import PriceTable
from netopt.io.prices.trade_sizes import is_trade_size

_CURRENCY = re.compile(rf"(?<![a-z])(?:{MONEY})(?![a-z])")
_ROWS_SEEN = 200
_PRICED_LENGTH = (
    "A price is per metre (per foot in US units) unless the list or --price-per names a length."
)
# What part of a pipe's outside diameter its bore and its wall can be.
_SHARES = {"diameter": (0.6, 0.995), "wall": (0.015, 0.2)}


class _Column(NamedTuple):
    """A price list's column of numbers, by line. `text` holds its header and one of its cells."""

    position: int
    values: dict[int, float]
    text: str

    @property
    def has_currency(self) -> bool:
        return bool(_CURRENCY.search(self.text))

    @property
    def is_in_diameter_unit(self) -> bool:
        return (length_in(self.text) or 1) < 0.1 and not self.has_currency

    @property
    def trade_share(self) -> float:
        """The share of the values that are usual pipe sizes."""
        return sum(map(is_trade_size, self.values.values())) / len(self.values)

    @property
    def is_row_number(self) -> bool:
        """Whether it counts up by one, as row numbers and article numbers do."""
        values = list(self.values.values())
        counts_up = values == [values[0] + n for n in range(len(values))]
        return counts_up and len(values) > 2 and not (self.is_in_diameter_unit or self.has_currency)

    def paired_with(self, other: "_Column") -> list[tuple[float, float]]:
        return [(x, other.values[line]) for line, x in self.values.items() if line in other.values]


def _digits(cell: Cell) -> str:
    if isinstance(cell, float):
        return f"{cell:.6f}"
    if fraction := split_fraction(cell):
        return f"{fraction[0]:.6f}"
    parts = split_number(re.split(r"(?<=\d) ?[x×] ?(?=\d)", cell)[0]) if is_figure(cell) else None
    return parts[0] if parts else "x"


def columns_of_numbers(table: PriceTable) -> dict[int, _Column]:
    """The columns in which most cells are positive numbers, by position."""
    found, rows = {}, table.rows[:_ROWS_SEEN]
    for n, header in enumerate(table.units[:MOST_COLUMNS]):
        digits = {line: _digits(cells[n]) for line, cells in rows}
        mark = decimal_mark_of(digits.values()) or "."
        read = {line: readings(text) for line, text in digits.items()}
        values = {line: x.get(mark) or max(x.values(), default=0) for line, x in read.items()}
        values = {line: x for line, x in values.items() if 0 < x < 1e15}
        if 2 * len(values) > len(rows):
            sample = next(cells[n] for line, cells in rows if line in values)
            found[n] = _Column(n, values, f"{header} {words(sample)}")
    return found


def _rise(column: _Column, diameters: _Column | None) -> float:
    """The correlation, from -1 to 1, of the logarithms of the values and of the diameters."""
    pairs = [(log(x), log(d)) for x, d in column.paired_with(diameters)] if diameters else []
    xs, ds = [x for x, _ in pairs], [d for _, d in pairs]
    return correlation(xs, ds) if len(set(xs)) > 1 and len(set(ds)) > 1 else 0.0


def _rises_as_a_price(column: _Column, diameters: _Column) -> bool:
    """Whether a column rises as prices do: faster than the diameter, slower than its cube."""
    if _rise(column, diameters) < 0.9:
        return False
    own, theirs = (
        log(max(c.values.values()) / min(c.values.values())) for c in (column, diameters)
    )
    return 1.1 < own / theirs < 3


def _is_share(column: _Column, outside: _Column, role: str) -> bool:
    """Whether a column could be the inside diameter or the wall (`role`) of these outsides."""
    low, high = _SHARES[role]
    pairs = column.paired_with(outside)
    return bool(pairs) and all(low < x / d < high for x, d in pairs)


def _parts_of(total: _Column, columns: list[_Column]) -> tuple[_Column, ...]:
    """The two or three columns whose sum is the total, such as supply and laying, if any."""
    others = [column for column in columns[:8] if column is not total]
    for parts in (*combinations(others, 2), *combinations(others, 3)):
        if all(
            isclose(x, sum(part.values.get(line, 0) for part in parts), rel_tol=1e-3)
            for line, x in total.values.items()
        ):
            return parts
    return ()


def parts_of(table: PriceTable, total: int) -> list[int]:
    """The positions of the columns whose sum is the column `total`."""
    columns = columns_of_numbers(table)
    money = [c for n, c in columns.items() if table.meanings[n] in (None, "cost", "laying", "kind")]
    return [part.position for part in _parts_of(columns[total], money)] if total in columns else []


def likeliest_price(table: PriceTable, positions: list[int]) -> int:
    """Choose among price columns: the one that is the sum of the others, or else the first."""
    return next((n for n in positions if parts_of(table, n)), positions[0])


def _diameters_among(columns: list[_Column]) -> tuple[_Column, str] | None:
    """The column most likely to hold diameters, and the reason."""

    def likelihood(column: _Column) -> tuple[float, bool]:
        values = column.values.values()
        varies = len(set(values)) > 1
        is_priced = any(_rises_as_a_price(other, column) for other in columns)
        score = 2 * column.is_in_diameter_unit + column.trade_share + varies + 1.5 * is_priced
        return score, median(values) >= 40

    possible = [
        column
        for column in columns
        if not (column.has_currency or PER.search(re.sub(r"\d/\d", "", column.text)))
        and max(column.values.values()) <= 4000
    ]
    if not possible:
        return None
    best = max(possible, key=likelihood)
    if best.trade_share > 0.5:
        return best, "its values are usual pipe sizes"
    return best, "its unit fits" if best.is_in_diameter_unit else "its values could be pipe sizes"


def _prices_among(
    table: PriceTable, columns: list[_Column], diameters: _Column | None
) -> tuple[_Column, str] | None:
    """The column most likely to hold prices, and the reason."""
    possible = [column for column in columns if not column.is_in_diameter_unit]
    possible = [column for column in possible if column.has_currency] or possible
    if not possible:
        return None
    if total := next((c for c in possible if parts_of(table, c.position)), None):
        return total, "it is the sum of other columns"
    # Prices mostly stand to the right of weights and article numbers.
    best = max(possible, key=lambda column: (_rise(column, diameters) > 0.5, column.position))
    if best.has_currency:
        return best, "it names a currency"
    rises = _rise(best, diameters) > 0.5
    return best, "its values rise with the diameter" if rises else "its values could be prices"


class _Proposal:
    """A guess at what the columns of a price list hold.

    `roles` has the position and the reason for each role that a column seems to have.
    """

    def __init__(self, table: PriceTable, bore: int | None, has_price: bool) -> None:
        columns = columns_of_numbers(table)
        self.unused = {
            n: c
            for n, c in columns.items()
            if table.meanings[n] in (None, "name") and not c.is_row_number
        }
        self.roles: dict[str, tuple[int, str]] = {}
        if bore is None:
            diameters = self._take("diameter", _diameters_among(list(self.unused.values())))
        else:
            diameters = columns.get(bore)
        if not has_price:
            # "EP" is a wall in French but a price in German, and only the values tell which.
            for n in table.meaning("wall"):
                if n in columns and not (diameters and _is_share(columns[n], diameters, "wall")):
                    self.unused[n] = columns[n]
            self._take("cost", _prices_among(table, list(self.unused.values()), diameters))
        if bore is None and diameters:
            self._allow_for_walls(diameters, bool(table.meaning("wall", "sdr")))

    def _take(self, role: str, found: tuple[_Column, str] | None) -> _Column | None:
        if found is None:
            return None
        self.roles[role] = found[0].position, found[1]
        return self.unused.pop(found[0].position)

    def _allow_for_walls(self, diameters: _Column, has_wall: bool) -> None:
        """Take the diameters as outside ones if another column looks like the bore or wall."""
        others = list(self.unused.values())
        if bore := next((c for c in others if _is_share(c, diameters, "diameter")), None):
            self._take("diameter", (bore, "its values are a little under the pipe sizes"))
            return
        walls = (c for c in others if c.is_in_diameter_unit and _is_share(c, diameters, "wall"))
        wall = None if has_wall else next(walls, None)
        if wall or has_wall:
            self.roles = {"outside": self.roles.pop("diameter"), **self.roles}
        if wall:
            self._take("wall", (wall, "its values are a small part of the diameter"))


def check_columns(table: PriceTable, descriptions: int | None) -> None:
    """Refuse a list that lacks its diameters or its prices, and propose a reading if one fits."""
    said = [
        table.user_columns[role] for role in ("diameter", "outside") if role in table.user_columns
    ]
    bore = next(iter([*said, *table.meaning(*BORES)]), descriptions)
    has_price = "cost" in table.user_columns or "cost" in table.meanings
    if bore is None or not has_price:
        raise _refusal(table, bore, has_price)


def _refusal(table: PriceTable, bore: int | None, has_price: bool) -> InputError:
    """The error for a list with unknown columns, with the guess and how to confirm it."""
    proposal = _Proposal(table, bore, has_price)
    roles = proposal.roles
    missing = (["diameter"] if bore is None else []) + (["price"] if not has_price else [])
    cause = (
        f"no header is recognised as a {' or a '.join(missing)}"
        if table.has_header
        else "it has no header row"
    )
    found = {"diameter": "diameter" in roles or "outside" in roles, "price": "cost" in roles}
    if lacking := [what for what in missing if not found[what]]:
        return table.error(
            f"{cause}, and no column's values look like {lacking[0]}s. Add such a column or, if"
            " there is one, name it with `columns` or --catalog-column"
        )
    lines = [f"{cause}. The columns look like this:"]
    lines += [f"  {role}: '{table.name(n)}', as {reason}" for role, (n, reason) in roles.items()]
    if proposal.unused:
        names = some_of(f"'{table.name(n)}'" for n in proposal.unused)
        lines.append(f"  other columns of numbers: {names}")
    if "cost" in roles:
        lines.append(_PRICED_LENGTH)
    advice = table.say_columns(**{role: n for role, (n, _) in roles.items()})
    return table.error("\n".join([*lines, f"If that is right, confirm it:{advice}"]))
