"""`LaneArray`: an array whose rows are floats for one solve, or vectors for many at once.

So one kernel serves both. In a kernel, `array[row]` is a float or a `Vector`, `array[row, lane]` is
a float, and `len(array)` is the number of rows. No index is checked.
"""

import operator
from copy import copy
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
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

from netopt_plugins.numerics.simd.vector import FLOATS, VECTOR, WIDTH, as_vector

_CACHE_LINE = 64
_FLOAT_BYTES = 8
_INDEX = ir.IntType(64)


class LaneArray:
    """Zeros in at least so many rows, each of 1 or `WIDTH` lanes. `values` has them for Python."""

    def __init__(self, rows: int, lanes: int) -> None:
        size = -(-rows * lanes // WIDTH) * WIDTH
        memory = np.zeros(size + _CACHE_LINE // _FLOAT_BYTES)
        first = -memory.ctypes.data % _CACHE_LINE // _FLOAT_BYTES
        self.values = memory[first : first + size].reshape(-1, lanes)

    def lane(self, number: int) -> "LaneArray":
        """One lane, as an array of floats in the same memory. It has no `vectors`."""
        own = copy(self)
        own.values = self.values[:, number : number + 1]
        return own

    # These three only tell type checkers what kernels may do.
    def __getitem__(self, index: Any) -> Any: ...
    def __setitem__(self, index: Any, value: Any) -> None: ...
    def __len__(self) -> int:
        return len(self.values)


class _LaneArrayType(types.Type):  # type: ignore[misc]
    def __init__(self, lanes: int, floats_per_row: int) -> None:
        self.lanes, self.floats_per_row = lanes, floats_per_row
        super().__init__(f"LaneArray{lanes}of{floats_per_row}")

    def item(self, index: Any) -> Any:
        """The type of what this type of index selects."""
        return VECTOR if self.lanes > 1 and isinstance(index, types.Integer) else types.float64


@register_model(_LaneArrayType)
class _Model(models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LaneArrayType) -> None:
        members = [("data", types.CPointer(types.float64)), ("rows", types.int64)]
        super().__init__(manager, kind, members)


@typeof_impl.register(LaneArray)
def _type_of(array: LaneArray, context: Any) -> _LaneArrayType:
    return _LaneArrayType(array.values.shape[1], array.values.strides[0] // _FLOAT_BYTES)


def _pack(context: Any, builder: Any, kind: _LaneArrayType, data: Any, rows: Any) -> Any:
    own = context.make_helper(builder, kind)
    own.data, own.rows = data, rows
    return own._getvalue()


@unbox(_LaneArrayType)
def _from_python(kind: _LaneArrayType, array: Any, c: Any) -> NativeValue:
    values, table = c.pyapi.object_getattr_string(array, "values"), types.float64[:, ::1]
    native = c.unbox(table, values)
    c.pyapi.decref(values)
    own = c.context.make_array(table)(c.context, c.builder, native.value)
    rows = c.builder.extract_value(own.shape, 0)
    return NativeValue(_pack(c.context, c.builder, kind, own.data, rows), is_error=native.is_error)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Generate the address of `array[row]` or of `array[row, lane]`."""
    (array, index), data = kinds[:2], builder.extract_value(values[0], 0)
    if isinstance(index, types.Integer):
        row, lane = context.cast(builder, values[1], index, types.int64), _INDEX(0)
    else:
        parts = (builder.extract_value(values[1], n) for n in range(2))
        typed = zip(parts, index, strict=True)
        row, lane = (context.cast(builder, *own, types.int64) for own in typed)
    address = builder.gep(data, [builder.add(builder.mul(row, _INDEX(array.floats_per_row)), lane)])
    return builder.bitcast(address, FLOATS.as_pointer()) if array.item(index) == VECTOR else address


@type_callable(operator.getitem)
def _item_type(context: Any) -> Any:
    return lambda array, index: array.item(index) if isinstance(array, _LaneArrayType) else None


@type_callable(operator.setitem)
def _assignment_type(context: Any) -> Any:
    return lambda array, index, value: types.none if isinstance(array, _LaneArrayType) else None


@type_callable(len)
def _length_type(context: Any) -> Any:
    return lambda array: types.int64 if isinstance(array, _LaneArrayType) else None


@lower_builtin(operator.getitem, _LaneArrayType, types.Any)
def _load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature.args, values), align=_FLOAT_BYTES)


@lower_builtin(operator.setitem, _LaneArrayType, types.Any, types.Any)
def _store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, index, kind = signature.args
    if array.item(index) == VECTOR:
        value = as_vector(context, builder, kind, values[2])
    else:
        value = context.cast(builder, values[2], kind, types.float64)
    builder.store(value, _address(context, builder, signature.args, values), align=_FLOAT_BYTES)
    return context.get_dummy_value()


@lower_builtin(len, _LaneArrayType)
def _length(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_value(values[0], 1)


@intrinsic
def lanes_of(typing: Any, array: Any) -> Any:
    """The number of lanes in each row of a `LaneArray`."""
    return types.int64(array), lambda *_: _INDEX(array.lanes)


@intrinsic
def vectors(typing: Any, array: Any) -> Any:
    """The same memory as rows of vectors. An array of one lane gives `WIDTH` rows to each."""
    kind = _LaneArrayType(WIDTH, WIDTH)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, rows = (builder.extract_value(values[0], n) for n in range(2))
        return _pack(context, builder, kind, data, builder.sdiv(rows, _INDEX(WIDTH // array.lanes)))

    return kind(array), generate


@intrinsic
def gather(typing: Any, array: Any, rows: Any, number: Any) -> Any:
    """Vector `number` of what `vectors` would give for `array[rows]`, without making that array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        table, count = context.make_array(rows)(context, builder, values[1]), WIDTH // array.lanes
        first = builder.mul(context.cast(builder, values[2], number, types.int64), _INDEX(count))
        vector, item = FLOATS(ir.Undefined), types.none(array, rows.dtype)
        for offset in range(count):
            row = builder.load(builder.gep(table.data, [builder.add(first, _INDEX(offset))]))
            loaded = _load(context, builder, item, (values[0], row))
            if count == 1:
                return loaded
            vector = builder.insert_element(vector, loaded, _INDEX(offset))
        return vector

    return VECTOR(array, rows, number), generate


@intrinsic
def column(typing: Any, table: Any, first: Any, number: Any) -> Any:
    """`table[first : first + WIDTH, number]` as a vector. Past the end, the last row repeats."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array, vector = context.make_array(table)(context, builder, values[0]), FLOATS(ir.Undefined)
        last = builder.sub(builder.extract_value(array.shape, 0), _INDEX(1))
        for lane in range(WIDTH):
            row = builder.add(values[1], _INDEX(lane))
            index = [builder.select(builder.icmp_signed("<", row, last), row, last), values[2]]
            address = cgutils.get_item_pointer(context, builder, table, array, index)
            vector = builder.insert_element(vector, builder.load(address), _INDEX(lane))
        return vector

    return VECTOR(table, types.int64, types.int64), generate
