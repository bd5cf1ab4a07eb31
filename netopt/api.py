"""The main functions that users call: `design`, `evaluate`, `simulate`, `variant` and `strategy`.

The engine is imported inside the functions, because it loads numba, which is slow.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeAlias, overload

from attrs import evolve

from netopt import clock
from netopt.engine.settings import RunSettings
from netopt.errors import InputError, SolveError, nearest_hint, warn
from netopt.interrupts import deferring_interrupts
from netopt.io.files import PathLike, read_source
from netopt.io.inp.reader import read_inp
from netopt.io.problems.reader import read_problem
from netopt.io.result_file import read_choices
from netopt.model import Criterion, Loading, Network, Problem
from netopt.model.hydraulic_results import Snapshot, TimeSeries
from netopt.model.network import SourceFile
from netopt.model.outcome import GIVEN, Given, all_choices, by_device_name
from netopt.registry.installed import installed, installed_so_far
from netopt.registry.introspection import with_options
from netopt.registry.lookup import idle_slots, label_of
from netopt.registry.method import AS_BUILT, SLOTS, STAGE_VERBS, Method, solving_with, vary
from netopt.result import Result, result_of, result_path

DEFAULT_METHOD = "auto"

Start: TypeAlias = Result | PathLike | Mapping[str, Given]


def as_problem(problem: Problem | PathLike) -> Problem:
    """Return the problem itself, or read it from its file or its standard name."""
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
    """Make a copy of a method with other strategies, other options or a start design.

    Parameters
    ----------
    method
        The method to copy, or its registered name.
    name
        The name of the copy. By default it is made from the method's name and the changes.
    options
        Options of the strategies, by keys such as `"improver.window"`.
    start
        A design to start from. See `Method`.
    **stages
        A strategy for each stage to swap, by name or as an instance. See `Method`.

    Returns
    -------
    Method
        The copy. It drops the options of the strategies that were swapped out. With a new improver
        it also drops its `bound`, unless the method `proves`.

    Examples
    --------
    >>> import netopt
    >>> netopt.variant("method2", discretizer="round-up").name
    'method2:discretizer=round-up'
    """
    base: Method = installed().get("method", method) if isinstance(method, str) else method
    changes = [f"{slot}={label_of(given)}" for slot, given in stages.items()]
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


def strategy(stage: str, name: str, **options: Any) -> Any:
    """Get an installed strategy, to call it or to wrap it in one of your own.

    Parameters
    ----------
    stage
        Its stage, such as `"continuous"`, or `"measure"` or `"term"`.
    name
        Its name, as `netopt plugins` lists it.
    **options
        Its options. The others keep their defaults.

    Returns
    -------
    object
        The strategy. It has the method of its stage's protocol, such as `optimize(run)`.

    Raises
    ------
    InputError
        If there is no such stage, strategy or option.

    Examples
    --------
    >>> import netopt
    >>> netopt.strategy("continuous", "penalty", rounds=20).rounds
    20
    """
    stages = [*STAGE_VERBS, "term"]
    if (kind := SLOTS.get(stage, stage)) not in stages:
        cause = f"there is no stage '{stage}'{nearest_hint(stage, stages)}"
        raise InputError(f"{cause}. The stages are: {', '.join(stages)}")
    return with_options(installed_so_far().get(kind, name), options)


def start_files(method: Method) -> list[SourceFile]:
    """The file that holds the method's start design, if there is one."""
    start = method.start
    is_file = isinstance(start, str | Path) and start != AS_BUILT
    return [read_source(result_path(str(start)))] if is_file else []


def with_start_read(method: Method, problem: Problem) -> Method:
    """Read the method's start design, so that it is None, "as-built", or choices by pipe id."""
    start = method.start
    if isinstance(start, Result):
        return evolve(method, start=all_choices(start))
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
    """Search for the cheapest design that meets the limits of a problem.

    Ctrl-C stops the search and returns the best design so far.

    Parameters
    ----------
    problem
        A `Problem`, the path of a problem file, or the name of a standard problem.
    method
        A `Method`, or its registered name.
    seed
        The seed of the random numbers, 0 or more.
    jobs
        The number of processes that search.
    time_limit
        The budget in seconds. Time spent compiling does not count.
    max_evaluations
        The budget in hydraulic solves.
    options
        Options of the strategies, by keys such as `"improver.window"`.
    progress
        Called now and then with the name of the running strategy, the number of solves so far, and
        the best cost or None.
    start
        A design to start from: `"as-built"`, a `Result`, its file, or choices by pipe id. If it
        is feasible, the result is never worse.
    **stages
        Strategies to swap in, such as `improver="annealing"` or `tree=MyTree()`. See `Method`.

    Returns
    -------
    Result
        The best design found. Check `feasible`: to find no feasible design is not an error.

    Raises
    ------
    InputError
        If the problem or an argument cannot be used.
    PluginError
        If a strategy breaks the contract of its stage.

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
    >>> result = netopt.design(problem, "exact")
    >>> result.status, result.pipes["1"].diameter, result.cost.total
    ('optimal', 0.15, 36900.0)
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
    """Run a method on a problem, for `design` and `front`.

    The time limit counts from `started`, on `netopt.clock`. `traded` is the measure of a front.
    """
    from netopt.engine.method_runner import run_method

    problem = as_problem(problem)
    method = with_start_read(method, problem)
    with deferring_interrupts() as deferral:
        outcome, error = run_method(problem, method, settings, progress, started, traded, deferral)
        result = result_of(outcome)
    if error is None:
        return result
    error.result = result
    raise error


def evaluate(
    problem: Problem | PathLike,
    pipes: Mapping[str, Given],
    *,
    solver: Any = None,
    devices: Mapping[str, Mapping[str, Any]] | None = None,
) -> Result:
    """Solve one given design in every case, and find its margins and its cost.

    Parameters
    ----------
    problem
        A `Problem`, the path of a problem file, or the name of a standard problem.
    pipes
        For each decided pipe, by id: a `Choice`, an action such as `"keep"`, or a diameter (m).
    solver
        A solver, by name or as an instance. By default, the fastest for the network.
    devices
        For each decided device, by kind and id: the label of an option, or its entry in a result's
        `devices`. Devices may instead be given among the `pipes`, by name.

    Returns
    -------
    Result
        The result of this design. Its `cost` is None if the design is not feasible.

    Raises
    ------
    InputError
        If a decided pipe has no choice, or a choice that is not one of its options.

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
    >>> netopt.evaluate(problem, {"1": 0.2}).cost.total
    49500.0
    >>> [(miss.limit, miss.at) for miss in netopt.evaluate(problem, {"1": 0.1}).misses]
    [('min_pressure', 'A')]
    """
    from netopt.engine.method_runner import check_design

    kinds = devices.values() if isinstance(devices, Mapping) else ()
    if not all(hasattr(x, "keys") for x in (pipes, devices or {}, *kinds)):
        raise InputError(
            'give pipes by id, as in {"1": 0.2}, and devices by kind and id,'
            ' as in {"pumps": {"P1": "keep"}}'
        )
    choices = {**pipes, **by_device_name(devices or {})}
    return result_of(check_design(as_problem(problem), choices, solving_with(solver)))


@overload
def simulate(
    network: Network | PathLike,
    *,
    solver: Any = None,
    hours: None = None,
    pressure_driven: bool = False,
) -> Snapshot: ...
@overload
def simulate(
    network: Network | PathLike, *, solver: Any = None, hours: float, pressure_driven: bool = False
) -> TimeSeries: ...
def simulate(
    network: Network | PathLike,
    *,
    solver: Any = None,
    hours: float | None = None,
    pressure_driven: bool = False,
) -> Snapshot | TimeSeries:
    """Compute the flows and heads of a network, at time zero or over an extended period.

    Parameters
    ----------
    network
        A `Network`, or the path of an EPANET .inp file.
    solver
        A solver, by name or as an instance. By default, the fastest for the network.
    hours
        The length of an extended-period simulation. By default, only time zero is solved.
    pressure_driven
        Whether to follow the network's own `pressure_driven`. By default, demands are met in full.

    Returns
    -------
    Snapshot or TimeSeries
        `head` and `pressure` (m), `flow` (m³/s) and `velocity` (m/s), by id. With `hours`, each is
        an array with a value for each of its `hours`, and there is `demand` too.

    Raises
    ------
    SolveError
        If the network cannot be solved.

    Examples
    --------
    >>> import netopt
    >>> from netopt.model import Junction, Pipe, Reservoir
    >>> network = netopt.Network(
    ...     reservoirs=[Reservoir("R", head=60)],
    ...     junctions=[Junction("A", elevation=10, demand=0.02)],
    ...     pipes=[Pipe("1", "R", "A", length=900, diameter=0.2)],
    ... )
    >>> round(netopt.simulate(network).pressure["A"], 1)
    47.9
    """
    from netopt.engine.method_runner import check_design
    from netopt.engine.simulation import as_simulated, run_period

    if isinstance(network, Problem):
        raise InputError(
            "simulate takes a network, not a problem: pass problem.network, or use evaluate"
        )
    if not isinstance(network, Network):
        network = read_inp(network, None, pressure_driven)
    network = as_simulated(network, pressure_driven)
    if hours is not None:
        return run_period(network, hours, solver)
    loading = Loading(pressure_driven=network.pressure_driven)
    outcome = check_design(Problem(network, loadings=[loading]), {}, solving_with(solver))
    if not outcome.loadings:
        raise SolveError(outcome.explanation)
    for warning in outcome.warnings:
        warn(warning)
    return next(iter(outcome.loadings.values()))
