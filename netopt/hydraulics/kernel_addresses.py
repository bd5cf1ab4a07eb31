"""Lets a kernel of the core call a plugin's kernel, though each is compiled and cached alone."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils

from netopt.errors import PluginError
from netopt.hydraulics.compiling import overload_for


def address_of(kernel: Callable[..., Any], arguments: tuple[Any, ...], result: Any) -> int:
    """Compile a kernel for the types of these arguments, and return its address for `call_kernel`.

    `result` is an example of what it must return.
    """
    built, wanted = overload_for(kernel, arguments), numba.typeof(result)
    if built.signature.return_type != wanted:
        raise PluginError(f"the kernel {kernel.__name__} must return a value of type {wanted}")
    return int(built.library.get_pointer_to_function(built.fndesc.llvm_func_name))


@numba.extending.intrinsic
def call_kernel(typing: Any, address: Any, arguments: Any, result: Any) -> Any:
    """In a kernel, call another by its `address_of`, with a tuple of arguments of those types.

    If it raises, the result is 0 or False.
    """
    types = [numba.types.unliteral(own) for own in arguments]
    returned = numba.types.unliteral(result)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, given = context.call_conv, cgutils.unpack_tuple(builder, values[1])
        callee = builder.inttoptr(
            values[0], convention.get_function_type(returned, types).as_pointer()
        )
        status, value = convention.call_function(builder, callee, returned, types, given)
        return builder.select(status.is_error, value.type(0), value)

    return returned(address, arguments, result), generate
