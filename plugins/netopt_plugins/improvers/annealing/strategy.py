"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi 1983) on a population of designs.

Each core first anneals several founders from different starts. Then, over a few rounds, the cores
rework regions of them, and after each round only the better ones go on.
"""

import math
from typing import ClassVar, NamedTuple

from attrs import field, frozen, validators

from netopt.plugin import Design, Evaluation, Run, hookimpl
from netopt_plugins.improvers.annealing.island import Island
from netopt_plugins.numerics.pace import Pace

# Where in the budget the founding ends; then where each round ends, and how many designs it takes.
_FOUNDING_END = 0.38
_ROUNDS = ((0.54, 10), (0.7, 6), (0.85, 3), (0.995, 1))
# Starting another process takes a second or so, which a short run does not win back.
_LEAST_SHARED_SECONDS = 3.0
_LEAST_SHARED_EFFORT = 1e6
# With no budget, a core makes the fewest solves that these allow. Effort is solves times links.
_LEAST_SOLVES = 500
_SOLVES_PER_PAIR_OF_PIPES = 60
_SOLVES_PER_PIPE = 550
_MOST_EFFORT = 1.5e8
# With many cases, it is designs that count, and each case costs as much again as this many links.
_CASE_OVERHEAD = 150
_DESIGNS_PER_PAIR_OF_PIPES = 2
_LEAST_DESIGNS = 200
_MOST_CASE_EFFORT = 2.2e8
# With fewer designs than this for each core, one long walk does better than a population.
_LEAST_DESIGNS_TO_BREED = 2000


def _is_unlimited(run: Run) -> bool:
    return math.isinf(min(run.seconds_left, run.evaluations_left))


class _Outlay(NamedTuple):
    """What it takes to solve one design."""

    solves: int
    seconds: float

    @classmethod
    def of(cls, run: Run, start: Evaluation) -> "_Outlay":
        if "cases" not in run.features:
            return cls(len(run.systems), 0.0)
        solves, seconds = run.evaluations, run.seconds_left
        run.solve(
            start.solution.pipework._replace(roughness=start.solution.pipework.roughness * 1.01)
        )
        return cls(
            run.evaluations - solves, seconds - run.seconds_left if seconds < math.inf else 0.0
        )


def _default_evaluations(run: Run, outlay: _Outlay) -> float:
    """For each core, about a minute's worth at 500 pipes; above that, solves grow dearer."""
    pipes, links = len(run.space), run.tree.graph.link_count
    by_pairs = _SOLVES_PER_PAIR_OF_PIPES * pipes**2 + _LEAST_SOLVES
    if "cases" not in run.features:
        return min(by_pairs, _SOLVES_PER_PIPE * pipes, _MOST_EFFORT / links)
    wanted = max(_MOST_EFFORT / (links + _CASE_OVERHEAD), _LEAST_DESIGNS * outlay.solves)
    return min(
        wanted,
        (_DESIGNS_PER_PAIR_OF_PIPES * pipes**2 + _LEAST_DESIGNS) * outlay.solves,
        _MOST_CASE_EFFORT / links,
    )


@frozen
class Annealing:
    """Simulated annealing on predicted moves, with restarts and recombination across cores.

    It uses the run's whole budget. With none, it takes `evaluations` solves, or a number that suits
    the problem's size. It predicts the moves of `window` pipes at a time, or of up to 1,024
    where a loading has many cases.
    """

    name: ClassVar[str] = "annealing"
    understands: ClassVar[tuple[str, ...]] = ("cases",)
    evaluations: int | None = field(default=None, validator=validators.optional(validators.ge(1)))
    window: int = field(default=64, validator=[validators.ge(2), validators.le(1024)])

    def improve(self, run: Run, design: Design) -> Design | None:
        start = run.evaluate(design)
        start = start if start.solution.states else run.evaluate(run.space.largest)
        if start.solution.states and (run.space.counts > 1).any():
            self._search(run, start)
        return run.best.design if run.best and run.best.feasible else None

    def _plan(self, run: Run, outlay: _Outlay) -> tuple[Pace, int]:
        """The budget, and how many cores share it."""
        chosen = _default_evaluations(run, outlay) if _is_unlimited(run) else math.inf
        solves = min(self.evaluations or chosen, run.evaluations_left)
        enough = solves * run.tree.graph.link_count > _LEAST_SHARED_EFFORT
        jobs = run.jobs if enough and run.seconds_left > _LEAST_SHARED_SECONDS else 1
        return Pace(run, evaluations=self.evaluations or chosen * jobs), jobs

    def _search(self, run: Run, start: Evaluation) -> None:
        outlay = _Outlay.of(run, start)
        pace, jobs = self._plan(run, outlay)
        designs = min(
            pace.evaluations / jobs / outlay.solves, pace.seconds / max(outlay.seconds, 1e-9)
        )
        breeds = "cases" not in run.features or designs >= _LEAST_DESIGNS_TO_BREED
        width = self.window

        def until(end: float) -> dict[str, float]:
            share = max(end - pace.done, 1e-9)
            return {"seconds": share * pace.seconds, "evaluations": share * pace.evaluations}

        def found(own: Run, first: Evaluation | None) -> list[Evaluation]:
            return Island(own, start, width).found(first)

        def breed(own: Run, population: list[Evaluation]) -> list[Evaluation]:
            return Island(own, population[0], width).breed(population)

        firsts = [start, *[None] * (jobs - 1)]
        groups = run.parallel(found, firsts, **until(_FOUNDING_END if breeds else _ROUNDS[-1][0]))
        population = [founder for group in groups for founder in group or ()]
        for end, size in _ROUNDS if breeds else ():
            population = _fittest([*population, run.best or start], size)
            groups = run.parallel(breed, [population] * jobs, **until(end))
            lines = zip(population, *filter(None, groups), strict=True)
            population = [min(line, key=lambda own: own.rank) for line in lines]
        # A limit of the run's ends the polishing itself, and so is recorded as the reason.
        ends_itself = self.evaluations is not None or _is_unlimited(run)
        Island(run, run.best or start, width).polish(lambda: ends_itself and pace.done >= 1)


def _fittest(designs: list[Evaluation], count: int) -> list[Evaluation]:
    distinct = {own.design.tobytes(): own for own in designs}
    return sorted(distinct.values(), key=lambda own: own.rank)[:count]


@hookimpl
def netopt_strategies() -> list[type]:
    return [Annealing]
