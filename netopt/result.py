"""`Result`, which `design` and `evaluate` return, and how it is saved, read and shown."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import attrs
from attrs import frozen

from netopt.errors import InputError, nearest_hint
from netopt.io.file_sets import make_whole, write_set
from netopt.io.files import PathLike, make_folder, refuse_inputs
from netopt.io.result_file import read_result_fields, result_text
from netopt.model import Network, Problem
from netopt.model.credit import found_by
from netopt.model.outcome import Outcome, Step, by_device_name
from netopt.report.wording import labelled_lines, margin_texts, shortage_texts, summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from netopt.report.design_data import DesignData

OUTPUT_FILES = (
    "result.json",
    "design.inp",
    "pipes.csv",
    "nodes.csv",
    "report.html",
    "works.csv",
    "design.geojson",
    "design-report.html",
    "works.xlsx",
)
# `save` returns only the first paths, because programs unpack that list.
_PATHS_RETURNED = 5
_MOST_MISSES_SHOWN = 8


def prepare_folder(
    folder: Path, problem: Problem, names: Sequence[str] = OUTPUT_FILES
) -> list[Path]:
    """Make the output folder and return these files' paths in it. Refuse to overwrite an input."""
    paths = [folder / name for name in names]
    refuse_inputs(paths, problem.input_files)
    make_folder(folder)
    return paths


@frozen(kw_only=True, repr=False)
class Result(Outcome):
    """The result of a run: a design, its cost and hydraulics, and how it was found.

    All quantities are SI. `print(result)` gives a summary. Get one from `design`, `evaluate` or
    `read_result`.

    Attributes
    ----------
    status
        `"optimal"` if the design is proved to be the cheapest, or else `"feasible"`. With no
        feasible design, `"infeasible"` if it is proved that none exists, or else `"not-found"`.
    stopped_by
        `"finished"`, `"time-limit"`, `"evaluation-limit"`, `"interrupt"` or `"error"`.
    cost
        The objective's `total`, and its weighted terms. None with no feasible design.
    lower_bound
        A proved cost that no feasible design can go below, or None.
    proof
        Which strategy claimed the lower bound, and on what grounds. Or None.
    pipes
        The `Choice` for each decided pipe, by id. With no feasible design, these are the choices
        with the least violation.
    devices
        The option of each decided device, by kind and id, as result.json has it: its `action`, and
        its `label` or its numbers in the problem file's units.
    evaluations
        The number of hydraulic solves, in all stages.
    seconds
        The time of the run, without compiling.
    explanation
        A simple proof that no design is feasible, or why the network does not solve. Or empty.
    tightest
        The limit with the least margin, or None.
    misses
        The violations: the limits that are not met.
    loadings
        The heads and flows in each scenario, by name. With many cases, it is the first critical
        case.
    envelopes
        For each scenario of many cases, by name: its cases, and the worst value at each place.
    audits
        For each scenario of many cases, by name: how many were checked, and the worst margin.
    shortages
        For each scenario in which customers lose water: who, from when and for how long. It
        includes those that no limit protects.
    measures
        The value of each measure, by name, in its own unit. With phases, it is their mean.
    phases
        For each phase: its `year`, its `outlay`, and how the network does then. The hydraulics of
        the result are those of the last phase, or of the first one that fails.
    front
        The table of the Pareto front, if the run searched for one. `Front` is easier to use.
    warnings
        Warnings about the design, as sentences.
    steps
        Each stage that ran, in order, with what it gave and what it recorded.
    tree
        The ids of the spanning tree's links. Every other link closes a loop, or joins two sources.
    history
        `(seconds, evaluations, cost)` for each new best design.
    method
        The name of the method, or `"given"` for a design that was only evaluated.
    strategies
        The `name`, `options` and `package` of the strategy in each stage.
    seed
        The seed of the random numbers.
    used_seed
        Whether the run drew any random number.
    jobs
        The number of processes.
    time_limit
        The budget in seconds, or None.
    max_evaluations
        The budget in solves, or None.
    versions
        The versions of the packages that were used, by name.
    inputs
        The SHA-256 of each input file.
    name
        The name of the problem.
    currency
        The currency of the problem.
    units
        The units in which the result is shown and written.
    problem
        The `Problem`. None if the result was read from a file without it.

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
    >>> result = netopt.evaluate(problem, {"1": 0.15})
    >>> result.feasible, result.cost.total, result.tightest.limit
    (True, 36900.0, 'min_pressure')
    >>> round(result.loadings["base"].pressure["A"], 1)
    41.4
    """

    @property
    def found_by(self) -> str:
        """The strategies that made the design, joined by +, and marked if they are a fallback.

        A strategy that did not change the design is left out. It is empty with no feasible design.
        """
        return found_by(self)

    def step(self, stage: str) -> Step | None:
        """Return what one stage of the run gave.

        Parameters
        ----------
        stage
            The name of the stage, such as `"continuous"` or `"fallback"`.

        Returns
        -------
        Step or None
            The last step of that stage, or None if it did not run.
        """
        return next((step for step in reversed(self.steps) if step.stage == stage), None)

    @property
    def network(self) -> Network:
        """The network as it is once the design is built."""
        return self._design_data().network

    def save(self, folder: PathLike) -> list[Path]:
        """Write the result, the designed network, its tables and its report to a folder.

        Parameters
        ----------
        folder
            Where to write. It is made if it does not exist.

        Returns
        -------
        list[Path]
            The paths of result.json, design.inp, pipes.csv, nodes.csv and report.html. It also
            writes works.csv, works.xlsx, design.geojson and design-report.html. The last is the
            same report, which stays when a front or a comparison replaces report.html. Each phase
            gets its own network, as in design-year-10.inp.

        Raises
        ------
        InputError
            If the result was read without its problem, or if an input file would be overwritten.
        """
        from netopt.io.inp.writer import design_file
        from netopt.report.csv_files import nodes_csv, pipes_csv
        from netopt.report.design_page import design_page
        from netopt.report.geojson import design_geojson
        from netopt.report.phase_files import phase_files, remove_other_phases
        from netopt.report.works_schedule import works_files

        data = self._design_data()
        paths = prepare_folder(Path(folder), data.whole)
        network = design_file(data.whole.network, data.network, bool(data.device_works))
        page = design_page(data)
        works_csv, works_workbook = works_files(data)
        contents: tuple[str | bytes, ...] = (
            result_text(self),
            network,
            pipes_csv(data),
            nodes_csv(data),
            page,
            works_csv,
            design_geojson(data),
            page,
            works_workbook,
        )
        by_phase = phase_files(self, data.whole)
        refuse_inputs([Path(folder) / name for name in by_phase], data.whole.input_files)
        write_set(Path(folder), dict(zip(OUTPUT_FILES, contents, strict=True)) | by_phase)
        remove_other_phases(Path(folder), by_phase, data.whole)
        return paths[:_PATHS_RETURNED]

    def plot(self, ax: "Axes | None" = None, *, loading: str | None = None) -> "Axes":
        """Draw a map of the design, with the pressures of one scenario. Needs the `plot` extra.

        Parameters
        ----------
        ax
            The matplotlib axes to draw on. By default, new ones.
        loading
            The name of the scenario. By default, the first.

        Returns
        -------
        Axes
            The axes that were drawn on.
        """
        from netopt.report.plots import plot_design

        if loading is not None and loading not in self.loadings:
            raise InputError(
                f"there is no loading '{loading}'{nearest_hint(loading, self.loadings)}"
            )
        return plot_design(self._design_data(), loading or next(iter(self.loadings), None), ax)

    def plot_story(self) -> "Figure":
        """Draw how the run came to its design. Needs the `plot` extra.

        It shows the spanning tree and its loops on the map, the sizes after each stage, and the
        cost through the stages.

        Returns
        -------
        Figure
            A new matplotlib figure, with those three axes.
        """
        from netopt.report.story import plot_story

        return plot_story(self._design_data())

    def _design_data(self) -> "DesignData":
        from netopt.report.design_data import DesignData

        if self.problem is None:
            raise InputError(
                "this result was read without its problem; read it with read_result(path, problem)"
            )
        return DesignData(self, self.problem)

    def _lines(self) -> list[tuple[str, str]]:
        """Return the summary as rows of a label and a text."""
        misses = margin_texts(self, self.misses[:_MOST_MISSES_SHOWN])
        if len(self.misses) > len(misses):
            misses.append(f"and {len(self.misses) - len(misses)} more")
        status, *rest = summary(self).items()
        warnings = [("Warning", warning) for warning in self.warnings]
        return [
            status,
            *(("No water", text) for text in shortage_texts(self)),
            *warnings,
            *rest,
            *(("" if n else "Violations", m) for n, m in enumerate(misses)),
        ]

    def __repr__(self) -> str:
        cost = f", cost {self.cost.total:,.2f}" if self.cost else ""
        return f"<Result of {self.method} on {self.name!r}: {self.status}{cost}>"

    def __str__(self) -> str:
        return labelled_lines(self.name, self._lines())

    def _repr_html_(self) -> str:
        from netopt.report.html import render

        return render("table.html", caption=self.name, header=(), rows=self._lines(), words=2)


def result_of(outcome: Outcome) -> Result:
    """Make the `Result` of a run's outcome, with its shortages and its warnings."""
    from netopt.engine.idle_works import without_idle_works
    from netopt.evaluation.designs.as_shown import as_shown
    from netopt.report.shortages import Shortages
    from netopt.report.warning_texts import warnings_for

    if problem := outcome.problem:
        outcome = outcome if problem.phases else without_idle_works(outcome, problem)
        shown, shown_problem = as_shown(outcome, problem)
        shortages = Shortages(shown, shown_problem)
        found = tuple(shortages.found)
        outcome, shown = (attrs.evolve(own, shortages=found) for own in (outcome, shown))
        earlier, own = outcome.warnings, tuple(warnings_for(shown))
        in_order = (*earlier, *own) if outcome.feasible else (*own, *earlier)  # causes come first
        outcome = attrs.evolve(outcome, warnings=(*shortages.warnings, *in_order))
    return Result(**attrs.asdict(outcome, recurse=False))


def result_path(path: PathLike, name: str = OUTPUT_FILES[0]) -> PathLike:
    """Return the path of a result to read: the file itself, or the file `name` in a folder."""
    path = Path(path) / name if Path(path).is_dir() else path
    make_whole(Path(path).parent)
    return path


def read_result(path: PathLike, problem: Problem | None = None) -> Result:
    """Read a result that `Result.save` wrote.

    Parameters
    ----------
    path
        A result.json, or its folder.
    problem
        The result's problem. `Result.network`, `Result.plot` and `Result.save` need it.

    Returns
    -------
    Result
        The result, in SI units.

    Raises
    ------
    InputError
        If the file cannot be read, or does not belong to `problem`.
    """
    path = result_path(path)
    result = Result(**read_result_fields(path), problem=problem)
    if problem is not None:
        from netopt.evaluation.designs.choices import is_device_choice

        decided = {pipe: d.actions for d in problem.decisions for pipe in d.pipes}
        same_pipes = decided.keys() == result.pipes.keys()
        stored = by_device_name(result.devices)
        same_devices = stored.keys() == {device.name for device in problem.devices} and all(
            any(is_device_choice(own, stored[device.name]) for own in device.options)
            for device in problem.devices
        )
        same_cases = result.loadings.keys() <= {loading.name for loading in problem.loadings}
        if not (
            same_pipes
            and same_devices
            and same_cases
            and [own.year for own in result.phases] in ([own.year for own in problem.phases], [])
            and all(c.action in decided[p] for p, c in result.pipes.items())
        ):
            raise InputError(
                f"{path}: this is not a result of the problem '{problem.name}'; "
                f"its {'pipes, actions or loadings' if same_devices else 'devices'} are different"
            )
    return result
