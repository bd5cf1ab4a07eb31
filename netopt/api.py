"""The functions that users call. The engine is imported late, as it brings in numba."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, overload

from attrs import evolve

from netopt import clock
from netopt.engine.settings import RunSettings
from netopt.errors import InputError, SolveError, warn
from netopt.io.files import PathLike
from netopt.io.inp.reader import read_network
from netopt.io.problems.reader import read_problem
from netopt.io.result_file import read_choices
from netopt.model import Criterion, Network, Problem
from netopt.model.outcome import GIVEN, Choice, Snapshot, TimeSeries
from netopt.registry.installed import installed
from netopt.registry.lookup import idle_slots, label_of
from netopt.registry.method import AS_BUILT, Method, solving_with, vary
from netopt.result import Result, result_of, result_path

DEFAULT_METHOD = "auto"

Start: TypeAlias = Result | PathLike | Mapping[str, Choice | str | float]


def as_problem(problem: Problem | PathLike) -> Problem:
    if isinstance(problem, Network):
        raise InputError(
            "a Problem is needed here, but a Network was given; "
            "make one with Problem(network, decisions, limits)"
        )
    return problem if isinstance(problem, Problem) else read_problem(problem)


def variant(
    method: str | Method,
    name: str | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    start: Start | None = None,
    **stages: Any,
) -> Method:
    """A method with stages swapped, options set or a start given.

    Without a `name`, it is named after those.
    """
    base: Method = installed().get("method", method) if isinstance(method, str) else method
    changes = [f"{slot}={label_of(strategy)}" for slot, strategy in stages.items()]
    if start is not None:
        base = evolve(base, start=start)
        changes.append(f"start={start if isinstance(start, str | Path) else GIVEN}")
    changes += [
        f"{key}={getattr(value, '__name__', value)}" for key, value in (options or {}).items()
    ]
    label = f"{base.name}:{','.join(changes)}" if changes else base.name
    varied = evolve(vary(base, stages, options or {}), name=name or label)
    for slot in stages.keys() & idle_slots(varied):
        reason = "it has no continuous stage" if varied.start is None else "a start is given"
        warn(f"method {base.name}: {reason}, so its {slot} does not run and changes nothing")
    return varied


def with_start_read(method: Method, problem: Problem) -> Method:
    """The method with its start as the engine takes it: none, "as-built", or choices by id."""
    start = method.start
    if isinstance(start, Result):
        return evolve(method, start=start.pipes)
    if isinstance(start, str | Path) and start != AS_BUILT:
        return evolve(method, start=read_choices(result_path(start), problem.network.units))
    if not isinstance(start, Mapping | str | None):
        raise InputError(
            f'start must be "{AS_BUILT}", a Result, the path of a result.json, '
            "or a dict of choices by pipe id"
        )
    return method


def design(
    problem: Problem | PathLike,
    method: str | Method = DEFAULT_METHOD,
    *,
    seed: int = 0,
    jobs: int = 1,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    options: Mapping[str, Any] | None = None,
    progress: Callable[[str, int, float | None], None] | None = None,
    start: Start | None = None,
    **stages: Any,
) -> Result:
    """Choose the pipes of a problem, or of a problem file, at least cost.

    Swap a stage by its keyword, as in `improver="annealing"` or `tree=MyTree()`. For a `start`,
    and for chains of improvers, see `Method`. `progress` is called now and then with the running
    strategy, the solves so far and the best cost. Ctrl-C returns the best design so far.
    """
    started = clock.now()
    settings = RunSettings(
        seed=seed, jobs=jobs, time_limit=time_limit, max_evaluations=max_evaluations
    )
    chosen = variant(method, options=options, start=start, **stages)
    return run_design(problem, chosen, settings, progress, started)


def run_design(
    problem: Problem | PathLike,
    method: Method,
    settings: RunSettings,
    progress: Callable[[str, int, float | None], None] | None,
    started: float,
    traded: Criterion | None = None,
) -> Result:
    """The time limit counts from `started`, on netopt's clock."""
    from netopt.engine.method_runner import run_method

    problem = as_problem(problem)
    method = with_start_read(method, problem)
    outcome, error = run_method(problem, method, settings, progress, started, traded)
    if error is None:
        return result_of(outcome)
    error.result = result_of(outcome)
    raise error


def evaluate(
    problem: Problem | PathLike, pipes: Mapping[str, Choice | str | float], *, solver: Any = None
) -> Result:
    """Solve, judge and price one design: for each open pipe a `Choice`, action or diameter."""
    from netopt.engine.method_runner import check_design

    return result_of(check_design(as_problem(problem), pipes, solving_with(solver)))


@overload
def simulate(
    network: Network | PathLike, *, solver: Any = None, hours: None = None
) -> Snapshot: ...
@overload
def simulate(network: Network | PathLike, *, solver: Any = None, hours: float) -> TimeSeries: ...
def simulate(
    network: Network | PathLike, *, solver: Any = None, hours: float | None = None
) -> Snapshot | TimeSeries:
    """The flows and heads of a network, or of an .inp file: at time zero, or through `hours`."""
    from netopt.engine.method_runner import check_design
    from netopt.engine.simulation import run_period

    if isinstance(network, Problem):
        raise InputError(
            "simulate takes a network, not a problem: pass problem.network, or use evaluate"
        )
    network = network if isinstance(network, Network) else read_network(network)
    if hours is not None:
        return run_period(network, hours, solver)
    outcome = check_design(Problem(network), {}, solving_with(solver))
    if not outcome.loadings:
        raise SolveError(outcome.explanation)
    for warning in outcome.warnings:
        warn(warning)
    return next(iter(outcome.loadings.values()))
