"""Hides a design space's diameters from a strategy that does not know of devices.

Its designs have entries that are no pipes, so such a strategy would misread those tables.
"""

from typing import Any, cast

from netopt.errors import PluginError
from netopt.evaluation.designs.space import Space

_FOR_ANY_ENTRY = frozenset(
    ("pipes", "options", "counts", "costs", "devices", "capital", "checked", "name_of")
) | {"smallest", "largest", "cheapest", "as_built", "in_phase"}


class ReadsPipesError(PluginError):
    """The error for a strategy that reads what is true of pipes only, in a problem with devices."""

    def __str__(self) -> str:
        return (
            f"it cannot take this problem: it reads {self.args[0]}, which does not cover the"
            ' devices. Choose another strategy or, if this one handles them, add "devices" to its'
            " `understands`"
        )


class _WithoutDiameters:
    """Stands in for a `Space`, and passes on only what holds for every entry of a design."""

    def __init__(self, space: Space) -> None:
        self._space = space

    def __len__(self) -> int:
        return len(self._space)

    def __getattr__(self, name: str) -> Any:
        if name in _FOR_ANY_ENTRY:
            return getattr(self._space, name)
        if name.startswith("_") or not hasattr(Space, name):
            raise AttributeError(name)
        raise ReadsPipesError(f"run.space.{name}")


def without_diameters(space: Space) -> Space:
    return cast(Space, _WithoutDiameters(space))
