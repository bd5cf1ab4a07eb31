"""Formats a table as plain text, Markdown or LaTeX."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_IN_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "–": "--",
    "†": r"\dag{}",
    "×": r"$\times$",
    "\n": " ",
}
_LONGEST_UNBROKEN = 16


def _in_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", text).replace("\n", " ")


def _in_latex(text: str, may_break: bool = False) -> str:
    """Escape a text. A long name may break into lines, so that a table fits a page."""
    escaped = text.translate(str.maketrans(_IN_LATEX))
    if not (may_break and len(text) > _LONGEST_UNBROKEN):
        return escaped
    broken = re.sub(r"([+:,=])", r"\1\\allowbreak{}", escaped)
    width = "2.3cm" if "=" in text else "4cm"
    return rf"\parbox[t]{{{width}}}{{\raggedright {broken}\strut}}"


def text_table(header: Sequence[str], rows: Iterable[Sequence[str]], word_columns: int) -> str:
    """Columns for a terminal: the first few set to the left, and the figures to the right."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]

    def set_out(line: Sequence[str]) -> str:
        cells = enumerate(zip(line, widths, strict=True))
        return "  ".join(c.ljust(w) if n < word_columns else c.rjust(w) for n, (c, w) in cells)

    return "\n".join(set_out(line).rstrip() for line in lines)


class Table(NamedTuple):
    """A table of text cells. The first `words` columns are aligned left, and the rest right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    words: int

    def text(self) -> str:
        return text_table(*self)

    def markdown(self) -> str:
        head, *body = (
            f"| {' | '.join(map(_in_markdown, row))} |" for row in (self.header, *self.rows)
        )
        rule = "|" + "---|" * self.words + "--:|" * (len(self.header) - self.words)
        return "\n".join([head, rule, *body, ""])

    def latex(self, notes: Sequence[str] = ()) -> str:
        """The table as a LaTeX `tabular`, which needs the booktabs package. Notes go under it."""
        head, *body = (
            " & ".join(_in_latex(cell, n < self.words) for n, cell in enumerate(row)) + r" \\"
            for row in (self.header, *self.rows)
        )
        columns = "l" * self.words + "r" * (len(self.header) - self.words)
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule", *body]
        under = (
            rf"\multicolumn{{{len(columns)}}}{{l}}{{\footnotesize {_in_latex(note)}}} \\"
            for note in notes
        )
        return "\n".join([*lines, r"\bottomrule", *under, r"\end{tabular}", ""])
