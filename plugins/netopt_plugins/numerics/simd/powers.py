"""The logarithm and the exponential to base 2 of a `Vector`, good to 13 digits."""

import math

from netopt.kernels import inlined
from netopt_plugins.numerics.simd.vector import (
    Vector,
    nearest_power_of_two,
    polynomial,
    split_exponent,
)

# log₂ m = 2/ln 2 · (s + s³/3 + s⁵/5 + …), where s = (m − 1)/(m + 1).
_LOG_SERIES = tuple(2 / math.log(2) / (2 * n + 1) for n in range(8))
_EXP_SERIES = tuple(math.log(2) ** n / math.factorial(n) for n in range(12))
_GREATEST_EXPONENT = 1000.0


@inlined
def log2(x: Vector) -> Vector:
    """The logarithm to base 2. It has no meaning in a lane that is not positive and finite."""
    mantissa, exponent = split_exponent(x)
    s = (mantissa - 1) / (mantissa + 1)
    return exponent + s * polynomial(s * s, _LOG_SERIES)


@inlined
def exp2(x: Vector) -> Vector:
    """2 to the power x, with x held within ±1000."""
    power, rest = nearest_power_of_two(min(max(x, -_GREATEST_EXPONENT), _GREATEST_EXPONENT))
    return power * polynomial(rest, _EXP_SERIES)
