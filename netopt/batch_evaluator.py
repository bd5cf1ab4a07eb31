"""The evaluator: a problem's objective and constraints as a function, for outside optimisers."""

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
from netopt.arrays import Floats, Ints
from netopt.engine.settings import RunSettings
from netopt.errors import InputError, NetoptError
from netopt.io.files import PathLike
from netopt.model import Problem
from netopt.model.outcome import Choice
from netopt.model.requirements import as_criterion
from netopt.processes import start_worker, stop_worker
from netopt.registry.installed import installed
from netopt.registry.introspection import name_of
from netopt.registry.method import solving_with

if TYPE_CHECKING:
    from netopt.engine.scoring import Scorer, Scores


class Evaluator:
    """A fast function from designs to their cost and violation, for your own optimiser.

    Make one with `evaluator`, which has an example. Call it for one design, or use `batch` for
    many. A design is a row of whole numbers: entry i is an option of `pipes[i]`, from 0 to
    `counts[i] - 1`. Options go from the least capacity to the most. An evaluator can be pickled,
    and shared among threads.

    Attributes
    ----------
    problem : Problem
        The problem, with any measures that were added.
    pipes : tuple[str, ...]
        The ids of the P decided pipes, in the order of a design's entries. The names of any
        devices follow, such as "pump P1", and count as decided pipes below.
    counts : Ints
        The number of options of each decided pipe. Shape (P,).
    measures : tuple[str, ...]
        The names of the measures, in the order of the scores' `measures`.
    nodes : tuple[str, ...]
        The ids of the N nodes, in the order of the scores' `heads`.
    links : tuple[str, ...]
        The ids of the L links, in the order of the scores' `flows`.
    checks : numpy.ndarray
        The table of the C constraints, as `Run.checks`, in the order of the scores' `margins`.
    solver : str
        The name of the solver. Unless it comes with netopt, each state that it gives is tested
        against the laws of hydraulics, and a wrong one raises `PluginError`.
    """

    def __init__(self, problem: Problem, solver: Any = None) -> None:
        from netopt.engine.backup_solver import WithBackup
        from netopt.engine.preparation import prepare

        self.problem, self._named_solver = problem, solver
        self._compiled, strategies = prepare(problem, solving_with(solver))
        self._solver = strategies["solver"]
        self.solver = name_of(self._solver)
        first = self._solver.first if isinstance(self._solver, WithBackup) else self._solver
        self._is_trusted = installed().is_own(first)
        space, graph = self._compiled.space, self._compiled.tree.graph
        self.counts, self.pipes = space.counts, space.pipes
        self.nodes = graph.node_ids
        self.links = graph.link_ids
        self.checks = self._compiled.checks
        self.measures = tuple(criterion.name for criterion in problem.measures)
        self._of_thread = threading.local()
        self._workers: list[Any] = []
        weakref.finalize(self, _stop, self._workers)

    def __call__(self, design: ArrayLike, *, details: bool = False) -> "Scores":
        """Score one design.

        Parameters
        ----------
        design
            An option index for each decided pipe. Shape (P,).
        details
            Whether to give `heads`, `flows` and `margins` too.

        Returns
        -------
        Scores
            As from `batch`, without the first axis.
        """
        return self._scorer.score(self._checked([design]), details).only()

    def batch(self, designs: ArrayLike, jobs: int = 1, *, details: bool = False) -> "Scores":
        """Score many designs, in one process or in several.

        Parameters
        ----------
        designs
            One design in each row. Shape (D, P). The whole numbers may be floats.
        jobs
            The number of processes. The extra ones stay alive for the next call.
        details
            Whether to give `heads`, `flows` and `margins` too.

        Returns
        -------
        Scores
            `cost` (D,) is the whole objective, feasible or not. `shortfall` (D,) is the total
            violation in m: 0 if feasible, and infinite if the design does not solve. `measures` has
            shape (D, measures). The details are `heads` (D, loadings, N) in m and `flows` (D,
            loadings, L) in m³/s, of each loading's critical case and NaN where it does not solve;
            and `margins` (D, C) in m, the worst over each loading's cases.

        Raises
        ------
        InputError
            If the shape is wrong, or an index is not one of its pipe's options.
        """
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

    def sensitivities(self, design: ArrayLike, weights: ArrayLike | None = None) -> Floats:
        """Differentiate every head by the diameter of each decided pipe.

        That is the diameter of the duplicate if the design lays one, and of all the pipes that are
        decided together. It is 0 for an omitted pipe and for a device. A loading of many cases is
        taken in its tightest case, with its tanks' levels held fixed. Links keep their statuses.

        Parameters
        ----------
        design
            An option index for each decided pipe. Shape (P,).
        weights
            A weight for each head. Shape (loadings, N). Use this on a large network.

        Returns
        -------
        Floats
            Shape (loadings, N, P), in m/m. With `weights`, their product with it: (loadings, P).
            It is NaN if the design does not solve.
        """
        from netopt.evaluation.design_sensitivities import DesignSensitivities

        (row,), space = self._checked([design]), self._compiled.space
        watch = DesignSensitivities(space, len(self.problem.loadings), len(self.nodes))
        if not self._is_trusted:
            self(row)  # which tests its states
        solution = self._scorer.judge.solve(space.pipework(row), None, watch, row)
        return watch.of(solution, None if weights is None else np.array(weights, float))

    def choices(self, design: ArrayLike) -> dict[str, Choice]:
        """Convert a design from option indices to choices by pipe id, and by device name.

        Parameters
        ----------
        design
            An option index for each decided pipe. Shape (P,).

        Returns
        -------
        dict[str, Choice]
            The choices, to pass to `evaluate` or as a `start`.
        """
        from netopt.evaluation.designs.choices import choices_of

        return choices_of(self._compiled.space, self._checked([design])[0])

    @property
    def _scorer(self) -> "Scorer":
        if not hasattr(self._of_thread, "scorer"):
            from netopt.engine.scoring import Scorer
            from netopt.evaluation.phased_judge import judge_for

            judge = judge_for(self._compiled, self._solver)
            self._of_thread.scorer = Scorer(judge, self._is_trusted)
        return self._of_thread.scorer  # type: ignore[no-any-return]

    def _checked(self, designs: object) -> Ints:
        """Return the designs as rows of integers, or raise if their shape or an index is wrong."""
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
            offered = f"{self._compiled.space.name_of(i)} has options 0 to {self.counts[i] - 1}"
            raise InputError(f"design {row}: {offered}, not {rows[row, i]:g}")
        return np.array(rows, np.int64, order="C")

    @cached_property
    def _packed(self) -> bytes:
        return bytes(cloudpickle.dumps((self.problem, self._named_solver)))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpacked, (self._packed,)

    def __repr__(self) -> str:
        size = f"{len(self.counts)} decisions"
        return f"<Evaluator of {self.problem.name!r}: {size}, solved by {self.solver}>"


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> Evaluator:
    """Rebuild a pickled evaluator. It is cached, as a pool may send it again with every design."""
    return Evaluator(*cloudpickle.loads(packed))


def _score(packed: bytes, designs: Ints, details: bool) -> "Scores":
    """Score designs in a worker process."""
    return _unpacked(packed).batch(designs, details=details)


def _stop(workers: list[Any]) -> None:
    while workers:
        stop_worker(workers.pop())


def evaluator(problem: Problem | PathLike, *, measures: Any = (), solver: Any = None) -> Evaluator:
    """Make an `Evaluator`, which scores designs of a problem for your own optimiser.

    Parameters
    ----------
    problem
        A `Problem`, the path of a problem file, or the name of a standard problem.
    measures
        One measure or several, to compute as well as the problem's own. Each is a name, an instance
        or a `Criterion`.
    solver
        A solver, by name or as an instance. By default, the fastest for the network.

    Returns
    -------
    Evaluator
        The function to call with designs.

    Examples
    --------
    >>> import netopt
    >>> from netopt.model import Catalog, Decision, Junction, Limits, Pipe, Reservoir, Size
    >>> network = netopt.Network(
    ...     reservoirs=[Reservoir("R", head=60)],
    ...     junctions=[Junction("A", elevation=10, demand=0.02)],
    ...     pipes=[Pipe("1", "R", "A", length=900, diameter=0.2)],
    ... )
    >>> catalog = Catalog([Size(0.1, cost=28), Size(0.15, cost=41), Size(0.2, cost=55)])
    >>> problem = netopt.Problem(network, [Decision(["1"], catalog)], Limits(min_pressure=25))
    >>> score = netopt.evaluator(problem)
    >>> score.pipes, score.counts.tolist()
    (('1',), [3])
    >>> scores = score.batch([[0], [1], [2]])
    >>> scores.cost.tolist(), (scores.shortfall == 0).tolist()
    ([25200.0, 36900.0, 49500.0], [False, True, True])
    """
    problem = as_problem(problem)
    own = {criterion.name for criterion in problem.measures}
    is_lone = isinstance(measures, str) or not isinstance(measures, Iterable)
    more = map(as_criterion, [measures] if is_lone else measures)
    if added := [criterion for criterion in more if criterion.name not in own]:
        problem = evolve(problem, measures=[*problem.measures, *added])
    return Evaluator(problem, solver)
