"""netopt as the objective function of someone else's optimiser."""

import threading
import weakref
from collections.abc import Iterable
from concurrent.futures import BrokenExecutor
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import cloudpickle
import numpy as np
from attrs import evolve
from numpy.typing import ArrayLike

from netopt.api import as_problem
from netopt.arrays import Ints
from netopt.engine.settings import RunSettings
from netopt.errors import InputError, NetoptError
from netopt.io.files import PathLike
from netopt.model import Problem
from netopt.model.outcome import Choice
from netopt.model.requirements import as_criterion
from netopt.processes import start_worker
from netopt.registry.method import solving_with

if TYPE_CHECKING:
    from netopt.engine.scoring import Scorer, Scores


class Evaluator:
    """Judges designs quickly. A design has an index for each decision, from 0 to its count less 1.

    Decision i is on `pipes[i]`, and has `counts[i]` options, from the least capacity to the most.
    `measures`, `nodes`, `links` and `checks` say what the scores' columns are of. It can be
    pickled, and shared among threads.
    """

    def __init__(self, problem: Problem, solver: Any = None) -> None:
        from netopt.engine.preparation import prepare

        self.problem, self._named_solver = problem, solver
        self._compiled, strategies = prepare(problem, solving_with(solver))
        self._solver = strategies["solver"]
        space, graph = self._compiled.space, self._compiled.tree.graph
        self.counts, self.pipes = space.counts, space.pipes
        self.nodes, self.links, self.checks = graph.node_ids, graph.link_ids, self._compiled.checks
        self.measures = tuple(criterion.name for criterion in problem.measures)
        self._of_thread = threading.local()
        self._workers: list[Any] = []
        weakref.finalize(self, _stop, self._workers)

    def __call__(self, design: ArrayLike, *, details: bool = False) -> "Scores":
        """The scores of one design."""
        return self._scorer.score(self._checked([design]), details).only()

    def batch(self, designs: ArrayLike, jobs: int = 1, *, details: bool = False) -> "Scores":
        """The scores of a design per row. The processes of further `jobs` stay for the next."""
        rows = self._checked(designs)
        if jobs == 1:
            return self._scorer.score(rows, details)
        first, *rest = np.array_split(rows, RunSettings(jobs=jobs).jobs)
        self._workers += [start_worker() for _ in range(len(rest) - len(self._workers))]
        try:
            futures = [
                worker.submit(_score, self._packed, part, details)
                for worker, part in zip(self._workers, rest, strict=False)
            ]
            parts = [self._scorer.score(first, details), *(future.result() for future in futures)]
        except BrokenExecutor as death:
            _stop(self._workers)
            raise NetoptError("a worker process died; try again with one job") from death
        return parts[0].followed_by(parts[1:])

    def choices(self, design: ArrayLike) -> dict[str, Choice]:
        """The design by pipe id, for `evaluate` or as a `start`."""
        from netopt.designs.choices import choices_of

        return choices_of(self._compiled.space, self._checked([design])[0])

    @property
    def _scorer(self) -> "Scorer":
        if not hasattr(self._of_thread, "scorer"):
            from netopt.engine.scoring import Scorer
            from netopt.judging.judge import Judge

            self._of_thread.scorer = Scorer(Judge(self._compiled, self._solver))
        return self._of_thread.scorer  # type: ignore[no-any-return]

    def _checked(self, designs: object) -> Ints:
        form = f"a design must be a row of {len(self.counts)} whole numbers"
        try:
            rows: Any = np.asarray(designs)
            rows = rows if rows.dtype.kind in "iu" else rows.astype(float)
        except (TypeError, ValueError):
            raise InputError(form) from None
        rows = rows.reshape(0, len(self.counts)) if rows.shape == (0,) else rows
        if rows.shape[1:] != self.counts.shape:
            raise InputError(f"{form}; these designs have the shape {rows.shape}")
        fits = (rows >= 0) & (rows < self.counts)
        if rows.dtype.kind == "f":
            fits &= rows == np.floor(rows)
        if not fits.all():
            row, i = np.argwhere(~fits)[0]
            offered = f"pipe {self.pipes[i]} has options 0 to {self.counts[i] - 1}"
            raise InputError(f"design {row}: {offered}, not {rows[row, i]:g}")
        return np.array(rows, np.int64, order="C")

    @cached_property
    def _packed(self) -> bytes:
        return bytes(cloudpickle.dumps((self.problem, self._named_solver)))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self._packed,)

    def __repr__(self) -> str:
        return f"<Evaluator of {self.problem.name!r}: {len(self.counts)} decisions>"


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Evaluator:
    """An optimiser's pool may send its function again with every design."""
    return Evaluator(*cloudpickle.loads(packed))


def _score(packed: bytes, designs: Ints, details: bool) -> "Scores":
    return _unpacked(packed).batch(designs, details=details)


def _stop(workers: list[Any]) -> None:
    while workers:
        workers.pop().shutdown(kill_workers=True)


def evaluator(problem: Problem | PathLike, *, measures: Any = (), solver: Any = None) -> Evaluator:
    """An `Evaluator` of a problem, which takes these `measures` as well as the problem's own."""
    problem = as_problem(problem)
    own = {criterion.name for criterion in problem.measures}
    is_lone = isinstance(measures, str) or not isinstance(measures, Iterable)
    more = map(as_criterion, [measures] if is_lone else measures)
    if added := [criterion for criterion in more if criterion.name not in own]:
        problem = evolve(problem, measures=[*problem.measures, *added])
    return Evaluator(problem, solver)
