"""The user's settings for reading a price list, and the advice in errors on how to give them."""

import json
from collections.abc import Mapping, Sequence

from attrs import field, frozen

ROLES = (
    "diameter",
    "outside",
    "wall",
    "sdr",
    "cost",
    "per",
    "roughness",
    "label",
    "carbon",
    "rating",
    "laying",
)
NONE = "none"

Rows = Mapping[str, str | float | Sequence[str | float]] | str


@frozen(kw_only=True)
class Layout:
    """How to read a price list: the keyword arguments of `read_catalog`."""

    sheet: str | None = None
    columns: Mapping[str, str | int] = field(factory=dict)
    rows: Rows | None = None
    price_per: float | str | None = None


def _quoted(text: object) -> str:
    return json.dumps(str(text), ensure_ascii=False)


def _either(key: str, flag: str) -> str:
    """Two lines of advice: the key for a problem file, and the same as a flag."""
    return f"\n  in the problem file's catalog:  {key}\n  or as a flag:  {flag}"


def say_sheet(name: str) -> str:
    return _either(f"sheet = {_quoted(name)}", f"--catalog-sheet {_quoted(name)}")


def say_columns(new: Mapping[str, object], known: Mapping[str, object]) -> str:
    """Advice on how to name the `new` columns.

    Flags add to the `known` ones. A problem file has one key for all, so that repeats them.
    """
    keys = ", ".join(f"{role} = {_quoted(name)}" for role, name in {**known, **new}.items())
    flags = (f"--catalog-column {_quoted(f'{role}={name}')}" for role, name in new.items())
    return _either(f"columns = {{ {keys} }}", " ".join(flags))


def say_rows(header: object, value: object) -> str:
    return _either(
        f"rows = {{ {_quoted(header)} = {_quoted(value)} }}",
        f"--catalog-rows {_quoted(f'{header}={value}')}",
    )


def say_lines(first: int, last: int) -> str:
    return _either(f'rows = "{first}-{last}"', f"--catalog-rows {first}-{last}")


def say_price_per(length: str) -> str:
    return _either(f"price_per = {_quoted(length)}", f"--price-per {_quoted(length)}")
