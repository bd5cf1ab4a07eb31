"""Keeps what a search has found out about single changes to its best design."""

import numpy as np

from netopt.errors import some_of
from netopt.evaluation.compiled_problem import CompiledProblem
from netopt.evaluation.designs.space import Design
from netopt.evaluation.final.violations import margin_at
from netopt.evaluation.solution import UNSUPPLIED, Solution
from netopt.model.hydraulic_results import Margin


class NeededWorks:
    """The changes of one entry with which a design fails, or costs more."""

    def __init__(self, problem: CompiledProblem) -> None:
        self._problem, self._space = problem, problem.space
        self._design = b""
        self._failures: dict[tuple[int, int], tuple[int, float] | float | None] = {}

    def note_failure(self, best: Design, trial: Design, solution: Solution, rise: float) -> None:
        """Record that `trial` is no better than `best`, and costs `rise` more."""
        changed = np.flatnonzero(best != trial).tolist()
        if len(changed) != 1:
            return
        if best.tobytes() != self._design:
            self._design, self._failures = best.tobytes(), {}
        outcome = self._worst_row(solution) if solution.shortfall else rise
        self._failures[changed[0], int(trial[changed[0]])] = outcome

    def _worst_row(self, solution: Solution) -> tuple[int, float] | None:
        """The row and the margin of the violation that best explains a failure, if one does."""
        margins = solution.margins
        if margins.min(initial=0) < -UNSUPPLIED:
            margins = np.where(self._problem.constraints["needs_level"], margins, 0)
        if not (solution.states and margins.min(initial=0) < 0):
            return None
        return int(margins.argmin()), float(margins.min())

    def trials(self, design: Design) -> dict[tuple[int, int], Margin | float]:
        """By entry and option: the violation or the rise in cost that this change brings."""
        found: dict[tuple[int, int], Margin | float] = {}
        for (entry, option), own in (
            self._failures.items() if design.tobytes() == self._design else ()
        ):
            if isinstance(own, tuple):
                changed = np.where(np.arange(len(design)) == entry, option, design)
                found[entry, option] = margin_at(self._problem.rated_for(changed), *own, "")
            elif own is not None:
                found[entry, option] = own
        return found

    def warnings(self, design: Design) -> list[str]:
        """A sentence on the design's works that were not shown to be needed, if there are any."""
        space = self._space
        is_work = space.costs[np.arange(len(space)), design] > 0
        works = np.flatnonzero(is_work & (space.costs.min(axis=1) == 0)).tolist()
        tried = self._failures if design.tobytes() == self._design else {}
        needed = {entry for entry, option in tried if space.costs[entry, option] == 0}
        if unchecked := [space.pipes[i] for i in works if i not in needed]:
            return [
                "The search stopped before it had checked that every work is needed. Not checked:"
                f" {some_of(unchecked)}. To go on, run again with this result as --start."
            ]
        return []
