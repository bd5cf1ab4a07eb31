"""Lets kernels pass a large `NamedTuple` as one pointer, which makes them quicker to compile.

numba would spell out every field of every array in each call, and at each use of the tuple.
"""

from typing import Any, TypeVar

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

_Class = TypeVar("_Class", bound=type)


class _Reference(types.Type):  # type: ignore[misc]
    """numba's type for a pointer to a tuple's fields. A field of this type lies within it."""

    def __init__(self, label: str, fields: dict[str, Any]) -> None:
        self.label, self.fields = label, fields
        super().__init__(f"{label}({', '.join(f'{k}: {kind}' for k, kind in fields.items())})")


def _layout(manager: Any, kind: Any) -> Any:
    """The LLVM type of a tuple's fields in memory, or of one field."""
    if isinstance(kind, _Reference):
        return ir.LiteralStructType([_layout(manager, own) for own in kind.fields.values()])
    return manager[kind].get_value_type()


@register_model(_Reference)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Reference) -> None:
        self._fields = _layout(manager, kind)
        super().__init__(manager, kind, self._fields.as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        """Copy the fields, so that the compiler knows that no write to an array changes them."""
        with builder.goto_entry_block():
            own = builder.alloca(self._fields)
        size = self._fields.as_pointer()(None).gep([ir.IntType(32)(1)]).ptrtoint(cgutils.intp_t)
        cgutils.raw_memcpy(builder, own, value, size, 1, align=8)
        return own


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:
        return kind.fields.get(name)


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, kind: _Reference, value: Any, name: str) -> Any:
    address = cgutils.gep_inbounds(builder, value, 0, list(kind.fields).index(name))
    return address if isinstance(kind.fields[name], _Reference) else builder.load(address)


def _fill(kind: _Reference, given: Any, fields: Any, c: Any) -> Any:
    """Generate the code that reads a Python tuple into `fields`. Its result says if that failed."""
    failed = cgutils.false_bit
    for place, own in enumerate(kind.fields.values()):
        item = c.pyapi.tuple_getitem(given, place)
        address = cgutils.gep_inbounds(c.builder, fields, 0, place)
        if isinstance(own, _Reference):
            failed = c.builder.or_(failed, _fill(own, item, address, c))
        else:
            native = c.unbox(own, item)
            c.builder.store(native.value, address)
            failed = c.builder.or_(failed, native.is_error)
    return failed


@unbox(_Reference)
def _from_python(kind: _Reference, given: Any, c: Any) -> NativeValue:
    fields = cgutils.alloca_once(c.builder, _layout(c.context.data_model_manager, kind))
    return NativeValue(fields, is_error=_fill(kind, given, fields, c))


# The types of arrays and of references are kept, as they take long to make.
_TYPES: dict[object, Any] = {}


def type_of(value: Any) -> Any:
    """numba's type for a value."""
    if type(value) is not np.ndarray:
        return numba.typeof(value)
    key = value.dtype, value.dtype.alignment, value.ndim, value.flags.num
    if key not in _TYPES:
        _TYPES[key] = numba.typeof(value)
    return _TYPES[key]


def _type_of(given: Any, context: Any) -> Any:
    kinds = tuple(map(type_of, given))
    # numba makes each type only once, and the stored reference keeps those of its fields alive.
    if (key := (type(given), *map(id, kinds))) not in _TYPES:
        _TYPES[key] = _Reference(type(given).__name__, dict(zip(given._fields, kinds, strict=True)))
    return _TYPES[key]


def by_reference(cls: _Class) -> _Class:
    """Decorator for a `NamedTuple` of many arrays, which makes kernels that take it compile faster.

    Parameters
    ----------
    cls
        The class. Kernels may then only read its fields by name and pass it on. They cannot unpack,
        make or return one.

    Returns
    -------
    type
        The same class.
    """
    typeof_impl.register(cls)(_type_of)
    return cls
