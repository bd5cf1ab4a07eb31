"""A run's result, with the means to save, load and show it."""

from pathlib import Path
from typing import TYPE_CHECKING

import attrs
from attrs import frozen

from netopt.errors import InputError, nearest_hint
from netopt.io.files import PathLike, make_folder, refuse_inputs, write_set
from netopt.io.result_file import read_result_fields, result_text
from netopt.model import Network, Problem
from netopt.model.outcome import Outcome, Step
from netopt.report.wording import labelled_lines, margin_texts, summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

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
)
# Programs unpack what `save` gives, so that stays as it first was.
_PATHS_RETURNED = 5
_MOST_MISSES_SHOWN = 8


def prepare_folder(folder: Path, problem: Problem) -> list[Path]:
    """The paths that saving will write, once it is sure that it may."""
    paths = [folder / name for name in OUTPUT_FILES]
    refuse_inputs(paths, problem.input_files)
    make_folder(folder)
    return paths


@frozen(kw_only=True, repr=False)
class Result(Outcome):
    """A design, its cost and hydraulics, and how it was reached. All in SI units."""

    def step(self, stage: str) -> Step | None:
        """What a stage such as "continuous" or "fallback" gave, or None if it did not run."""
        return next((step for step in reversed(self.steps) if step.stage == stage), None)

    @property
    def network(self) -> Network:
        """The network with the design carried out."""
        return self._design_data().network

    def save(self, folder: PathLike) -> list[Path]:
        """Write result.json, design.inp, pipes.csv, nodes.csv and report.html; give their paths.

        It writes works.csv and design.geojson too, and design-report.html: the same report, which
        stays when a front or a comparison replaces report.html.
        """
        from netopt.io.inp.writer import design_file
        from netopt.report.csv_files import nodes_csv, pipes_csv
        from netopt.report.design_page import design_page
        from netopt.report.works_schedule import design_geojson, works_csv

        data = self._design_data()
        paths = prepare_folder(Path(folder), data.problem)
        network = design_file(data.problem.network, data.network)
        page = design_page(data)
        contents: tuple[str | bytes, ...] = (
            result_text(self),
            network,
            pipes_csv(data),
            nodes_csv(data),
            page,
            works_csv(data),
            design_geojson(data),
            page,
        )
        write_set(Path(folder), dict(zip(OUTPUT_FILES, contents, strict=True)))
        return paths[:_PATHS_RETURNED]

    def plot(self, ax: "Axes | None" = None, *, loading: str | None = None) -> "Axes":
        """Draw the design's map, with the pressures of one loading. Needs the `plot` extra."""
        from netopt.report.plots import plot_design

        if loading is not None and loading not in self.loadings:
            raise InputError(
                f"there is no loading '{loading}'{nearest_hint(loading, self.loadings)}"
            )
        return plot_design(self._design_data(), loading or next(iter(self.loadings), None), ax)

    def _design_data(self) -> "DesignData":
        from netopt.report.design_data import DesignData

        if self.problem is None:
            raise InputError(
                "this result was read without its problem; read it with read_result(path, problem)"
            )
        return DesignData(self, self.problem)

    def _lines(self) -> list[tuple[str, str]]:
        misses = margin_texts(self, self.misses[:_MOST_MISSES_SHOWN])
        if len(self.misses) > len(misses):
            misses.append(f"and {len(self.misses) - len(misses)} more")
        status, *rest = summary(self).items()
        warnings = [("Warning", warning) for warning in self.warnings]
        return [
            status,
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
    from netopt.report.warning_texts import warnings_for

    warnings = (*outcome.warnings, *warnings_for(outcome))
    return attrs.evolve(Result(**attrs.asdict(outcome, recurse=False)), warnings=warnings)


def result_path(path: PathLike) -> PathLike:
    """A folder stands for the result in it."""
    return Path(path) / OUTPUT_FILES[0] if Path(path).is_dir() else path


def read_result(path: PathLike, problem: Problem | None = None) -> Result:
    """Load a result.json. Give its problem too in order to plot it, or to save all its files."""
    path = result_path(path)
    result = Result(**read_result_fields(path), problem=problem)
    if problem is not None:
        decided = {pipe: d.actions for d in problem.decisions for pipe in d.pipes}
        same_pipes = decided.keys() == result.pipes.keys()
        same_cases = result.loadings.keys() <= {loading.name for loading in problem.loadings}
        if not (
            same_pipes
            and same_cases
            and all(c.action in decided[p] for p, c in result.pipes.items())
        ):
            raise InputError(
                f"{path}: this is not a result of the problem '{problem.name}'; "
                "its pipes, actions or loadings are different"
            )
    return result
