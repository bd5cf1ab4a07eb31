"""Formats a table as plain text, Markdown or LaTeX."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from netopt.report.wording import text_table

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
