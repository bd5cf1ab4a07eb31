"""The result of a comparison of methods, with its tables, plots and files."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import attrs
from attrs import field, frozen

from netopt.errors import InputError, missing_extra, nearest_hint
from netopt.experiments import wording
from netopt.experiments.curves import AXES, LEAST_GAP, ProblemRuns
from netopt.experiments.failures import failures
from netopt.experiments.rank_tests import (
    Ranking,
    RankTest,
    rank_tests,
    ranking_of,
    tests_across_problems,
)
from netopt.experiments.stage_summary import StageSummary, stage_summaries
from netopt.experiments.summary import Summary, grouped, start_of, summaries_of
from netopt.experiments.trial import Trial, are_deterministic
from netopt.experiments.volumes import median_front
from netopt.io.csv_writer import csv_bytes
from netopt.io.file_sets import write_set
from netopt.io.files import PathLike, make_folder, refuse_inputs
from netopt.model import BestKnown
from netopt.model.network import SourceFile
from netopt.report.charts import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

_COLUMNS = (
    *("problem", "method", "seed", "status", "cost", "evaluations", "seconds", "lower_bound"),
    *("stopped_by", "deterministic", "error", "passes", "start", "reused", "volume"),
    *("found_by", "hypervolume"),
)
_OF_A_RESULT = ("status", "evaluations", "lower_bound", "stopped_by", "passes", "found_by")
_TEST_COLUMNS = (
    *("problem", "first", "second", "wins", "p", "p_holm", "test", "least_p"),
    *("first_size", "second_size"),
)
_TARGET = 0.01
COMPARISON_FILES = (
    *("runs.csv", "report.html", "stages.csv", "table.md", "table.tex", "comparison-report.html"),
    "tests.csv",
    *(
        f"{name}.{kind}"
        for name in ("convergence", "final-costs", "targets")
        for kind in ("png", "pdf")
    ),
)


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
    _inputs: tuple[SourceFile, ...] = field(default=(), eq=False)

    @property
    def table(self) -> list[Summary]:
        """The summary table: a `Summary` for each problem and method."""
        return summaries_of(self.runs, self._best_known)

    @property
    def tests(self) -> list[RankTest]:
        """The tests of significance: a `RankTest` for each problem and pair of methods."""
        return rank_tests(self.runs)

    @property
    def tests_across_problems(self) -> list[RankTest]:
        """Wilcoxon's signed-rank test across the problems: a `RankTest` per pair of methods."""
        return tests_across_problems(self.runs)

    @property
    def ranking(self) -> Ranking | None:
        """The methods' mean ranks, with Friedman's test. It needs two problems and two methods."""
        return ranking_of(self.runs)

    @property
    def failures(self) -> list[str]:
        """A sentence for each run that ended in an error or gave a false proof.

        A proof is false if another run found a design that it rules out.
        """
        return list(failures(self.runs))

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

    def stages_frame(self) -> "DataFrame":
        """Give the cost after each stage as a pandas table. Needs the `pandas` extra.

        Returns
        -------
        pandas.DataFrame
            A row for each problem, method and stage, with the columns of stages.csv. The figures
            are medians over the seeds, and the solves and passes count from the start of the run.
        """
        return _frame([row._asdict() for row in stage_summaries(self.runs)])

    def to_markdown(self, columns: str | Sequence[str] | None = None, *, tests: bool = True) -> str:
        """Give the summary table, and the tests under it, as Markdown text.

        Parameters
        ----------
        columns : sequence of str, optional
            The columns to show, such as `["method", "found_by", "best"]`. By default, those that
            printing the comparison shows.
        tests : bool
            Whether to add the tests and the ranking, if there are any.

        Returns
        -------
        str
            The tables.
        """
        parts = [wording.cost_table(self.table, columns).markdown()]
        if tests and (found := self._all_tests()):
            parts += [
                wording.test_table(found).markdown(),
                " ".join(wording.test_notes(found)) + "\n",
            ]
        if tests and (ranking := self.ranking):
            parts += [
                wording.ranking_table(ranking).markdown(),
                wording.ranking_note(ranking) + "\n",
            ]
        return "\n".join(parts)

    def to_latex(self, columns: str | Sequence[str] | None = None, *, tests: bool = True) -> str:
        """Give the summary table and the tests as LaTeX `tabular`s, which need booktabs.

        Parameters
        ----------
        columns : sequence of str, optional
            The columns to show. By default, a few that fit a page.
        tests : bool
            Whether to add the tests and the ranking, if there are any.

        Returns
        -------
        str
            The tables.
        """
        parts = [wording.latex_table(self.table, columns, self._budget_text())]
        if tests:
            parts += wording.latex_tests(self._all_tests())
        if tests and (ranking := self.ranking):
            parts.append(wording.ranking_table(ranking).latex([wording.ranking_note(ranking)]))
        return "\n\\bigskip\n".join(parts)

    def save(self, folder: PathLike) -> list[Path]:
        """Write the runs, the summary table and the report to a folder.

        The files are runs.csv, stages.csv, tests.csv, report.html, table.md, table.tex and
        comparison-report.html. The last is a copy of the report, which stays when a design or a
        front replaces report.html. With the `plot` extra, it also writes the figures convergence,
        final-costs and targets, each as PDF and PNG.

        Parameters
        ----------
        folder : str or path
            Where to write. It is made if it does not exist.

        Returns
        -------
        list of Path
            The paths of runs.csv and report.html.

        Raises
        ------
        InputError
            If an input file would be overwritten.
        """
        self._write(Path(folder))
        return [Path(folder) / name for name in COMPARISON_FILES[:2]]

    def _write(self, folder: Path, columns: Sequence[str] | None = None) -> None:
        from netopt.experiments.figures import figure_files

        refuse_inputs((folder / name for name in COMPARISON_FILES), self._inputs)
        make_folder(folder)
        rows = (
            [("no", "yes")[x] if isinstance(x, bool) else x for x in record.values()]
            for record in self._records()
        )
        page = self._page()
        against = "evaluations" if self.max_evaluations or not self.time_limit else "seconds"
        files: dict[str, str | bytes] = {
            "runs.csv": csv_bytes(_COLUMNS, rows),
            "report.html": page,
            "stages.csv": csv_bytes(StageSummary._fields, stage_summaries(self.runs)),
            "tests.csv": csv_bytes(
                _TEST_COLUMNS, ((*attrs.astuple(t)[:-1], *t.sizes) for t in self._all_tests())
            ),
            "table.md": self.to_markdown(columns),
            "table.tex": self.to_latex(columns),
            "comparison-report.html": page,
            **figure_files(list(self._problems().values()), against, _TARGET),
        }
        write_set(folder, dict.fromkeys(COMPARISON_FILES) | files)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        problem: str | None = None,
        against: Literal["evaluations", "seconds"] = "evaluations",
        kind: Literal["cost", "gap", "box", "target"] = "cost",
        target: float = _TARGET,
    ) -> "Axes":
        """Plot the runs on one problem. Needs the `plot` extra.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.
        problem : str, optional
            The name of the problem. By default the first.
        against : {"evaluations", "seconds"}
            The horizontal axis: solves plus passes, or time.
        kind : {"cost", "gap", "box", "target"}
            The convergence curves of the median cost, or of the median gap to the best known cost,
            with a band for the interquartile range; a box plot of the final gaps; or the share of
            the runs that have reached the `target`.
        target : float
            How far above the best known cost the target lies: 0.01 is 1%.

        Returns
        -------
        matplotlib.axes.Axes
            The axes that were drawn on.

        Raises
        ------
        InputError
            If there is no such problem, axis or kind.
        """
        from netopt.experiments.figures import KINDS, draw
        from netopt.report.plots import axes_or_new

        problems = self._problems()
        name = problem or next(iter(problems))
        choices = ("problem", name, problems), ("axis", against, AXES), ("kind", kind, KINDS)
        for word, given, known in choices:
            if given not in known:
                raise InputError(f"there is no {word} '{given}'{nearest_hint(given, known)}")
        axes = axes_or_new(ax)
        draw(axes, problems[name], kind, against, target)
        if kind != "box" and axes.lines:
            axes.legend(axes.lines, [str(line.get_label()) for line in axes.lines], frameon=False)
        return axes

    def _all_tests(self) -> list[RankTest]:
        return [*self.tests, *self.tests_across_problems]

    def _records(self) -> Iterator[dict[str, Any]]:
        for group in (g for groups in grouped(self.runs).values() for g in groups.values()):
            is_deterministic = are_deterministic(group)
            yield from (_record(trial, is_deterministic) for trial in group)

    def _problems(self) -> dict[str, ProblemRuns]:
        budgets = {"evaluations": self.max_evaluations, "seconds": self.time_limit}
        groups = grouped(self.runs)
        return {
            row.problem: ProblemRuns(
                row.problem, groups[row.problem], row.reference, row.best_known, budgets
            )
            for row in self.table
        }

    def _charts(self, runs: ProblemRuns) -> dict[str, Chart]:
        charts, label = {}, f"median gap (%), at least {LEAST_GAP}"
        for against, word in AXES.items():
            if series := runs.gap_curves(against, LEAST_GAP):
                chart = Chart(series, word, label, width=500, log_x=True, log_y=True)
                charts[f"Gap to the best cost against {word}"] = chart
        groups = enumerate(runs.groups.values())
        if fronts := [line for n, group in groups if (line := median_front(group, n))]:
            charts["Fronts"] = Chart(fronts, "cost", "measure, in the median run", width=500)
        return charts

    def _notes(self) -> list[str]:
        return [*wording.notes(self.table, self._best_known), *wording.reference_notes(self.runs)]

    def _budget_text(self) -> str:
        limits = [
            self.time_limit and f"{self.time_limit:g} s",
            self.max_evaluations and f"{self.max_evaluations:,} solves",
        ]
        return " or ".join(limit for limit in limits if limit) or "until the method ends"

    def _page(self) -> str:
        from netopt.report.html import render

        tests, ranking = self._all_tests(), self.ranking
        return render(
            "comparison.html",
            budget=self._budget_text(),
            run_count=len(self.runs),
            costs=wording.cost_table(self.table),
            notes=self._notes(),
            stages=wording.stage_table(stage_summaries(self.runs)),
            ranking=ranking and wording.ranking_text(ranking),
            tests=wording.test_table(tests),
            tests_note=" ".join(wording.test_notes(tests)) if tests else "",
            failures=self.failures,
            charts={problem: self._charts(runs) for problem, runs in self._problems().items()},
        )

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.runs)} runs>"

    def __str__(self) -> str:
        lines = [wording.cost_table(self.table).text(), *self._notes()]
        if stages := stage_summaries(self.runs):
            lines += ["", wording.stage_table(stages).text()]
        if tests := self._all_tests():
            lines += ["", wording.test_table(tests).text(), *wording.test_notes(tests)]
        if ranking := self.ranking:
            lines += ["", wording.ranking_text(ranking)]
        return "\n".join([*lines, *(f"failed: {failure}" for failure in self.failures)])

    def _repr_html_(self) -> str:
        from netopt.report.html import render

        return render("table.html", caption="", **wording.cost_table(self.table)._asdict())
