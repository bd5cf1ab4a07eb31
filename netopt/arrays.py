"""Names for the array types that netopt passes around."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    """Make a shared array read-only, and return it."""
    array.flags.writeable = False
    return array


def copy_of_records(records: NDArray[Any]) -> NDArray[Any]:
    """Copy a record array as bytes, which is many times faster than numpy's copy by fields."""
    return np.asarray(records.view(np.uint8).copy().view(records.dtype))
