"""`compare`: runs every method on every problem in parallel, and reuses saved runs."""

import logging
import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from os import PathLike as OsPath
from pathlib import Path
from typing import TYPE_CHECKING, Any

from attrs import evolve

from netopt.api import as_problem, start_files, variant, with_start_read
from netopt.engine.settings import RunSettings
from netopt.errors import InputError, some_of
from netopt.experiments.comparison import COMPARISON_FILES, Comparison
from netopt.experiments.deadline import Deadline
from netopt.experiments.trial import Trial, TrialInput, are_deterministic
from netopt.experiments.volumes import with_volumes
from netopt.io.files import PathLike, make_folder, refuse_inputs
from netopt.model import Problem
from netopt.model.requirements import as_criterion
from netopt.model.validation import POSITIVE, meets
from netopt.processes import usable_cores
from netopt.registry.installed import installed
from netopt.registry.lookup import check_method, find_measure
from netopt.registry.method import Method
from netopt.result import Result

if TYPE_CHECKING:
    from netopt.experiments.pools import Pool
    from netopt.experiments.store import Store

Progress = Callable[[Trial], None]

_SEEDS_TO_TEST_DETERMINISM = 2
_FIRST_NOTICE_SECONDS = 30.0
_SECONDS_FOR_A_WORKER = 60.0


def _refuse_goals(problems: Iterable[Problem]) -> None:
    if problem := next((own for own in problems if own.objective.goal is not None), None):
        raise InputError(
            f"the problem '{problem.name}' maximizes or minimizes a measure, but a comparison ranks"
            " methods by cost. Give the measure a `min` or a `max` instead, or compare fronts"
        )


def compare(
    problems: Iterable[Problem | PathLike] | Problem | PathLike,
    methods: Iterable[str | Method] | Method,
    *,
    seeds: int | Iterable[int] = 1,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
    redo: bool = False,
    deadline: float | None = None,
    measure: Any = None,
) -> Comparison:
    """Compare methods: run each on each problem with each seed, under the same budget.

    Each run uses one core, in a worker process. A run that fails is recorded, and the others go on.

    Parameters
    ----------
    problems : Problem, str or path, or an iterable of them
        Problems, problem files, or names of standard problems.
    methods : str or Method, or an iterable of them
        The methods, which must have different names. `variant` makes a changed copy of one.
    seeds : int or iterable of int
        The number of seeds, which then start from 0, or the seeds themselves. If the first two
        give the same run, the method counts as deterministic and the other seeds are skipped.
    time_limit : float, optional
        The time limit of each run, in seconds.
    max_evaluations : int, optional
        The limit on each run's hydraulic solves.
    jobs : int, optional
        The number of local processes. By default there is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, to use in place of local processes. Needs the `dask`
        extra.
    out : str or path, optional
        A folder for the tables and the report. Each run is saved there as it ends, and runs
        that are already there with the same inputs are reused.
    progress : callable, optional
        Called with each `Trial` as it ends.
    redo : bool
        Whether to repeat the runs that are saved in `out`, and not reuse them.
    deadline : float, optional
        The seconds after which an unfinished run counts as failed. By default this is twice the
        time limit plus ten seconds. With no time limit, a run fails after ten minutes in which
        it neither solves nor checks its budget.
    measure : str, Criterion or Measure, optional
        If given, each run seeks the Pareto front of cost against this measure, and the methods
        are also compared by the volume (a hypervolume) of their fronts.

    Returns
    -------
    Comparison
        The runs, a summary table and statistical tests.

    Raises
    ------
    InputError
        If a problem, a method or a setting is invalid. This is checked before any run starts.

    Examples
    --------
    >>> import netopt
    >>> from netopt.model import Catalog, Decision, Junction, Limits, Pipe, Reservoir, Size
    >>> network = netopt.Network(
    ...     reservoirs=[Reservoir("spring", head=60)],
    ...     junctions=[Junction("A", elevation=10, demand=0.02)],
    ...     pipes=[Pipe("1", "spring", "A", 900, 0.2)],
    ... )
    >>> catalog = Catalog([Size(0.1, cost=28), Size(0.15, cost=41), Size(0.2, cost=55)])
    >>> problem = netopt.Problem(network, [Decision(["1"], catalog)], Limits(min_pressure=25))
    >>> comparison = netopt.compare(problem, ["method1", "method2"], jobs=1)
    >>> [(row.method, round(row.best)) for row in comparison.table]
    [('method1', 36900), ('method2', 36900)]
    """
    from netopt.experiments.pools import DaskPool, LocalPool
    from netopt.experiments.store import Store

    lone = isinstance(problems, Problem | str | OsPath)
    given: Iterable[Any] = [problems] if lone else problems  # type: ignore[assignment]
    named = _with_unique_names([as_problem(problem) for problem in given])
    _refuse_goals(named)
    chosen = _checked(
        [
            variant(method)
            for method in ([methods] if isinstance(methods, str | Method) else methods)
        ]
    )
    budget = RunSettings(time_limit=time_limit, max_evaluations=max_evaluations)
    numbers = range(seeds) if isinstance(seeds, int) else dict.fromkeys(seeds)
    settings = [evolve(budget, seed=seed) for seed in numbers]
    processes = RunSettings(jobs=usable_cores() if jobs is None else jobs).jobs
    if not (named and chosen and settings):
        raise InputError("a comparison needs at least one problem, one method and one seed")
    if not (deadline is None or meets(deadline, POSITIVE)):
        raise InputError("the deadline must be a positive number")
    folder = None if out is None else Path(out)
    inputs = tuple(source for problem in named for source in problem.input_files)
    if folder:
        starts = [source for method in chosen for source in start_files(method)]
        refuse_inputs((folder / name for name in COMPARISON_FILES), [*inputs, *starts])
        make_folder(folder)
    traded = None if measure is None else as_criterion(measure)
    if traded:
        find_measure(installed(), traded)
    pairs = [(p, with_start_read(m, p)) for p in named for m in chosen]
    series = [[TrialInput(p, m, s, traded) for s in settings] for p, m in pairs]
    due = Deadline(deadline) if deadline else Deadline.for_limit(time_limit)
    patience = deadline or min(due.seconds, _SECONDS_FOR_A_WORKER)
    pool: Pool = DaskPool(scheduler, due, patience) if scheduler else LocalPool(processes, due)
    with closing(pool):
        trials = _Scheduler(series, pool, Store(folder, redo), progress).run()
    known = {problem.name: problem.best_known for problem in named if problem.best_known}
    comparison = Comparison(tuple(with_volumes(trials)), time_limit, max_evaluations, known, inputs)
    if folder:
        comparison.save(folder)
    return comparison


def _with_unique_names(problems: list[Problem]) -> list[Problem]:
    """Add a number to the name of each problem that repeats an earlier one's."""
    seen: Counter[str] = Counter()
    named = []
    for problem in problems:
        seen[problem.name] += 1
        count = seen[problem.name]
        named.append(problem if count == 1 else evolve(problem, name=f"{problem.name} ({count})"))
    return named


def _checked(methods: list[Method]) -> list[Method]:
    """Check the methods' names, stages and options once, before any run starts."""
    if repeated := [name for name, count in Counter(m.name for m in methods).items() if count > 1]:
        raise InputError(f"methods need different names to be compared: {some_of(repeated)}")
    for method in methods:
        check_method(installed(), method)
    return methods


class _Scheduler:
    """Submits the runs to a pool, and collects and saves their results.

    A series is one method on one problem. Its first two seeds show whether it is deterministic, and
    so whether the other seeds are needed.
    """

    def __init__(
        self,
        series: Sequence[Sequence[TrialInput]],
        pool: "Pool",
        store: "Store",
        progress: Progress | None,
    ) -> None:
        self._inputs = [trial_input for inputs in series for trial_input in inputs]
        self._seed_count = len(series[0])
        self._pool, self._store, self._progress = pool, store, progress
        # Hash the inputs now, since a source file may be edited while the runs go on.
        self._paths = list(map(store.path_of, self._inputs))
        self._trials: dict[int, Trial] = {}
        self._started: set[int] = set()

    def run(self) -> list[Trial]:
        for first in range(0, len(self._inputs), self._seed_count):
            self._start(range(first, first + min(self._seed_count, _SEEDS_TO_TEST_DETERMINISM)))
        while len(self._trials) < len(self._started):
            ticket, outcome = self._next_done()
            if isinstance(outcome, Result):
                self._store.save(self._paths[ticket], outcome)
            self._finish(ticket, outcome)
        return [self._trials[ticket] for ticket in sorted(self._trials)]

    def _next_done(self) -> tuple[int, Result | str]:
        """Wait for the next run to end, and log now and then which runs are still going."""
        began, patience = time.monotonic(), _FIRST_NOTICE_SECONDS
        while (done := self._pool.next_done()) is None:
            if time.monotonic() - began > patience:
                inputs = (self._inputs[ticket] for ticket in self._pool.under_way())
                names = some_of(
                    (f"{m.name} on {p.name} (seed {s.seed})" for p, m, s, _ in inputs), 4
                )
                logging.getLogger("netopt").info("Waited %g s so far for %s.", patience, names)
                patience *= 2
        return done

    def _start(self, tickets: range) -> None:
        for ticket in (ticket for ticket in tickets if ticket not in self._started):
            self._started.add(ticket)
            if saved := self._store.load(self._paths[ticket]):
                self._finish(ticket, saved, reused=True)
            else:
                self._pool.submit(ticket, self._inputs[ticket])

    def _finish(self, ticket: int, outcome: Result | str, reused: bool = False) -> None:
        """Record a run, and start the other seeds of its series if they prove to be needed."""
        problem, method, settings, _ = self._inputs[ticket]
        names = problem.name, method.name, settings.seed
        if isinstance(outcome, str):
            trial = Trial(*names, None, str(outcome))
        else:
            trial = Trial(*names, evolve(outcome, problem=problem), reused=reused)
        self._trials[ticket] = trial
        if self._progress:
            self._progress(trial)
        first = ticket - ticket % self._seed_count
        if ticket < first + _SEEDS_TO_TEST_DETERMINISM < first + self._seed_count:
            pair = [self._trials[t] for t in (first, first + 1) if t in self._trials]
            if not trial.may_repeat or (len(pair) > 1 and not are_deterministic(pair)):
                self._start(range(first, first + self._seed_count))
