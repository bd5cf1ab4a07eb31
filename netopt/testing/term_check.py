"""Checks that a term keeps its contract, on generated networks."""

from typing import Any

import numpy as np

from netopt.arrays import Floats
from netopt.evaluation.constraint_table import places_of
from netopt.evaluation.solution import Case
from netopt.evaluation.term_values import TermReader, solved_rows
from netopt.hydraulics.system import State
from netopt.interfaces.term import Term
from netopt.model import Problem
from netopt.model.readings import Slopes, SolvedRows, slopes_by_differences
from netopt.registry.introspection import term_fault
from netopt.testing.check_runner import check_strategy, require
from netopt.testing.generators import days
from netopt.testing.harness import run_of

# Slopes from differences are good to about this share of the largest one.
_SLOPE_TOLERANCE = 1e-3


def check_term(term: Any, *, examples: int = 15) -> None:
    """Check that a term gives finite values that depend only on each place's own readings.

    Its values must not depend on how the cases are cut into batches, and its slopes must agree
    with small differences. It is tried on a day of networks that have every kind of place.

    Parameters
    ----------
    term
        The term, as an instance or by its registered name.
    examples
        The number of random networks to try.

    Raises
    ------
    AssertionError
        At the first breach of the contract.
    """

    def trial(term: Term, problem: Problem) -> bool:
        require(not (fault := term_fault(term)), str(fault))
        run, cases = run_of(problem), list[Case]()
        system = run.systems[0]
        if not run.solve(system.pipework, watch=cases.append).states:
            return False
        states = State(*map(np.array, zip(*(case.state for case in cases), strict=True)))
        diameters = np.array([case.pipework.diameters for case in cases])
        solved = solved_rows(states, diameters, np.array([case.seconds for case in cases]))
        places = places_of(term, problem, system).values()
        index = np.array([place.position for place in places])
        reader = TermReader(term, system, index)
        values = reader.values(solved).copy()
        _require_same_in_batches(reader, solved, values)
        alone = TermReader(term, system, index[-1:]).values(solved)
        require(np.allclose(alone, values[:, -1:]), "its value at one place depends on the others")
        if term.is_smooth and type(term).slopes is not Term.slopes:
            _require_true_slopes(reader, solved)
        return True

    check_strategy("term", term, days(), examples, trial)


def _require_same_in_batches(reader: TermReader, solved: SolvedRows, values: Floats) -> None:
    half = len(values) // 2
    batches = (SolvedRows._make(own[rows] for own in solved) for rows in np.s_[:half, half:])
    again = np.concatenate([reader.values(batch) for batch in batches])
    cause = "its values change when the cases come again in two batches"
    require(np.allclose(again, values), f"{cause}; keep any state in `readings.memory`")


def _require_true_slopes(reader: TermReader, solved: SolvedRows) -> None:
    with np.errstate(all="ignore"):
        estimates = slopes_by_differences(reader.term.values, reader.readings(solved))
    # At a kink, such as that of an absolute value with no flow, either slope is right.
    is_moving = solved.is_open & (np.abs(solved.flows) > 1e-4)
    counts = np.ones((len(is_moving), len(reader.index)), bool)
    if reader.at_links:
        counts = is_moving[:, reader.index]
    for name, given, estimate in zip(Slopes._fields, reader.slopes(solved), estimates, strict=True):
        given, estimate = np.where(counts, given, 0), np.where(counts, estimate, 0)
        size = np.abs(estimate).max(initial=0) + 1e-6
        worst = np.unravel_index(np.abs(given - estimate).argmax(), given.shape)
        require(
            abs(given[worst] - estimate[worst]) <= _SLOPE_TOLERANCE * size,
            f"its `{name}` is {given[worst]:g} where small differences give {estimate[worst]:g}",
        )
