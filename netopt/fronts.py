"""Pareto fronts of cost against a measure: the `front` function, and the `Front` it returns."""

from collections.abc import Callable, Mapping
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve, frozen

from netopt import clock
from netopt.api import DEFAULT_METHOD, Start, evaluate, run_design, variant
from netopt.arrays import Floats
from netopt.engine.settings import RunSettings
from netopt.errors import InputError
from netopt.io.file_sets import write_set
from netopt.io.files import PathLike, file_error
from netopt.io.result_file import result_text
from netopt.model import Criterion, Problem
from netopt.model.outcome import Choice, FrontTable, all_choices
from netopt.model.requirements import as_criterion
from netopt.registry.installed import installed
from netopt.registry.method import Method
from netopt.report.wording import front_summary, labelled_lines
from netopt.result import Result, prepare_folder, read_result, result_path

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_MEASURE = "resilience"
_TOLERANCE = 1e-5
FRONT_FILES = ("front.csv", "front.json", "report.html", "front-report.html")
# `save` returns only the first paths, because programs unpack that list.
_PATHS_RETURNED = 3


@frozen(repr=False)
class Front:
    """A Pareto front: the feasible designs that no other beats in both cost and a measure.

    The cheapest design is first, and each is better in the measure than the one before. `len` gives
    their number. Get one from `front`, which has an example, or from `read_front`.

    Attributes
    ----------
    run
        The `Result` of the search. Its design is the cheapest or, if none is feasible, that with
        the least violation.
    """

    run: Result
    _traded: Criterion | None = None

    @property
    def _table(self) -> FrontTable:
        assert self.run.front is not None
        return self.run.front

    def __len__(self) -> int:
        """Return the number of designs."""
        return len(self._table.costs)

    @property
    def measure(self) -> str:
        """The name of the measure that is traded against cost."""
        return self._table.measure

    @property
    def costs(self) -> Floats:
        """The cost of each design, in rising order."""
        return np.array(self._table.costs)

    @property
    def values(self) -> Floats:
        """The measure of each design, in the measure's own unit and in the order of `costs`."""
        return np.array(self._table.values)

    @property
    def knee(self) -> int:
        """The position of the knee: the design furthest above the line from first to last."""
        self._check_position(0)
        return self._table.knee

    def volume(self, cheapest: float, dearest: float, worst: float = 0.0) -> float:
        """Rate the front by its hypervolume on a logarithmic cost axis, divided by the range.

        For each cost in the range, take the best design that it can buy, and see by how much that
        design's measure beats `worst`. A cost that buys no design counts as 0.

        Parameters
        ----------
        cheapest, dearest
            The lowest and the highest cost of the range. The costs between are spaced evenly in
            their logarithm, or linearly if `cheapest` is 0.
        worst
            The reference value of the measure, which counts as 0.

        Returns
        -------
        float
            The mean over the costs, in the measure's unit. More is better.
        """
        floor = worst if self._table.higher_is_better else -worst
        return self._table.volume(cheapest, dearest, floor)

    def _check_position(self, position: int) -> None:
        if not (isinstance(position, Integral) and -len(self) <= position < len(self)):
            raise InputError(
                f"this front has {len(self)} designs; there is no design at position {position!r}"
            )

    def choices(self, position: int) -> dict[str, Choice]:
        """Return one design of the front, as choices by pipe id, and by device name.

        Parameters
        ----------
        position
            The design's index. 0 is the cheapest, and -1 is the best in the measure.

        Returns
        -------
        dict[str, Choice]
            The choice for each decided pipe.
        """
        self._check_position(position)
        row = self._table.designs[position].tolist()
        return {
            pipe: self._table.choices[n] for pipe, n in zip(all_choices(self.run), row, strict=True)
        }

    def result(self, position: int) -> Result:
        """Evaluate one design of the front in full, to save it or to plot it.

        Parameters
        ----------
        position
            The design's index. 0 is the cheapest, and -1 is the best in the measure.

        Returns
        -------
        Result
            The result of that design.

        Raises
        ------
        InputError
            If the front was read without its problem, or the problem has changed since.
        """
        problem, known = self._problem, installed().entries["measure"]
        named = Criterion(self.measure, options=self._table.options)
        traded = self._traded or (named if self.measure in known else None)
        if traded and all(own.name != self.measure for own in problem.measures):
            problem = evolve(problem, measures=[*problem.measures, traded])
        result, stored = evaluate(problem, self.choices(position)), self._table.values[position]
        now = (
            result.cost.total if result.cost else np.nan,
            result.measures.get(self.measure, stored),
        )
        if not np.allclose(now, (self.costs[position], stored), rtol=_TOLERANCE, atol=_TOLERANCE):
            raise InputError(
                "the problem has changed since this front was found; "
                "run the search for the front again"
            )
        return result

    @property
    def _problem(self) -> Problem:
        if self.run.problem is None:
            raise InputError(
                "this front was read without its problem; read it with read_front(path, problem)"
            )
        return self.run.problem

    def save(self, folder: PathLike) -> list[Path]:
        """Write the front and its report to a folder.

        Parameters
        ----------
        folder
            Where to write. It is made if it does not exist.

        Returns
        -------
        list[Path]
            The paths of front.csv, front.json and report.html. It also writes front-report.html:
            the same report, which stays when a design or a comparison replaces report.html.
        """
        from netopt.report.design_data import DesignData
        from netopt.report.front_page import front_csv, front_page

        paths = prepare_folder(Path(folder), self._problem, FRONT_FILES)
        page = front_page(DesignData(self.run, self._problem), self._table)
        contents: tuple[str | bytes, ...] = (
            front_csv(self.run, self._table),
            result_text(self.run).encode(),
            page,
            page,
        )
        write_set(Path(folder), dict(zip(FRONT_FILES, contents, strict=True)))
        return paths[:_PATHS_RETURNED]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the measure against the cost. Needs the `plot` extra.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on. By default, new ones.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        from netopt.report.plots import plot_front

        return plot_front(self._table, self.run.name, ax)

    def __repr__(self) -> str:
        return f"<Front of {len(self)} designs of {self.run.name!r}, by {self.measure}>"

    def __str__(self) -> str:
        if not len(self):
            return str(self.run)
        return labelled_lines(self.run.name, front_summary(self.run, self._table).items())


def front(
    problem: Problem | PathLike,
    method: str | Method = DEFAULT_METHOD,
    *,
    measure: Any = DEFAULT_MEASURE,
    seed: int = 0,
    jobs: int = 1,
    time_limit: float | None = None,
    max_evaluations: int | None = None,
    options: Mapping[str, Any] | None = None,
    progress: Callable[[str, int, float | None], None] | None = None,
    start: Start | None = None,
    **stages: Any,
) -> Front:
    """Search for the Pareto front of cost against a measure, such as resilience.

    The search is the method's `front` stage. Ctrl-C stops it and returns the front so far.

    Parameters
    ----------
    problem
        A `Problem`, the path of a problem file, or the name of a standard problem.
    method
        A `Method`, or its registered name.
    measure
        The second objective: a measure's registered name, an instance or a `Criterion`.
    seed, jobs, time_limit, max_evaluations, options, progress, start
        As for `design`.
    **stages
        Strategies to swap in, such as `front="nsga2"`. See `Method`.

    Returns
    -------
    Front
        The designs found. It is empty if none is feasible.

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
    >>> found = netopt.front(problem, "nsga2", measure="resilience", max_evaluations=100)
    >>> found.costs.tolist()
    [36900.0, 49500.0]
    >>> found.choices(-1)
    {'1': Choice(action='new', diameter=0.2)}
    """
    started = clock.now()
    settings = RunSettings(
        seed=seed, jobs=jobs, time_limit=time_limit, max_evaluations=max_evaluations
    )
    chosen = variant(method, options=options, start=start, **stages)
    traded = as_criterion(measure)
    return Front(run_design(problem, chosen, settings, progress, started, traded), traded)


def read_front(path: PathLike, problem: Problem | None = None) -> Front:
    """Read a front that `Front.save` wrote.

    Parameters
    ----------
    path
        A front.json, or its folder.
    problem
        The front's problem. `Front.result` and `Front.save` need it.

    Returns
    -------
    Front
        The front.

    Raises
    ------
    InputError
        If the file cannot be read, has no front, or does not belong to `problem`.
    """
    path = result_path(path, "front.json")
    run = read_result(path, problem)
    if run.front is None:
        raise file_error(path, "this file holds one design and no front; use read_result")
    return Front(run)
