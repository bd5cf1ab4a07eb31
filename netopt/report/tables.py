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
    "\n": " ",
}


def _in_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~])", r"\\\1", text).replace("\n", " ")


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

    def latex(self) -> str:
        """The table as a LaTeX `tabular`, which needs the booktabs package."""
        escapes = str.maketrans(_IN_LATEX)
        head, *body = (
            " & ".join(cell.translate(escapes) for cell in row) + r" \\"
            for row in (self.header, *self.rows)
        )
        columns = "l" * self.words + "r" * (len(self.header) - self.words)
        lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", head, r"\midrule", *body]
        return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])
