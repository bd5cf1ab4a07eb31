"""Copies an array within a kernel."""

from typing import Any

import numba
from numba.core import cgutils


@numba.extending.intrinsic
def copy_row(typing: Any, out: Any, row: Any) -> Any:
    """Fill `out` from an array of its type and length. For short rows, a loop is much slower."""
    if out.dtype != row.dtype or {out.layout, row.layout} != {"C"}:
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target = context.make_array(out)(context, builder, values[0])
        source = context.make_array(row)(context, builder, values[1])
        cgutils.raw_memcpy(builder, target.data, source.data, target.nitems, target.itemsize)
        return context.get_dummy_value()

    return numba.types.none(out, row), generate
