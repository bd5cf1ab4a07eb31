"""The pluggy hooks by which a plugin registers its strategies and methods.

They only register: nothing is chosen by the order of hooks.
"""

from collections.abc import Iterable

import pluggy

from netopt.registry.method import Method

PROJECT = "netopt"
hookimpl = pluggy.HookimplMarker(PROJECT)
_hookspec = pluggy.HookspecMarker(PROJECT)


@_hookspec
def netopt_strategies() -> Iterable[type]:  # type: ignore[empty-body]
    """The strategy classes that this plugin offers, of any stage."""


@_hookspec
def netopt_methods() -> Iterable[Method]:  # type: ignore[empty-body]
    """The named methods that this plugin offers."""
