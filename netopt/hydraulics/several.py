"""`Several`: a list of `by_reference` tuples of one type, which a kernel can index."""

import operator
from collections.abc import Sequence
from typing import Any, Generic, TypeVar

import numba
import numpy as np
from numba import types
from numba.core import cgutils, registry
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
    typeof_impl,
    unbox,
)

from netopt.hydraulics.compiling import compiled, specialised

_Item = TypeVar("_Item")


class Several(Generic[_Item]):
    """The tuples, with their fields laid out once in memory. A kernel checks no index."""

    def __init__(self, items: Sequence[_Item]) -> None:
        (kind,) = {numba.typeof(item) for item in items}
        context = registry.cpu_target.target_context
        size = context.get_abi_sizeof(context.get_value_type(kind).pointee)
        self._items, self.kind = list(items), _SeveralType(kind)
        self._fields = np.zeros((len(items), size), np.uint8)
        self.address = self._fields.ctypes.data
        store = specialised(_store, items[0], 0)
        for item, row in zip(items, self._fields, strict=True):
            store(item, row.ctypes.data)

    def __getitem__(self, index: int) -> _Item:
        return self._items[index]


class _SeveralType(types.Type):  # type: ignore[misc]
    """numba's type for the address of the first tuple's fields. The others follow them."""

    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Several({item})")


@register_model(_SeveralType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _SeveralType) -> None:
        super().__init__(manager, kind, manager[kind.item].get_value_type())


typeof_impl.register(Several)(lambda several, context: several.kind)


@unbox(_SeveralType)
def _from_python(kind: _SeveralType, several: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(several, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(c.builder.bitcast(pointer, c.context.get_value_type(kind)))


@type_callable(operator.getitem)
def _item_type(context: Any) -> Any:
    return lambda several, index: several.item if isinstance(several, _SeveralType) else None


@lower_builtin(operator.getitem, _SeveralType, types.Integer)
def _item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.gep(values[0], [values[1]])


@intrinsic
def _copy_fields(typing: Any, item: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target = builder.inttoptr(values[1], values[0].type)
        cgutils.memcpy(builder, target, values[0], cgutils.intp_t(1))
        return context.get_dummy_value()

    return types.none(item, address), generate


@compiled
def _store(item: object, address: int) -> None:
    _copy_fields(item, address)
