"""Hashes a run's inputs, code included, to tell whether a saved run can be reused.

The hash is the same in every process.
"""

import dis
import hashlib
import inspect
import sys
import types
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from numbers import Number
from pathlib import Path, PurePath

import attrs
import numpy as np

from netopt.experiments.user_code import user_sources

_PLAIN = (str, bytes, Number, range, PurePath, type(None), np.generic)


def fingerprint(*values: object) -> str:
    """A hash of the values, as 16 hexadecimal digits."""
    digest = hashlib.sha256()
    for part in _parts(values, set()):
        digest.update(part.encode(errors="backslashreplace") + b"\0")
    return digest.hexdigest()[:16]


def _parts(value: object, seen: set[int]) -> Iterator[str]:
    """The texts to hash for a value and, recursively, its members."""
    if isinstance(value, _PLAIN):
        yield repr(value)
        return
    yield type(value).__qualname__
    if callable(value) or hasattr(value, "__dict__"):
        if id(value) in seen:
            return
        seen.add(id(value))
    for member in _members(value):
        yield from _parts(member, seen)


def _members(value: object) -> list[object]:
    """The objects that determine what a value is."""
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple | np.ndarray):
        return value.ravel().tolist() if isinstance(value, np.ndarray) else list(value)
    if isinstance(value, set | frozenset):
        return [sorted(map(repr, value))]
    if isinstance(value, type):
        return _class_members(value)
    if isinstance(value, types.FunctionType | types.CodeType | types.MethodType | partial):
        return _code_members(value)
    if isinstance(value, types.ModuleType):
        return [value.__name__, user_sources([value.__name__, *_loaded_under(value)])]
    if isinstance(value, types.BuiltinFunctionType):
        return [value.__name__]
    if attrs.has(kind := type(value)):
        return [type(value), *(getattr(value, f.name) for f in attrs.fields(kind) if f.eq)]
    return [type(value), getattr(value, "__dict__", None) or getattr(value, "__name__", None)]


def _class_members(kind: type) -> list[object]:
    """What to hash for a class.

    For a class in a module, that is its source files. For one in a script or notebook, it is its
    methods.
    """
    if kind.__module__.partition(".")[0] in ("netopt", "builtins"):
        return [kind.__qualname__]
    if kind.__module__ != "__main__":
        imported = user_sources([kind.__module__])
        try:
            return [kind.__qualname__, Path(inspect.getfile(kind)).read_bytes(), imported]
        except (OSError, TypeError):
            pass
    own = [
        (name, _unwrapped(value)) for name, value in vars(kind).items() if _was_written(name, value)
    ]
    return [kind.__qualname__, own, kind.__bases__]


def _unwrapped(member: object) -> object:
    """The function inside a property or a decorated method, or else the member itself."""
    if isinstance(member, property):
        return member.fget
    if isinstance(member, cached_property):
        return member.func
    return member.__func__ if isinstance(member, staticmethod | classmethod) else member


def _was_written(name: str, value: object) -> bool:
    """Whether a class's member is its author's, rather than made by Python or by attrs."""
    if isinstance(value, types.FunctionType):
        file = value.__code__.co_filename
        return not (file.startswith("<attrs") or Path(file).parent.name == "attr")
    return not name.startswith(("__", "_abc"))


def _names_in(code: types.CodeType) -> set[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, types.CodeType))
    return set(code.co_names).union(*map(_names_in, inner))


def _imported_in(code: types.CodeType) -> Iterator[str]:
    module = ""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            yield (module := instruction.argval)
        elif instruction.opname == "IMPORT_FROM":
            yield f"{module}.{instruction.argval}"
        elif isinstance(instruction.argval, types.CodeType):
            yield from _imported_in(instruction.argval)


def _loaded_under(package: types.ModuleType) -> list[str]:
    return [name for name in list(sys.modules) if name.startswith(f"{package.__name__}.")]


def _code_members(value: object) -> list[object]:
    """What to hash for a function: its bytecode, and the values and modules that it uses."""
    if isinstance(value, types.CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, types.MethodType):
        return [value.__func__, value.__self__]
    assert isinstance(value, types.FunctionType)
    names = sorted(_names_in(value.__code__)) if value.__module__ == "__main__" else []
    used = {name: value.__globals__[name] for name in names if name in value.__globals__}
    imported = user_sources([value.__module__ or "", *_imported_in(value.__code__)])
    closure = inspect.getclosurevars(value).nonlocals
    return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, used, imported]
