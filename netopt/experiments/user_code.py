"""Finds the source code of a user's modules, so that editing it invalidates saved runs."""

import ast
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path

# Installed packages and netopt's core are identified by their versions, not by their source.
_NOT_THE_USERS = [
    Path(str(folder)).resolve()
    for folder in (
        *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")),
        *site.getsitepackages(),
        site.getusersitepackages(),
        Path(__file__).parents[1],
    )
]


def _spec(name: str) -> ModuleSpec | None:
    """Find a module's spec without importing anything."""
    if spec := getattr(sys.modules.get(name), "__spec__", None):
        return spec  # type: ignore[no-any-return]
    package = name.rpartition(".")[0]
    try:
        if not package:
            return find_spec(name)
        folders = (parent := _spec(package)) and parent.submodule_search_locations
        return PathFinder.find_spec(name, list(folders)) if folders else None
    except (ImportError, ValueError, KeyError):
        return None


def _imported_by(source: bytes, package: str | None) -> Iterator[str]:
    """The names that a source file imports, at its top or inside functions.

    Those after `from ... import` are included, since they may be modules too.
    """
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def user_sources(modules: Iterable[str]) -> dict[str, bytes]:
    """The source of these modules and of those that they import, by module name.

    Installed packages, and names that are not modules, are skipped.
    """
    sources, due, seen = {}, list(modules), {"", "__main__"}
    while due:
        if (name := due.pop()) in seen:
            continue
        seen.add(name)
        due.append(name.rpartition(".")[0])
        if not ((spec := _spec(name)) and spec.has_location and spec.origin):
            continue
        path = Path(spec.origin).resolve()
        if path.is_file() and not any(map(path.is_relative_to, _NOT_THE_USERS)):
            sources[name] = path.read_bytes()
            with suppress(SyntaxError, ValueError, ImportError):  # compiled, or broken
                due += _imported_by(sources[name], spec.parent)
    return dict(sorted(sources.items()))
