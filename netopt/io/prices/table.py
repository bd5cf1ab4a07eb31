"""Finds the table in a price list: its sheet, its header, its columns and its rows."""

import re
from collections.abc import Callable, Iterator
from itertools import chain, islice

from netopt.errors import InputError, nearest_hint, some_of
from netopt.io.files import file_error
from netopt.io.prices.descriptions import describes_a_size
from netopt.io.prices.header_row import (
    column_position,
    header_by_figures,
    header_by_words,
    is_column_number,
    is_figure,
)
from netopt.io.prices.headers import BORES, length_in, meanings_of, words
from netopt.io.prices.price_units import is_a_unit
from netopt.io.prices.sheets import Cell, Formula, Row, Sheet, is_workbook, sheets_of
from netopt.io.prices.trade_sizes import names_a_material
from netopt.io.prices.user_overrides import NONE, ROLES, Layout, say_columns, say_lines, say_sheet
from netopt.model.decision_faults import MOST_SIZES
from netopt.model.network import SourceFile

_HEADER_REACH = 100
# Rows may differ in a column that does not matter, and so be one size.
_ROWS_PER_SIZE = 5
# A shell would change these inside double quotes, or a flag would split at them.
_NOT_FOR_A_FLAG = re.compile(r"[`\\!=]|\$[^/) ]|\$$")
_NUMBER_AND_UNIT = re.compile(r"(\d{1,3}) ?\((mm|cm|m|in|ft)\)")


def shown(cell: Cell) -> str:
    """A cell as short text, for a message or a label."""
    return f"{cell:.10g}" if isinstance(cell, float) else cell[:60]


class PriceTable:
    """The table in a price list: its header, the meaning of each column, and its data rows.

    `units` has each column's header, joined with any row of units under it, and normalised.
    `meanings` has the kind of each column, and `user_columns` the position of each that the user
    has named. A list without a header row has a `header` of empty cells, and `line` is that of its
    first row.
    """

    def __init__(self, source: SourceFile, layout: Layout) -> None:
        self._source = source
        self._layout = layout
        self.line = 1
        for role in layout.columns.keys() - set(ROLES):
            raise self.error(f"'{role}' is not a role of a column; use one of: {', '.join(ROLES)}")
        self.sheet, above, (self.line, self.header) = self._find_header()
        self.has_header = any(cell != "" for cell in self.header)
        self.first_line = self.line + self.has_header
        self.remarks = [" ".join(map(_as_text, cells)) for _, cells in above]
        self.units = list(map(words, self.header))
        self.meanings = meanings_of(self.header)
        self.user_columns = {}
        for role, name in layout.columns.items():
            if with_unit := _NUMBER_AND_UNIT.fullmatch(str(name)):
                self.user_columns[role] = self._column(with_unit[1])
                self.units[self.user_columns[role]] = with_unit[2]
            elif name != NONE:
                self.user_columns[role] = self._column(name)
        for position in self.user_columns.values():
            self.meanings[position] = "user"
        self.rows = self._distinct(self._chosen(self._data_rows()))
        # "Source of the price" is no price.
        priced = [n for n in self.meaning("cost") if not _are_words([c[n] for _, c in self.rows])]
        for position in set(self.meaning("cost")) - set(priced) if priced else ():
            self.meanings[position] = None
        for position in self.meaning(None):
            self.meanings[position] = _meaning_by_words([row[position] for _, row in self.rows])

    def error(self, cause: str, line: int | None = None) -> InputError:
        return file_error(self._source.path, cause, line or self.line)

    def name(self, position: int) -> str:
        return shown(self.header[position]) or f"column {position + 1}"

    def key(self, position: int) -> str:
        """What a user can type to name the column: its header if that works, else its number."""
        name = shown(self.header[position])
        works = column_position(self.header, name) == position and name != NONE
        return name if works and not _NOT_FOR_A_FLAG.search(name) else str(position + 1)

    def say_columns(self, **positions: int | None) -> str:
        """The lines that tell a user how to give each role its column, or none."""
        keys = {role: NONE if n is None else self.key(n) for role, n in positions.items()}
        return say_columns(keys, self._layout.columns)

    def meaning(self, *meanings: str | None) -> list[int]:
        """The columns of these meanings that have something in them."""
        found = [n for n, meaning in enumerate(self.meanings) if meaning in meanings]
        return [n for n in found if not self.rows or any(cells[n] != "" for _, cells in self.rows)]

    def only(
        self, role: str, *meanings: str, likeliest: Callable[[list[int]], int] = min
    ) -> int | None:
        """The column that the user has named for the role, or else the one of these meanings.

        Several are refused, with the advice to take the `likeliest`.
        """
        if role in self._layout.columns:
            return self.user_columns.get(role)
        found = self.meaning(*meanings)
        if len(found) > 1:
            names = " and ".join(f"'{self.name(position)}'" for position in found)
            advice = self.say_columns(**{role: likeliest(found)})
            total = " If it is their sum, give one the role `laying`." if role == "cost" else ""
            raise self.error(f"{names} could each be the {role}.{total} Say which:{advice}")
        return found[0] if found else None

    def _column(self, name: str | int) -> int:
        if (position := column_position(self.header, name)) is None:
            hint = nearest_hint(str(name), filter(None, map(shown, self.header)))
            if is_column_number(name) or not self.has_header:
                hint = f"; give a number from 1 to {len(self.header)}"
            raise self.error(f"there is no column '{name}'{hint}")
        return position

    def _find_header(self) -> tuple[Sheet, list[Row], Row]:
        """Find the sheet with the table, the rows above its header, and the header."""
        sheets, wanted = sheets_of(self._source), self._layout.sheet
        if wanted is not None:
            names = [sheet.name for sheet in sheets if sheet.name]
            if not (
                sheets := [
                    sheet for sheet in sheets if sheet.name and words(sheet.name) == words(wanted)
                ]
            ):
                raise self.error(f"there is no sheet '{wanted}'{nearest_hint(wanted, names)}")
        tops = [(sheet, list(islice(sheet.rows, _HEADER_REACH))) for sheet in sheets]
        columns = self._layout.columns
        by_name = {
            role: name
            for role, name in columns.items()
            if not (is_column_number(name) or _NUMBER_AND_UNIT.fullmatch(str(name)))
        }
        # A column's number fits any row, even a title, so it is the last thing to go by.
        found = (
            [
                _split(s, top, n)
                for s, top in tops
                if (n := header_by_words(top, by_name)) is not None
            ]
            or [_split(s, top, *start) for s, top in tops if (start := header_by_figures(top))]
            or [
                _split(s, top, n)
                for s, top in tops
                if (n := header_by_words(top, columns)) is not None
            ]
        )
        if not found:
            raise self.error(
                "it has no table of diameters and prices. Give each size a row, with the two in"
                " cells of their own, set apart by commas, semicolons, tabs or spaces"
            )
        found = [entry for entry in found if not entry[0].is_hidden] or found
        if len(found) > 1 and is_workbook(self._source):
            listed = some_of(f"'{sheet.name}'" for sheet, _, _ in found)
            raise self.error(
                f"the sheets {listed} each have prices. Say which:{say_sheet(found[0][0].name)}"
            )
        return found[0]

    def _data_rows(self) -> Iterator[Row]:
        """The rows of data. Remarks and rows of units go to `remarks` and `units` instead."""
        width, may_be_units = len(self.header), True
        vital = [
            n for n, meaning in enumerate(self.meanings) if meaning in (*BORES, "cost", "user")
        ] or list(range(width))
        if {*BORES, "user"}.isdisjoint(self.meanings):
            vital += [n for n, meaning in enumerate(self.meanings) if meaning == "name"]
        for line, cells in self.sheet.rows:
            if not (filled := [cell for cell in cells if cell != ""]) or cells == self.header:
                continue
            padded = [*cells, *[""] * width][:width]
            is_remark = len(filled) == 1 and re.search(r"[^\W\d]{3}.* |^#", str(filled[0]))
            is_total = re.match(r"(grand |sub)?total|sum(me)?\b|gesamt|osszesen", words(filled[0]))
            if (
                is_total
                or (is_remark and not isinstance(filled[0], Formula))
                or all(padded[n] == "" for n in vital)
            ):
                self.remarks.append(" ".join(map(_as_text, filled)))
            elif may_be_units and _are_units([words(padded[n]) for n in vital]):
                self.units = [
                    f"{own} {words(cell)}".strip()
                    for own, cell in zip(self.units, padded, strict=True)
                ]
            else:
                may_be_units = False
                yield line, [*padded, *(cell for cell in cells[width:] if cell != "")]

    def _chosen(self, rows: Iterator[Row]) -> Iterator[Row]:
        """The rows that the user's `rows` selects."""
        wanted = self._layout.rows or {}
        if isinstance(wanted, str):
            if not re.fullmatch(
                r"\s*\d{1,9}(\s*-\s*\d{1,9})?(\s*,\s*\d{1,9}(\s*-\s*\d{1,9})?)*\s*", wanted
            ):
                raise self.error(
                    f"the rows '{wanted}' must be lines such as 5-20, or a header and a value"
                )
            spans = [list(map(int, part.split("-"))) for part in wanted.split(",")]
            return (row for row in rows if any(span[0] <= row[0] <= span[-1] for span in spans))
        tests = {
            self._column(name): {
                words(str(v) if not isinstance(v, float) else v) for v in _as_list(values)
            }
            for name, values in wanted.items()
        }
        return (
            row for row in rows if all(words(row[1][n]) in values for n, values in tests.items())
        )

    def _distinct(self, rows: Iterator[Row]) -> list[Row]:
        found: dict[tuple[Cell, ...], Row] = {}
        for row in rows:
            found.setdefault(tuple(row[1]), row)
            if len(found) > _ROWS_PER_SIZE * MOST_SIZES:
                raise self.too_many()
        if self._layout.rows and not found:
            raise self.error("no row matches `rows` or --catalog-rows")
        return list(found.values())

    def too_many(self) -> InputError:
        lines = say_lines(self.first_line, self.first_line + MOST_SIZES - 1)
        return self.error(
            f"it has more than the limit of {MOST_SIZES} sizes. Choose which rows to read:{lines}"
        )


def _split(
    sheet: Sheet, top: list[Row], start: int, has_header: bool = True
) -> tuple[Sheet, list[Row], Row]:
    """The sheet with its table's rows alone, the rows above the table, and its header."""
    line, cells = top[start]
    header: list[Cell] = cells if has_header else [""] * len(cells)
    rows = chain(top[start + has_header :], sheet.rows)
    return sheet._replace(rows=rows), top[:start], (line, header)


def _are_words(cells: list[Cell]) -> bool:
    return not any(re.search(r"\d", shown(cell)) for cell in cells)


def _meaning_by_words(cells: list[Cell]) -> str | None:
    """The meaning of a column whose header is unknown, if most cells name a size or a material."""
    names = [c for c in cells if not is_figure(c) or words(c).startswith("dn")]
    if 2 * sum(map(describes_a_size, names)) > len(cells):
        return "name"
    return "kind" if 2 * sum(names_a_material(words(c)) for c in names) > len(cells) else None


def _as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else shown(cell)


def _as_list(values: object) -> list[object]:
    return list(values) if isinstance(values, list | tuple) else [values]


def _are_units(texts: list[str]) -> bool:
    """Whether a row has units and no figures, except one such as that of "EUR/100 m"."""
    has_figure = any(re.search(r"\d", text.partition("/")[0]) for text in texts)
    return not has_figure and any(
        length_in(text) or is_a_unit(text) or "/" in text for text in texts
    )
