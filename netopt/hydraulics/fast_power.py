"""A fast x^0.852 for the Hazen-Williams law, on which most of a solve's time is spent.

One table gives the power of the float's binary exponent, and another that of the leading bits of
its mantissa. A short binomial series corrects for the other bits.
"""

import numpy as np

from netopt.hydraulics.compiling import inlined

EXPONENT = 1.852 - 1

_MANTISSA_BITS = np.uint64(52)
_SLICE_BITS = 7
_SLICES = 1 << _SLICE_BITS
_SLICE_SHIFT = np.uint64(52 - _SLICE_BITS)
_SLICE_MASK = np.uint64(_SLICES - 1)
_MANTISSA_MASK = np.uint64((1 << 52) - 1)
_ONE = np.float64(1).view(np.uint64)
_OCTAVE_MASK = np.uint64(2047)
_OF_OCTAVES = 2.0 ** (EXPONENT * (np.arange(2048) - 1023))
_MIDDLES = 1 + (np.arange(_SLICES) + 0.5) / _SLICES
_OF_MIDDLES = _MIDDLES**EXPONENT
_OVER_MIDDLES = 1 / _MIDDLES
# The binomial series of (1 + x)^e.
_C1, _C2, _C3, _C4, _C5 = np.cumprod((EXPONENT - np.arange(5)) / np.arange(1, 6)).tolist()


@inlined
def hazen_williams_power(base: float) -> float:
    """`base` to the power 0.852, good to 15 digits. The base must be positive."""
    bits = np.float64(base).view(np.uint64)
    part = (bits >> _SLICE_SHIFT) & _SLICE_MASK
    x = np.uint64((bits & _MANTISSA_MASK) | _ONE).view(np.float64) * _OVER_MIDDLES[part] - 1
    series = 1 + x * (_C1 + x * (_C2 + x * (_C3 + x * (_C4 + x * _C5))))
    return float(_OF_OCTAVES[(bits >> _MANTISSA_BITS) & _OCTAVE_MASK] * _OF_MIDDLES[part] * series)
