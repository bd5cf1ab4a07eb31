"""The result of a comparison of methods, with its tables, plots and files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import attrs
from attrs import field, frozen

from netopt.errors import InputError, missing_extra, nearest_hint
from netopt.experiments import wording
from netopt.experiments.curves import AXES, median_curve
from netopt.experiments.rank_tests import RankTest, rank_tests
from netopt.experiments.summary import Summary, grouped, start_of, summaries_of
from netopt.experiments.trial import Trial, are_deterministic
from netopt.experiments.volumes import median_front
from netopt.io.csv_writer import csv_bytes
from netopt.io.files import PathLike, make_folder, write_set
from netopt.model import BestKnown
from netopt.report.charts import REFERENCE, Chart, Series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_COLUMNS = (
    *("problem", "method", "seed", "status", "cost", "evaluations", "seconds", "lower_bound"),
    *("stopped_by", "deterministic", "error", "passes", "start", "reused", "volume"),
)
_OF_A_RESULT = ("status", "evaluations", "lower_bound", "stopped_by", "passes")


def _record(trial: Trial, is_deterministic: bool) -> dict[str, Any]:
    """One run as a row of runs.csv."""
    record = attrs.asdict(trial, recurse=False) | {"status": "error", "error": trial.error or None}
    if result := trial.result:
        record |= {key: getattr(result, key) for key in _OF_A_RESULT}
        record |= {"cost": trial.cost, "seconds": round(result.seconds, 3)}
        record |= {"deterministic": is_deterministic, "start": start_of(result)}
    return {column: record.get(column) for column in _COLUMNS}


def _frame(records: list[dict[str, Any]]) -> "DataFrame":
    try:
        from pandas import DataFrame
    except ImportError:
        raise missing_extra("A frame", "pandas", "pandas") from None
    return DataFrame(records)


@frozen(repr=False)
class Comparison:
    """The result of `compare`: every run, a summary table and statistical tests.

    Printing it shows the table and the tests.

    Attributes
    ----------
    runs : tuple of Trial
        Every run, in order of problem, method and seed. Each has its `result` or its `error`.
    time_limit : float or None
        The time limit of each run, in seconds.
    max_evaluations : int or None
        The limit on each run's hydraulic solves.
    """

    runs: tuple[Trial, ...]
    time_limit: float | None = None
    max_evaluations: int | None = None
    _best_known: Mapping[str, BestKnown] = field(factory=dict, hash=False)

    @property
    def table(self) -> list[Summary]:
        """The summary table: a `Summary` for each problem and method."""
        return summaries_of(self.runs, self._best_known)

    @property
    def tests(self) -> list[RankTest]:
        """The Mann-Whitney tests: a `RankTest` for each problem and pair of methods."""
        return rank_tests(self.runs)

    @property
    def failures(self) -> list[str]:
        """A sentence for each run that ended in an error or gave a false proof.

        A proof is false if another run found a design that it rules out.
        """
        return list(wording.failures(self.runs))

    def runs_frame(self) -> "DataFrame":
        """Give the runs as a pandas table. Needs the `pandas` extra.

        Returns
        -------
        pandas.DataFrame
            A row for each run, with the columns of runs.csv.
        """
        return _frame(list(self._records()))

    def table_frame(self) -> "DataFrame":
        """Give the summary `table` as a pandas table. Needs the `pandas` extra.

        Returns
        -------
        pandas.DataFrame
            A row for each problem and method, and a column for each attribute of `Summary`.
        """
        return _frame(list(map(attrs.asdict, self.table)))

    def to_markdown(self) -> str:
        """Give the summary table as Markdown text."""
        return wording.cost_table(self.table).markdown()

    def to_latex(self) -> str:
        """Give the summary table as a LaTeX `tabular`, which needs the booktabs package."""
        return wording.cost_table(self.table).latex()

    def save(self, folder: PathLike) -> list[Path]:
        """Write the runs, the summary table and the report to a folder.

        The files are runs.csv, report.html, table.md, table.tex and comparison-report.html. The
        last is a copy of the report, which stays when a design or a front replaces report.html.

        Parameters
        ----------
        folder : str or path
            Where to write. It is made if it does not exist.

        Returns
        -------
        list of Path
            The paths of runs.csv and report.html.
        """
        make_folder(Path(folder))
        rows = (
            [("no", "yes")[x] if isinstance(x, bool) else x for x in record.values()]
            for record in self._records()
        )
        files = {"runs.csv": csv_bytes(_COLUMNS, rows), "report.html": self._page().encode()}
        tables = {"table.md": self.to_markdown(), "table.tex": self.to_latex()}
        write_set(Path(folder), {**files, **tables, "comparison-report.html": files["report.html"]})
        return [Path(folder) / name for name in files]

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        problem: str | None = None,
        against: Literal["evaluations", "seconds"] = "evaluations",
    ) -> "Axes":
        """Plot the convergence curves: each method's median best cost during its runs.

        A band shows the interquartile range of the runs. Needs the `plot` extra.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.
        problem : str, optional
            The name of the problem. By default the first.
        against : {"evaluations", "seconds"}
            The horizontal axis: solves plus passes, or time.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        InputError
            If there is no such problem or axis.
        """
        from netopt.report.plots import plot_progress

        problems = [trial.problem for trial in self.runs]
        name = problem or problems[0]
        for kind, given, known in (("problem", name, problems), ("axis", against, list(AXES))):
            if given not in known:
                raise InputError(f"there is no {kind} '{given}'{nearest_hint(given, known)}")
        return plot_progress(self._series(name, against), name, AXES[against], ax)

    def _records(self) -> Iterator[dict[str, Any]]:
        for group in (g for groups in grouped(self.runs).values() for g in groups.values()):
            is_deterministic = are_deterministic(group)
            yield from (_record(trial, is_deterministic) for trial in group)

    def _series(self, problem: str, against: str) -> list[Series]:
        groups = enumerate(grouped(self.runs)[problem].values())
        series = [line for n, group in groups if (line := median_curve(group, against, n))]
        if series and (known := self._best_known.get(problem)):
            xs = [x for line in series for x, _ in line.points]
            ends = [(min(xs), known.cost), (max(xs), known.cost)]
            series.append(Series("best known", ends, REFERENCE))
        return series

    def _charts(self, problem: str) -> dict[str, Chart]:
        charts = {}
        for against, word in AXES.items():
            if series := self._series(problem, against):
                ends = [line.points[-1][1] for line in series]
                y_max = max(ends) + max(max(ends) - min(ends), 0.15 * abs(min(ends)))
                label = "median best cost"
                charts[f"Best cost against {word}"] = Chart(
                    series, word, label, width=500, log_x=True, y_max=y_max
                )
        groups = enumerate(grouped(self.runs)[problem].values())
        if fronts := [line for n, group in groups if (line := median_front(group, n))]:
            charts["Fronts"] = Chart(fronts, "cost", "measure, in the median run", width=500)
        return charts

    def _page(self) -> str:
        from netopt.report.html import render

        limits = [
            self.time_limit and f"{self.time_limit:g} s",
            self.max_evaluations and f"{self.max_evaluations:,} solves",
        ]
        return render(
            "comparison.html",
            budget=" or ".join(limit for limit in limits if limit) or "until the method ends",
            run_count=len(self.runs),
            costs=wording.cost_table(self.table),
            notes=list(wording.notes(self.table, self._best_known)),
            tests=wording.test_table(self.tests),
            tests_note=wording.TESTS_NOTE,
            failures=self.failures,
            charts={problem: self._charts(problem) for problem in grouped(self.runs)},
        )

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.runs)} runs>"

    def __str__(self) -> str:
        lines = [
            wording.cost_table(self.table).text(),
            *wording.notes(self.table, self._best_known),
        ]
        if tests := self.tests:
            lines += ["", wording.test_table(tests).text(), wording.TESTS_NOTE]
        return "\n".join([*lines, *(f"failed: {failure}" for failure in self.failures)])

    def _repr_html_(self) -> str:
        from netopt.report.html import render

        return render("table.html", caption="", **wording.cost_table(self.table)._asdict())
