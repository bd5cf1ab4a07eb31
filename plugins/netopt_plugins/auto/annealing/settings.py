"""The annealer's settings, with its default acceptance rule and cooling schedule."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from netopt.plugin import Floats
from netopt_plugins.auto.annealing.restart_moves import RestartMove

Acceptance = Callable[[float], float]
Cooling = Callable[[float, float, float], float]

_THRESHOLDS = 4096
_GREATEST_RISE = 50.0


def metropolis(rise: float) -> float:
    """The chance of accepting a move that raises the energy by so many temperatures."""
    return math.exp(-rise)


def thresholds_of(acceptance: Acceptance) -> Floats:
    """An acceptance rule as a table, so that compiled code can follow any Python function.

    A move is accepted if its rise, in temperatures, is at most an entry drawn at random.
    """
    rises = np.r_[0, np.geomspace(1e-4, _GREATEST_RISE, 2000)]
    chances = np.array([acceptance(rise) for rise in rises.tolist()], float)
    if not ((chances >= 0) & (chances <= 1)).all() or (np.diff(chances) > 1e-12).any():
        raise ValueError("acceptance must give chances from 0 to 1 that do not grow with the rise")
    draws = (np.arange(_THRESHOLDS) + 0.5) / _THRESHOLDS
    return np.asarray(np.interp(draws, chances[::-1], rises[::-1]))


class Settings(NamedTuple):
    """The options of `Annealing`, in the form that the search uses."""

    window: int
    temperature: float
    population: int
    thresholds: Floats
    cooling: Cooling
    restarts: Sequence[RestartMove]
