"""Reads a strategy's name, stages, summary and options, and sets its options from text."""

import inspect
import types
import typing
from collections.abc import Mapping
from typing import Any

import attrs

from netopt.errors import InputError
from netopt.interfaces.term import Term
from netopt.model import Limits, Objective
from netopt.model.terms.wording import WORDINGS, is_limit
from netopt.registry.method import STAGE_VERBS

_BOOLEAN_WORDS = {"true": True, "yes": True, "false": False, "no": False}


def name_of(strategy: object) -> str:
    kind = strategy if isinstance(strategy, type) else type(strategy)
    return str(getattr(strategy, "name", kind.__name__))


def stages_of(strategy: object) -> list[str]:
    """Return the stages whose method, such as `improve`, the strategy has."""
    if isinstance(strategy, Term):
        return ["term"]
    return [s for s, verb in STAGE_VERBS.items() if callable(getattr(strategy, verb, None))]


def term_fault(term: Term) -> str | None:
    """Return what is wrong with the attributes of a plugin's term, or None."""
    declared = typing.get_type_hints(Term)
    for attribute in ("name", "words", "unit"):
        if not isinstance(getattr(term, attribute, None), str):
            return f"its `{attribute}` must be a text"
    for attribute in ("place", "accepts", "when"):
        (literal,) = typing.get_args(declared[attribute])
        if getattr(term, attribute, None) not in (choices := typing.get_args(literal)):
            return f"its `{attribute}` must be one of {', '.join(choices)}"
    if not term.name.isidentifier() or term.name.endswith("_at"):
        return "its `name` must be a key such as max_speed, which does not end in _at"
    if term.name in (*WORDINGS, *attrs.fields_dict(Limits), *attrs.fields_dict(Objective)):
        return f"netopt already uses the name {term.name}"
    if type(term).values is Term.values:
        return "it needs a `values` method"
    if term.when != "always" and not is_limit(term):
        return "only a limit has `when`; start its name with min_ or max_"
    return None


def summary_of(strategy: object) -> str:
    """Return the first line of the strategy's docstring."""
    return (inspect.getdoc(strategy) or "").partition("\n")[0]


def options_of(strategy: object) -> dict[str, Any]:
    """Return a strategy's options as JSON values. A function is given by its name."""
    kind = type(strategy)
    fields = attrs.fields(kind) if attrs.has(kind) else ()
    return {f.alias: _plain(getattr(strategy, f.name)) for f in fields if f.init}


def _plain(value: object) -> object:
    """Convert a value to one that JSON can hold."""
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if abs(value) < float("inf") else str(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return getattr(value, "__qualname__", None) or repr(value)


def with_options(strategy: Any, options: Mapping[str, Any]) -> Any:
    """Copy a strategy with these options set. Each is a value, or the text of one."""
    name, known = name_of(strategy), options_of(strategy)
    for option, value in options.items():
        if option not in known:
            offered = f"Its options are: {', '.join(known)}" if known else "It has no options"
            raise InputError(f"{name} has no option '{option}'. {offered}")
        try:
            typed = _convert(value, _annotation(type(strategy), option))
            strategy = attrs.evolve(strategy, **{option: typed})
        except (TypeError, ValueError) as error:
            cause = error.args[0] if error.args else error
            raise InputError(f"{name}.{option} cannot be {value!r}: {cause}") from error
    return strategy


def _annotation(kind: type, option: str) -> Any:
    """Return the declared type of an option, or else the type of its default."""
    field = next(f for f in attrs.fields(kind) if f.alias == option)
    try:
        declared = typing.get_type_hints(kind).get(field.name)
    except NameError:  # a name that is imported for type checkers alone
        declared = None
    return declared or (Any if field.default in (None, attrs.NOTHING) else type(field.default))


def _convert(value: Any, annotation: Any) -> Any:
    """Convert an option's value or text to its declared type, or raise `ValueError`."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        return _convert_to_any(value, arguments)
    if origin is typing.Literal:
        choices = {str(choice): choice for choice in arguments}
        if str(value) not in choices:
            raise ValueError(f"it must be one of {', '.join(choices)}")
        return choices[str(value)]
    if annotation is bool:
        if str(value).lower() not in _BOOLEAN_WORDS:
            raise ValueError("it must be true or false")
        return _BOOLEAN_WORDS[str(value).lower()]
    if annotation in (int, float):
        return _number(value, annotation)
    if isinstance(value, str) and origin is not None:
        raise ValueError("it can be set from Python only")
    return value


def _convert_to_any(value: Any, annotations: tuple[Any, ...]) -> Any:
    """Convert a value to the first type of a union that accepts it."""
    if type(None) in annotations and str(value).lower() == "none":
        return None
    causes = []
    for annotation in annotations:
        try:
            if annotation is not type(None):
                return _convert(value, annotation)
        except ValueError as error:
            causes.append(str(error))
    raise ValueError(", or ".join(causes))


def _number(value: Any, kind: type) -> float:
    wanted = "it must be a whole number" if kind is int else "it must be a number"
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise ValueError(wanted) from None
    if number != number or (kind is int and not number.is_integer()):
        raise ValueError(wanted)
    return int(number) if kind is int else number
