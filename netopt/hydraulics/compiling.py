"""The one way in which netopt compiles a kernel with numba.

Importing this module also registers two listeners with numba. While numba compiles any code in the
process, they pause netopt's clock and the garbage collector.
"""

import gc
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import Linkage
from numba.core import codegen, compiler, event, registry

from netopt import clock
from netopt.hydraulics.by_reference import type_of
from netopt.hydraulics.kernel_cache import KernelCache, source_stamp

_Function = TypeVar("_Function", bound=Callable[..., Any])

_OPTIONS = {
    "error_model": "numpy",
    "nogil": True,
    # Not all of fastmath: the kernels rely on NaN and infinity.
    "fastmath": {"contract", "reassoc", "arcp", "nsz"},
    # Counting references to arrays would cost more than a small network's whole solve.
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "forceinline": True,
}


class _HelperLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The code of a helper, which is optimised and turned into machine code only in its callers.

    This overrides a private method. If numba renames that, compiling is merely slower.
    """

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for function in self._shared_module.functions:
            if not function.is_declaration and function.linkage == Linkage.external:
                function.linkage = Linkage.linkonce_odr  # so that several callers may include it
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = Linkage.available_externally  # so that no code is made for it


class _HelperCompiler(compiler.Compiler):  # type: ignore[misc]
    """numba's compiler, with a `_HelperLibrary` for the code."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        library = _HelperLibrary(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        return super().compile_extra(function)


def compiled(function: _Function) -> _Function:
    """Decorator that compiles a function with numba at its first call, and caches it on disk.

    Parameters
    ----------
    function
        The function to compile. It must not allocate arrays.

    Returns
    -------
    Callable
        The kernel, which both Python and other kernels can call.
    """
    kernel, stamp = numba.njit(**_OPTIONS)(function), source_stamp(function)
    with suppress(RuntimeError):  # nowhere to write a cache
        kernel._cache = KernelCache(function, stamp)
    # The stamp comes after the cache has its file name, so that new code replaces the old file.
    function.__qualname__ += f"_{stamp}"
    return cast(_Function, kernel)


def inlined(function: _Function) -> _Function:
    """Decorator that compiles a helper which only other kernels call.

    That is quicker to compile than `compiled`.

    Parameters
    ----------
    function
        The function to compile. It must not allocate arrays, and Python must not call it.

    Returns
    -------
    Callable
        The compiled helper.
    """
    function.__qualname__ += f"_{source_stamp(function)}"
    return cast(
        _Function,
        numba.njit(no_cpython_wrapper=True, pipeline_class=_HelperCompiler, **_OPTIONS)(function),
    )


def specialised(kernel: _Function, *arguments: Any) -> _Function:
    """Compile a kernel for fixed argument types, so that calls skip numba's type check.

    That check costs a few microseconds for a kernel that takes many arrays.

    Parameters
    ----------
    kernel
        A function decorated with `compiled`.
    *arguments
        Examples of its arguments. Only their types are used.

    Returns
    -------
    Callable
        The kernel. Call it only with exactly these types, since it no longer checks them.
    """
    return cast(_Function, overload_for(kernel, arguments).entry_point)


def overload_for(kernel: Any, arguments: tuple[Any, ...]) -> Any:
    """numba's result of compiling a kernel for the types of these arguments."""
    types = tuple(map(type_of, arguments))
    if types not in kernel.overloads:
        kernel.compile(types)
    return kernel.overloads[types]


@cache
def _announce_once() -> None:
    logging.getLogger("netopt").info("Compiling the numerical kernels. Later runs skip this.")


_was_collecting: list[bool] = []


def _begin_compiling() -> None:
    """Pause the garbage collector, which would take an eighth of the time."""
    _announce_once()
    _was_collecting.append(gc.isenabled())
    gc.disable()


def _end_compiling() -> None:
    if _was_collecting.pop():
        gc.enable()


class _Watcher(event.Listener):  # type: ignore[misc]
    """Calls one function when a numba event starts, and another when it ends."""

    def __init__(self, starting: Callable[[], None], ending: Callable[[], None]) -> None:
        self._starting, self._ending = starting, ending

    def on_start(self, _event: object) -> None:
        self._starting()

    def on_end(self, _event: object) -> None:
        self._ending()


event.register("numba:compile", _Watcher(_begin_compiling, _end_compiling))
# The lock is held while a kernel is compiled, and while one is loaded from the cache.
event.register("numba:compiler_lock", _Watcher(clock.pause, clock.resume))
# numba would otherwise load its own parts under that lock, unseen by a time limit.
registry.cpu_target.target_context.refresh()
