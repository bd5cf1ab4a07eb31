"""The strategies and methods that installed plugins offer."""

import warnings
from collections.abc import Iterable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import pluggy
from attrs import frozen

from netopt.errors import InputError, PluginWarning, nearest_hint
from netopt.registry import hooks
from netopt.registry.introspection import name_of, stages_of
from netopt.registry.method import STAGE_VERBS, Method

# Names that were free in a release. A plugin that had one then must keep it.
_NAMES_PLUGINS_MAY_TAKE = {
    *(("improver", name) for name in ("genetic", "differential-evolution")),
    *(("method", name) for name in ("genetic", "differential-evolution", "nsga2", "prove")),
}


@frozen
class Entry:
    """A strategy with its default options, or a method, and the package that offers it."""

    value: Any
    package: str
    version: str


class Registry:
    """`entries` goes by stage, or "method", and then by name. `faults` says what was left out."""

    def __init__(self, points: Iterable[EntryPoint] = ()) -> None:
        self.entries: dict[str, dict[str, Entry]] = {kind: {} for kind in (*STAGE_VERBS, "method")}
        self.faults: list[str] = []
        # A contested name must go to someone, and installing a package should not change a run.
        for point in sorted(points, key=lambda p: (_package(p) != hooks.PROJECT, _package(p))):
            try:
                self.add(point.load(), _package(point), point.dist.version if point.dist else "")
            except (Exception, SystemExit) as error:
                cause = f"{type(error).__name__}: {error}"
                self.faults.append(f"{_package(point)}: plugin '{point.name}' failed: {cause}")

    def add(self, plugin: object, package: str, version: str = "") -> None:
        # A manager each, as pluggy would drop a second plugin of a name, or all after a failure.
        manager = pluggy.PluginManager(hooks.PROJECT)
        manager.add_hookspecs(hooks)
        manager.register(plugin)
        manager.check_pending()
        strategies = [kind() for found in manager.hook.netopt_strategies() for kind in found]
        methods = [method for found in manager.hook.netopt_methods() for method in found]
        if not all(isinstance(method, Method) for method in methods):
            raise TypeError("netopt_methods must give Method objects")
        if not strategies and not methods:
            raise TypeError(
                "it registers no strategy and no method; mark its hook function with @hookimpl"
            )
        for strategy in strategies:
            if not stages_of(strategy):
                verbs = ", ".join(STAGE_VERBS.values())
                self.faults.append(
                    f"{package}: {name_of(strategy)} is left out, because it belongs to no stage; "
                    f"it needs one of the methods {verbs}"
                )
            for stage in stages_of(strategy):
                self._enter(stage, Entry(strategy, package, version))
        for method in methods:
            self._enter("method", Entry(method, package, version))

    def _enter(self, kind: str, entry: Entry) -> None:
        name = name_of(entry.value)
        holder = self.entries[kind].setdefault(name, entry)
        if (
            holder is not entry
            and holder.package == hooks.PROJECT
            and (kind, name) in _NAMES_PLUGINS_MAY_TAKE
        ):
            self.entries[kind][name] = entry
        elif holder is not entry:
            cause = (
                f"its {kind} '{name}' is left out, because {holder.package} already uses that name"
            )
            self.faults.append(f"{entry.package}: {cause}")

    def get(self, kind: str, name: str) -> Any:
        known = self.entries[kind]
        if name not in known:
            cause = f"there is no {kind} '{name}'{nearest_hint(name, known)}"
            raise InputError(f"{cause}. The choices are: {', '.join(known)}")
        return known[name].value

    def origin(self, strategy: object) -> Entry | None:
        """The entry whose class the strategy has, if it is a registered one."""
        every = (entry for known in self.entries.values() for entry in known.values())
        return next((entry for entry in every if type(entry.value) is type(strategy)), None)


def _package(point: EntryPoint) -> str:
    return point.dist.name if point.dist else point.module


@cache
def installed() -> Registry:
    registry = Registry(entry_points(group=hooks.PROJECT))
    for fault in registry.faults:
        warnings.warn(fault, PluginWarning, stacklevel=1)
    return registry
