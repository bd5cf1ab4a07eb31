"""The one way in which netopt compiles a kernel with numba."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event, registry

from netopt import clock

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


class _TolerantCache(caching.FunctionCache):  # type: ignore[misc]
    """A numba cache that is rebuilt if it is damaged, and skipped if it cannot be written."""

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling may raise anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)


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
    function.__qualname__ += f"_{_source_stamp(function)}"
    kernel = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # nowhere to write a cache
        kernel._cache = _TolerantCache(function)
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
    function.__qualname__ += f"_{_source_stamp(function)}"
    return cast(_Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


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
    return cast(_Function, cast(Any, kernel).compile(tuple(map(numba.typeof, arguments))))


def _source_stamp(function: Callable[..., Any]) -> str:
    """A hash of the function's source file and of the kernels that the file imports.

    numba names its cache after the function, and notices edits to that function's file alone.
    """
    imported = sorted(
        value.py_func.__qualname__
        for value in function.__globals__.values()
        if numba.extending.is_jitted(value) and value.py_func.__module__ != function.__module__
    )
    path = Path(function.__code__.co_filename)
    source = path.read_bytes() if path.is_file() else b""
    return hashlib.sha256(source + "".join(imported).encode()).hexdigest()[:8]


@cache
def _announce_once() -> None:
    logging.getLogger("netopt").info("Compiling the numerical kernels. Later runs skip this.")


class _Watcher(event.Listener):  # type: ignore[misc]
    """Calls one function when a numba event starts, and another when it ends."""

    def __init__(self, starting: Callable[[], None], ending: Callable[[], None]) -> None:
        self._starting, self._ending = starting, ending

    def on_start(self, _event: object) -> None:
        self._starting()

    def on_end(self, _event: object) -> None:
        self._ending()


event.register("numba:compile", _Watcher(_announce_once, lambda: None))
# The lock is held while a kernel is compiled, and while one is loaded from the cache.
event.register("numba:compiler_lock", _Watcher(clock.pause, clock.resume))
# numba would otherwise load its own parts under that lock, unseen by a time limit.
registry.cpu_target.target_context.refresh()
