"""A cache for values that depend only on the problem, so that each process computes them once."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary

from netopt.plugin import Run, Solved, Space

_Arguments = ParamSpec("_Arguments")
_Value = TypeVar("_Value")
_Holder = TypeVar("_Holder", bound=Run | Solved)


def once_per_problem(
    build: Callable[Concatenate[_Holder, _Arguments], _Value],
) -> Callable[Concatenate[_Holder, _Arguments], _Value]:
    """Decorate a function of a run, so that all runs of one compiled problem share its result.

    The result must not refer to the run, or the cache would never be freed.
    """
    built: WeakKeyDictionary[Space, dict[Any, _Value]] = WeakKeyDictionary()

    @wraps(build)
    def shared(
        run: _Holder, /, *arguments: _Arguments.args, **keywords: _Arguments.kwargs
    ) -> _Value:
        known, key = built.setdefault(run.space, {}), (arguments, *keywords.items())
        if key not in known:
            known[key] = build(run, *arguments, **keywords)
        return known[key]

    return shared
