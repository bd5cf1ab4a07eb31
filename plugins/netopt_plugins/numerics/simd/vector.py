"""The `Vector` type of kernels, which holds `WIDTH` floats, and the operations on it.

`+ - * /`, `abs`, `min`, `max`, `<`, `<=` and `>` work lane by lane. A float operand stands for that
value in every lane. A comparison gives a mask for `select` or `any_lane`. `vector[i]` is a float.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16

Vector: TypeAlias = Any
FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_LANE = ir.IntType(32)
_MANTISSA_BITS = 52
_EXPONENT_BIAS = 1023
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD
# Adding this rounds a float to a whole number, which then stands in the last bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS


class _VectorType(types.Type):  # type: ignore[misc]
    """numba's type for an LLVM vector of `WIDTH` floats, or of as many booleans."""


VECTOR, _MASK = _VectorType("Vector"), _VectorType("Mask")


@register_model(_VectorType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        own = FLOATS if kind == VECTOR else ir.VectorType(ir.IntType(1), WIDTH)
        super().__init__(manager, kind, own)


def as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """Generate the code that puts a number in every lane. A vector stays as it is."""
    if kind == VECTOR:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(FLOATS(ir.Undefined), number, _LANE(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_LANE, WIDTH)(None))


def _define(function: Any, result: _VectorType, generate: Callable[..., Any], count: int) -> None:
    """Make a Python operator or built-in function of `count` operands work on vectors."""

    def result_of(*kinds: Any) -> _VectorType | None:
        fits = all(kind == VECTOR or isinstance(kind, types.Number) for kind in kinds)
        return result if fits and VECTOR in kinds else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = zip(signature.args, values, strict=True)
        return generate(builder, *(as_vector(context, builder, *own) for own in operands))

    typer = (lambda a: result_of(a)) if count == 1 else (lambda a, b: result_of(a, b))
    type_callable(function)(lambda context: typer)
    lower_builtin(function, *[_VectorType] * count)(lower)
    if count == 2:
        lower_builtin(function, _VectorType, types.Number)(lower)
        lower_builtin(function, types.Number, _VectorType)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, *operands: getattr(builder, name)(*operands, flags=("contract",))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


def _absolute(builder: Any, x: Any) -> Any:
    bits = builder.and_(builder.bitcast(x, _INTEGERS), _INTEGERS(2**63 - 1))
    return builder.bitcast(bits, FLOATS)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), b, a)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", b, a), b, a)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), VECTOR, _arithmetic(_instruction), 2)
    _define(getattr(operator, f"i{_name}"), VECTOR, _arithmetic(_instruction), 2)
_define(operator.neg, VECTOR, _arithmetic("fneg"), 1)
_define(abs, VECTOR, _absolute, 1)
_define(max, VECTOR, _larger, 2)
_define(min, VECTOR, _smaller, 2)
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">"}.items():
    _define(getattr(operator, _name), _MASK, _comparison(_sign), 2)


@type_callable(operator.getitem)
def _lane_type(context: Any) -> Any:
    return lambda vector, lane: types.float64 if vector == VECTOR else None


@lower_builtin(operator.getitem, _VectorType, types.Integer)
def _lane(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.extract_element(*values)


@intrinsic
def filled(typing: Any, number: Any) -> Any:
    """A vector with this number in every lane."""
    return VECTOR(number), lambda context, builder, _, values: as_vector(
        context, builder, number, values[0]
    )


@intrinsic
def with_lane(typing: Any, vector: Any, lane: Any, number: Any) -> Any:
    """The vector with this number in one lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.insert_element(values[0], values[2], values[1])

    return VECTOR(VECTOR, types.int64, types.float64), generate


@intrinsic
def select(typing: Any, mask: Any, where_true: Any, where_false: Any) -> Any:
    """A vector with each lane from one operand or the other, as the mask says."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = zip(signature.args[1:], values[1:], strict=True)
        return builder.select(values[0], *(as_vector(context, builder, *own) for own in operands))

    return VECTOR(_MASK, where_true, where_false), generate


@intrinsic
def any_lane(typing: Any, mask: Any) -> Any:
    """Whether a mask is true in any lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.is_not_null(builder, builder.bitcast(values[0], ir.IntType(WIDTH)))

    return types.boolean(_MASK), generate


@intrinsic
def split_exponent(typing: Any, x: Any) -> Any:
    """The m between √½ and √2, and the whole number e, for which a positive x is m · 2^e."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits, shift = builder.bitcast(values[0], _INTEGERS), _INTEGERS(_MANTISSA_BITS)
        exponent = builder.ashr(builder.sub(bits, _INTEGERS(_BITS_OF_ROOT_HALF)), shift)
        mantissa = builder.bitcast(builder.sub(bits, builder.shl(exponent, shift)), FLOATS)
        short = builder.trunc(exponent, ir.VectorType(_LANE, WIDTH))
        parts = mantissa, builder.sitofp(short, FLOATS)
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(VECTOR, 2)(VECTOR), generate


@intrinsic
def nearest_power_of_two(typing: Any, x: Any) -> Any:
    """2^e and x − e, for the whole number e that is nearest to x. It must be within ±1022."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fadd(values[0], FLOATS(_ROUNDER)), _INTEGERS)
        whole = builder.sitofp(builder.trunc(bits, ir.VectorType(_LANE, WIDTH)), FLOATS)
        biased = builder.add(bits, _INTEGERS(_EXPONENT_BIAS))
        power = builder.bitcast(builder.shl(biased, _INTEGERS(_MANTISSA_BITS)), FLOATS)
        parts = power, builder.fsub(values[0], whole)
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(VECTOR, 2)(VECTOR), generate


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """c₀ + c₁·x + c₂·x² + … for a tuple of floats, by Estrin's scheme, whose steps can overlap."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        add, multiply, power = _arithmetic("fadd"), _arithmetic("fmul"), values[0]
        numbers = cgutils.unpack_tuple(builder, values[1])
        terms = [as_vector(context, builder, types.float64, number) for number in numbers]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            joined = [add(builder, low, multiply(builder, high, power)) for low, high in pairs]
            terms, power = joined + terms[2 * len(joined) :], multiply(builder, power, power)
        return terms[0]

    return VECTOR(VECTOR, coefficients), generate


@intrinsic
def sqrt(typing: Any, x: Any) -> Any:
    """The square root of each lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind, name = ir.FunctionType(FLOATS, [FLOATS]), f"llvm.sqrt.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return VECTOR(VECTOR), generate
