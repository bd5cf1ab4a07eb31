"""Loads the installed plugins, and keeps their strategies and methods by name."""

import warnings
from collections.abc import Iterable
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any

import pluggy
from attrs import frozen

from netopt.errors import InputError, PluginWarning, nearest_hint
from netopt.interfaces.term import Term
from netopt.registry import hooks
from netopt.registry.introspection import name_of, stages_of, term_fault
from netopt.registry.method import STAGE_VERBS, Method

# netopt added these names after a release, so a plugin that already used one keeps it.
_NAMES_PLUGINS_MAY_TAKE = {
    ("constructor", "split-tree"),
    *(("improver", name) for name in ("genetic", "differential-evolution", "beam", "split-pipes")),
    *(("measure", name) for name in ("demand-served", "leakage")),
    *(("method", name) for name in ("genetic", "differential-evolution", "nsga2", "prove")),
}


@frozen
class Entry:
    """One registered strategy (with default options) or method, and the package it comes from."""

    value: Any
    package: str
    version: str


class Registry:
    """The strategies and methods that plugins have registered.

    `entries` is keyed by stage, or "term" or "method", and then by name. `faults` says what was
    left out.
    """

    def __init__(self, points: Iterable[EntryPoint] = ()) -> None:
        kinds = (*STAGE_VERBS, "term", "method")
        self.entries: dict[str, dict[str, Entry]] = {kind: {} for kind in kinds}
        self.faults: list[str] = []
        self._replaced: dict[tuple[str, str], Entry] = {}
        # netopt loads first and wins a clash of names, so installing a package changes no run.
        for point in sorted(points, key=lambda p: (_package(p) != hooks.PROJECT, _package(p))):
            try:
                self.add(point.load(), _package(point), point.dist.version if point.dist else "")
            except (Exception, SystemExit) as error:
                cause = f"{type(error).__name__}: {error}"
                self.faults.append(f"{_package(point)}: plugin '{point.name}' failed: {cause}")

    def add(self, plugin: object, package: str, version: str = "") -> None:
        """Call a plugin's hooks, and register what they return."""
        # Each plugin has its own manager. A shared one would drop a second plugin of the same
        # name, and every plugin after one that fails.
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
            if isinstance(strategy, Term) and (fault := term_fault(strategy)):
                self.faults.append(f"{package}: the term {name_of(strategy)} is left out: {fault}")
                continue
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
        """Register one entry under its name, or record a fault if the name is in use."""
        name = name_of(entry.value)
        holder = self.entries[kind].setdefault(name, entry)
        if holder is entry:
            return
        if holder.package == hooks.PROJECT and (kind, name) in _NAMES_PLUGINS_MAY_TAKE:
            self.entries[kind][name], self._replaced[kind, name] = entry, holder
        else:
            cause = f"{holder.package} already uses that name"
            self.faults.append(f"{entry.package}: its {kind} '{name}' is left out, because {cause}")

    def get(self, kind: str, name: str) -> Any:
        """Return the strategy or method of this name, or raise an error that lists the names."""
        known = self.entries[kind]
        if name not in known:
            cause = f"there is no {kind} '{name}'{nearest_hint(name, known)}"
            if other := next((own for own, names in self.entries.items() if name in names), None):
                cause = f"there is no {kind} '{name}'; that is a name for the {other}"
            raise InputError(f"{cause}. The choices are: {', '.join(known)}")
        return known[name].value

    def is_replaced(self, kind: str, name: str) -> bool:
        """Whether a plugin has taken this name of netopt's."""
        return (kind, name) in self._replaced

    def own(self, kind: str, name: str) -> Any:
        """As `get`, but netopt's own strategy even if a plugin has taken its name."""
        replaced = self._replaced.get((kind, name))
        return replaced.value if replaced else self.get(kind, name)

    def origin(self, strategy: object) -> Entry | None:
        """Return the registered entry that has this strategy's class, or None."""
        named = (entry for known in self.entries.values() for entry in known.values())
        every = (*named, *self._replaced.values())
        return next((entry for entry in every if type(entry.value) is type(strategy)), None)

    def is_own(self, strategy: object) -> bool:
        """Whether this strategy's class comes with netopt."""
        origin = self.origin(strategy)
        return origin is not None and origin.package == hooks.PROJECT


def _package(point: EntryPoint) -> str:
    return point.dist.name if point.dist else point.module


def installed_so_far() -> Registry:
    """As `installed`, but safe to call while a plugin is being imported.

    That plugin has no hooks yet, so a registry that is made then must not be kept.
    """
    if installed.cache_info().currsize:
        return installed()
    return Registry(entry_points(group=hooks.PROJECT))


@cache
def installed() -> Registry:
    """Return the registry of all installed plugins. They are loaded at the first call."""
    registry = Registry(entry_points(group=hooks.PROJECT))
    for fault in registry.faults:
        warnings.warn(fault, PluginWarning, stacklevel=1)
    return registry
