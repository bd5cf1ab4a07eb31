"""Renders the HTML templates. Everything that a user wrote is escaped on the way."""

import re
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup

from netopt.report import wording

_BREAKABLE_WORD = re.compile(r"(\S*\w[^\w\s.,']+\w\S*)")


def _with_whole_ids(text: object) -> Markup:
    """Mark up ids such as J-121, so that a browser does not break them at the hyphen."""
    parts = enumerate(_BREAKABLE_WORD.split(str(text)))
    return Markup("").join(
        Markup('<span class="id">{}</span>').format(p) if n % 2 else p for n, p in parts
    )


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("netopt.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = wording.number
    environment.filters["engineering"] = wording.engineering
    environment.filters["whole_ids"] = _with_whole_ids
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def render(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)
