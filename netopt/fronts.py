"""The designs that trade cost against a measure."""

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
from netopt.io.files import PathLike, file_error, make_folder, refuse_inputs, write_set
from netopt.io.result_file import result_text
from netopt.model import Criterion, Problem
from netopt.model.outcome import Choice, FrontTable
from netopt.model.requirements import as_criterion
from netopt.registry.installed import installed
from netopt.registry.method import Method
from netopt.report.wording import front_summary, labelled_lines
from netopt.result import Result, read_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_MEASURE = "resilience"
_TOLERANCE = 1e-5
FRONT_FILES = ("front.csv", "front.json", "report.html", "front-report.html")
# Programs unpack what `save` gives, so that stays as it first was.
_PATHS_RETURNED = 3


def prepare_front_folder(folder: Path, problem: Problem) -> list[Path]:
    paths = [folder / name for name in FRONT_FILES]
    refuse_inputs(paths, problem.input_files)
    make_folder(folder)
    return paths


@frozen(repr=False)
class Front:
    """Designs that hold, the cheapest first, each better in the measure than the one before.

    `run` is the result of the search, with its cheapest design or, if none holds, its closest.
    """

    run: Result
    _traded: Criterion | None = None

    @property
    def _table(self) -> FrontTable:
        assert self.run.front is not None
        return self.run.front

    def __len__(self) -> int:
        return len(self._table.costs)

    @property
    def measure(self) -> str:
        return self._table.measure

    @property
    def costs(self) -> Floats:
        return np.array(self._table.costs)

    @property
    def values(self) -> Floats:
        return np.array(self._table.values)

    @property
    def knee(self) -> int:
        """The position of the design furthest above the line from the first to the last."""
        self._check_position(0)
        return self._table.knee

    def volume(self, cheapest: float, dearest: float, worst: float = 0.0) -> float:
        """The mean, over costs between the two, of by how much a design can beat `worst`.

        The costs are spaced evenly in their logarithm. One that buys no design counts as 0.
        """
        floor = worst if self._table.higher_is_better else -worst
        return self._table.volume(cheapest, dearest, floor)

    def _check_position(self, position: int) -> None:
        if not (isinstance(position, Integral) and -len(self) <= position < len(self)):
            raise InputError(
                f"this front has {len(self)} designs; there is no design at position {position!r}"
            )

    def choices(self, position: int) -> dict[str, Choice]:
        self._check_position(position)
        row = self._table.designs[position].tolist()
        return {pipe: self._table.choices[n] for pipe, n in zip(self.run.pipes, row, strict=True)}

    def result(self, position: int) -> Result:
        """One of the designs in full, to save or to plot."""
        problem, known = self._problem, installed().entries["measure"]
        traded = self._traded or (Criterion(self.measure) if self.measure in known else None)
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
        """Write front.csv, front.json and report.html, and give their paths.

        It writes front-report.html too: the same report, which stays when a design or a
        comparison replaces report.html.
        """
        from netopt.report.design_data import DesignData
        from netopt.report.front_page import front_csv, front_page

        paths = prepare_front_folder(Path(folder), self._problem)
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
        """Draw the measure against the cost. Needs the `plot` extra."""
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
    """The designs that trade cost against a measure, given by its name or as an instance.

    The other arguments are those of `design`. The search is the method's `front` stage. Ctrl-C
    returns the front so far.
    """
    started = clock.now()
    settings = RunSettings(
        seed=seed, jobs=jobs, time_limit=time_limit, max_evaluations=max_evaluations
    )
    chosen = variant(method, options=options, start=start, **stages)
    traded = as_criterion(measure)
    return Front(run_design(problem, chosen, settings, progress, started, traded), traded)


def read_front(path: PathLike, problem: Problem | None = None) -> Front:
    """Load a front.json, or its folder. Give its problem too, to make results of its designs."""
    path = Path(path) / "front.json" if Path(path).is_dir() else path
    run = read_result(path, problem)
    if run.front is None:
        raise file_error(path, "this file holds one design and no front; use read_result")
    return Front(run)
