"""Names for the array types that netopt passes around."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    """Lock an array that several parties share, and return it."""
    array.flags.writeable = False
    return array


def copy_of_records(records: NDArray[Any]) -> NDArray[Any]:
    """numpy copies a record array field by field, which is many times slower than by bytes."""
    return np.asarray(records.view(np.uint8).copy().view(records.dtype))
