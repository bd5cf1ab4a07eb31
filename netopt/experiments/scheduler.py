"""Runs every method on every problem, side by side, and picks up where it left off."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from os import PathLike as OsPath
from pathlib import Path
from typing import TYPE_CHECKING, Any

from attrs import evolve

from netopt.api import as_problem, variant
from netopt.engine.settings import RunSettings
from netopt.errors import InputError, some_of
from netopt.experiments.comparison import Comparison
from netopt.experiments.trial import Order, Trial
from netopt.io.files import PathLike, make_folder
from netopt.model import Problem
from netopt.processes import usable_cores
from netopt.registry.installed import installed
from netopt.registry.lookup import check_method
from netopt.registry.method import Method
from netopt.result import Result

if TYPE_CHECKING:
    from netopt.experiments.pools import Pool
    from netopt.experiments.store import Store

Progress = Callable[[Trial], None]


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
) -> Comparison:
    """Run problems × methods × seeds, each on one core and under the same budget.

    `seeds` is a count or the seeds themselves; a method that draws no random number runs once.
    Runs go to `jobs` local processes, by default one per core, or to a Dask `scheduler`. With
    `out`, each is saved as it ends, and those already there are not run again.
    """
    from netopt.experiments.pools import DaskPool, LocalPool
    from netopt.experiments.store import Store

    lone = isinstance(problems, Problem | str | OsPath)
    given: Iterable[Any] = [problems] if lone else problems  # type: ignore[assignment]
    named = _named_apart([as_problem(problem) for problem in given])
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
    folder = None if out is None else Path(out)
    if folder:
        make_folder(folder)
    series = [[Order(p, m, s) for s in settings] for p in named for m in chosen]
    pool: Pool = DaskPool(scheduler) if scheduler else LocalPool(processes)
    with closing(pool):
        trials = _Schedule(series, pool, Store(folder), progress).run()
    comparison = Comparison(tuple(trials), time_limit, max_evaluations)
    if folder:
        comparison.save(folder)
    return comparison


def _named_apart(problems: list[Problem]) -> list[Problem]:
    seen: Counter[str] = Counter()
    named = []
    for problem in problems:
        seen[problem.name] += 1
        count = seen[problem.name]
        named.append(problem if count == 1 else evolve(problem, name=f"{problem.name} ({count})"))
    return named


def _checked(methods: list[Method]) -> list[Method]:
    """Refuse a mistyped stage or option now, not once for every run."""
    if repeated := [name for name, count in Counter(m.name for m in methods).items() if count > 1]:
        raise InputError(f"methods need different names to be compared: {some_of(repeated)}")
    for method in methods:
        check_method(installed(), method)
    return methods


class _Schedule:
    """A series is one method on one problem. Its first seed shows whether the rest are needed."""

    def __init__(
        self,
        series: Sequence[Sequence[Order]],
        pool: "Pool",
        store: "Store",
        progress: Progress | None,
    ) -> None:
        self._orders = [order for orders in series for order in orders]
        self._seed_count = len(series[0])
        self._pool, self._store, self._progress = pool, store, progress
        self._trials: dict[int, Trial] = {}
        self._running = 0

    def run(self) -> list[Trial]:
        for ticket in range(0, len(self._orders), self._seed_count):
            self._start(ticket)
        while self._running:
            ticket, outcome = self._pool.next_done()
            self._running -= 1
            if isinstance(outcome, Result):
                self._store.save(self._orders[ticket], outcome)
            self._finish(ticket, outcome)
        return [self._trials[ticket] for ticket in sorted(self._trials)]

    def _start(self, ticket: int) -> None:
        if saved := self._store.load(self._orders[ticket]):
            self._finish(ticket, saved)
        else:
            self._running += 1
            self._pool.submit(ticket, self._orders[ticket])

    def _finish(self, ticket: int, outcome: Result | str) -> None:
        problem, method, settings = self._orders[ticket]
        ending = (
            (None, outcome) if isinstance(outcome, str) else (evolve(outcome, problem=problem), "")
        )
        trial = self._trials[ticket] = Trial(problem.name, method.name, settings.seed, *ending)
        if self._progress:
            self._progress(trial)
        if ticket % self._seed_count == 0 and not trial.is_deterministic:
            for later in range(ticket + 1, ticket + self._seed_count):
                self._start(later)
