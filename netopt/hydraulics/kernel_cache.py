"""Keeps compiled kernels on disk, and never gives back one that is stale or damaged.

numba's own cache looks at a kernel's file alone. But machine code also holds the constants, record
layouts and helpers of other files, so the stamp here covers whole packages.
"""

import hashlib
import pickle
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from numbers import Number
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, extending, serialize

from netopt import clock

_CHECKSUM_BYTES = 32


def source_stamp(function: Callable[..., Any]) -> str:
    """A hash of all that a kernel's machine code depends on, except its types and the processor."""
    names = function.__globals__
    helpers = [value.py_func for value in names.values() if numba.extending.is_jitted(value)]
    helpers += [v.__wrapped__ for v in names.values() if isinstance(v, extending._Intrinsic)]
    packages = {own.__module__.partition(".")[0] for own in (source_stamp, function, *helpers)}
    own_file = Path(function.__code__.co_filename)
    parts = [
        *(sys.version, numba.__version__, llvmlite.__version__, np.__version__),
        numba.config.BOUNDSCHECK,
        [_package_stamp(package) for package in sorted(packages)],
        # A package is read once. These three notice a module that is edited and reloaded.
        own_file.read_bytes() if own_file.is_file() else b"",
        sorted(own.__qualname__ for own in helpers if own.__module__ != function.__module__),
        list(_constants(function)),
    ]
    return _hash(repr(parts).encode())


def _constants(function: Callable[..., Any]) -> Iterator[object]:
    """The global numbers and arrays that a function names. numba builds them into its code."""
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if isinstance(value, Number):
            yield value
        elif isinstance(value, np.ndarray):
            yield value.tobytes()


@cache
def _package_stamp(name: str) -> str:
    """A hash of a package's source files or, for a lone script, of those in its folder."""
    module = sys.modules.get(name)
    if folders := getattr(module, "__path__", None):
        paths = [path for folder in folders for path in Path(folder).rglob("*.py")]
    elif script := getattr(module, "__file__", None):
        paths = list(Path(script).parent.glob("*.py"))
    else:
        paths = []
    contents = []
    for path in sorted(paths):
        with suppress(OSError):
            contents.append(path.read_bytes())
            if clock.IMPORTED_AT < path.stat().st_mtime <= time.time():
                # This process may hold the file's earlier text, so no other may use its kernels.
                contents.append(uuid.uuid4().bytes)
    return _hash(b"\0".join(contents))


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


class _StampedFiles:
    """One file for each set of argument types and each processor, with a stamp and a checksum."""

    def __init__(self, folder: Path, name: str, stamp: str) -> None:
        self._folder, self._name, self._stamp = folder, name, stamp

    def _path(self, key: tuple[Any, ...]) -> Path:
        types, processor, (_bytecode, closure) = key
        return (
            self._folder / f"{self._name}.{_hash(repr((types, processor, closure)).encode())}.nbc"
        )

    def _checksum(self, content: bytes) -> bytes:
        """It covers the stamp, so a stale file fails it just as a damaged one does."""
        return hashlib.sha256(self._stamp.encode() + content).digest()

    def load(self, key: tuple[Any, ...]) -> object:
        stored = self._path(key).read_bytes()
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != self._checksum(content):
            return None
        stored_key, kernel = pickle.loads(content)
        return kernel if stored_key == key else None

    def save(self, key: tuple[Any, ...], kernel: object) -> None:
        content, path = serialize.dumps((key, kernel)), self._path(key)
        draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}.tmp")
        try:
            draft.write_bytes(self._checksum(content) + content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._name}.*.nbc"):
            path.unlink(missing_ok=True)


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    """A numba cache that is rebuilt if it is stale or damaged, and skipped if it is read-only."""

    def __init__(self, function: Callable[..., Any], stamp: str) -> None:
        super().__init__(function)
        self._cache_file = _StampedFiles(Path(self.cache_path), self._impl.filename_base, stamp)

    def load_overload(self, signature: object, context: object) -> object:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a missing file, or anything that unpickling raises
            return None

    def save_overload(self, signature: object, result: object) -> None:
        with suppress(Exception):
            super().save_overload(signature, result)
