"""Names the columns of numbers in a price list that were not used."""

import re
from collections.abc import Collection

from netopt.errors import warn
from netopt.io.prices.column_guesses import parts_of
from netopt.io.prices.header_row import is_figure
from netopt.io.prices.headers import BORES
from netopt.io.prices.ratings import rating_column
from netopt.io.prices.table import PriceTable, shown
from netopt.io.prices.user_overrides import Layout

_ARTICLE_NUMBER = re.compile(
    r"^(item|art\w*|cod\w*|kod|ref\w*|pos\w*|sku|ean|gtin|cikkszam|#|n[or°]?)\W*$"
    r"|\b(code|codigo|codice|nr|no|number)\W*$|nummer"
)


def _has_numbers(table: PriceTable, position: int) -> bool:
    """Whether at least half of a column's filled cells are numbers."""
    texts = (shown(cells[position]).strip("+-% ") for _, cells in table.rows)
    figures = [is_figure(text) for text in texts if text]
    return 0 < len(figures) <= 2 * sum(figures)


def _is_settled(table: PriceTable, layout: Layout, position: int) -> bool:
    """Whether the user has chosen against a column, or another one makes it needless."""
    meaning = table.meanings[position]
    role = "rating" if position == rating_column(table) else meaning
    role = "per" if meaning == "length" else role
    return role in layout.columns or meaning in (*BORES, "wall", "sdr")


def _is_article_number(table: PriceTable, position: int) -> bool:
    """Whether a column only numbers the rows, by its header or by counting from 1."""
    texts = [shown(cells[position]) for _, cells in table.rows]
    counts = position == 0 and len(texts) > 2 and texts == [str(n + 1) for n in range(len(texts))]
    return counts or bool(_ARTICLE_NUMBER.search(table.units[position]))


def report_unused(
    table: PriceTable, layout: Layout, used: Collection[int | None], cost: int
) -> str:
    """Warn of the unused columns that may matter, and give the words that name all of them."""
    unused = [n for n in range(len(table.header)) if n not in used and _has_numbers(table, n)]
    parts = parts_of(table, cost)
    doubtful = [
        f"'{table.name(n)}'"
        for n in unused
        if not (n in parts or _is_settled(table, layout, n)) and not _is_article_number(table, n)
    ]
    if doubtful:
        remedy = (
            "If a column holds the roughness, the wall or the cost of laying, for example, give it"
            " its role with `columns` or --catalog-column"
        )
        warn(table.error(f"the numbers in {', '.join(doubtful)} are not used. {remedy}").faults[0])
    names = ", ".join(f"'{table.name(n)}'" for n in unused)
    return f"; not used: {names}" if unused else ""
