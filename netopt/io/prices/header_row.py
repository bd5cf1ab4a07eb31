"""Finds a price list's header row: by its words, or else by the rows of figures under it."""

import re
from collections import Counter
from collections.abc import Mapping

from netopt.io.prices.descriptions import describes_a_size
from netopt.io.prices.headers import BORES, LENGTHS, MONEY, meanings_of, words
from netopt.io.prices.sheets import Cell, Row

_FIGURE = re.compile(
    rf"(?:(?:dn|od|d[aei]?|[ø⌀]|{MONEY})\.? ?)?\d[\d.,'’ /x×-]*(?:e[-+]?\d+)?"
    rf"(?:{'|'.join(LENGTHS)}|{MONEY})?\.?(?: ?(?:/|per ).{{1,12}})?"
)
_YEAR = re.compile(r"20[1-9]\d")


def is_figure(cell: Cell) -> bool:
    """Whether the cell is a number, with no more than a unit, a currency or a prefix such as DN."""
    return isinstance(cell, float) or bool(_FIGURE.fullmatch(words(cell)))


def is_column_number(name: str | int) -> bool:
    return bool(re.fullmatch(r"\d{1,3}", str(name)))


def column_position(header: list[Cell], name: str | int) -> int | None:
    """The index of the column that is named by its header, or by its number from 1."""
    wanted = words(str(name)).strip()
    found = (n for n, cell in enumerate(header) if cell != "" and words(cell) == wanted)
    number = int(name) - 1 if is_column_number(name) else -1
    return next(found, number if 0 <= number < len(header) else None)


def header_by_words(rows: list[Row], columns: Mapping[str, str | int]) -> int | None:
    """The index of the first row with headers for both a diameter and a price.

    A header counts if its words are known, or if the user's `columns` name it. A column of
    descriptions counts as one of diameters.
    """
    with_names = []
    for index, (_, cells) in enumerate(rows):
        texts = ["" if is_figure(cell) else cell for cell in cells]
        if sum(bool(re.search(r"[^\W\d]|[€$£⌀]", str(text))) for text in texts) < 2:
            continue
        positions = {role: column_position(texts, name) for role, name in columns.items()}
        named = {role for role, n in positions.items() if n is not None and texts[n] != ""}
        meanings = {*meanings_of(texts), *named}
        if "cost" in meanings and not meanings.isdisjoint(BORES):
            return index
        if {"cost", "name"} <= meanings:
            with_names.append(index)
    return with_names[0] if with_names else None


def header_by_figures(rows: list[Row]) -> tuple[int, bool] | None:
    """The index of the row where a table of figures starts, and whether that row is a header."""
    figures = [
        {n for n, cell in enumerate(cells) if is_figure(cell) or describes_a_size(cell)}
        for _, cells in rows
    ]
    counts = Counter(n for row in figures if len(row) > 1 for n in row)
    numeric = {n for n, count in counts.items() if 2 * count > max(counts.values())}
    first = next((index for index, row in enumerate(figures) if len(row & numeric) > 1), None)
    if first is None:
        return None
    header = None
    for index in reversed(range(first)):
        cells = rows[index][1]
        filled = sum(cells[n] != "" for n in numeric if n < len(cells))
        if header is not None:
            # The row that was found may hold only the units of the row above it.
            is_units = all(len(words(cell)) < 10 for cell in rows[header][1])
            is_units &= any(_is_unit(cell) for cell in rows[header][1])
            return (index if is_units and filled == len(numeric) else header), True
        if any(not _YEAR.fullmatch(words(cells[n])) for n in figures[index] & numeric):
            first = index  # a row of the table that lacks a figure
        elif filled > 1:
            header = index
    return (first, False) if header is None else (header, True)


def _is_unit(cell: Cell) -> bool:
    return bool(re.fullmatch(rf"[(\[]?({'|'.join(LENGTHS)})[)\]]?", words(cell)))
