"""An example improver, a greedy descent, and a method that uses it."""

from typing import ClassVar

from attrs import frozen

from netopt.plugin import Design, Method, Run, hookimpl


@frozen
class GreedyDescent:
    """Shrink pipes one size at a time, in random order, while that is feasible and cheaper."""

    name: ClassVar[str] = "greedy-descent"
    passes: int = 20

    def improve(self, run: Run, design: Design) -> Design | None:
        best = run.evaluate(design)
        for _ in range(self.passes):
            for pipe in run.rng.permutation(best.design.nonzero()[0]):
                smaller = best.design.copy()
                smaller[pipe] -= 1
                trial = run.evaluate(smaller, near=best.solution)
                if trial.rank < best.rank:
                    best = trial
        return best.design if best.feasible else None


@hookimpl
def netopt_strategies() -> list[type]:
    return [GreedyDescent]


@hookimpl
def netopt_methods() -> list[Method]:
    summary = "The paper's heuristic, then a greedy descent."
    return [Method("greedy", continuous=None, improver="greedy-descent", summary=summary)]
