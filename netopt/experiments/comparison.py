"""A finished comparison, with the means to save and show it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from attrs import frozen

from netopt.errors import InputError, nearest_hint
from netopt.experiments.summary import FOOTNOTE, HEADER, Summary, cells_of, summaries_of
from netopt.experiments.trial import Trial
from netopt.io.csv_writer import Value, csv_bytes
from netopt.io.files import PathLike, make_folder, write_set
from netopt.report.charts import Chart, Series
from netopt.report.wording import text_table
from netopt.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = (
    *("problem", "method", "seed", "status", "cost", "evaluations", "seconds"),
    *("lower_bound", "stopped_by", "deterministic", "error"),
)
_AXES = {"evaluations": "solves", "seconds": "seconds"}
_WORD_COLUMNS = 2


def _csv_row(trial: Trial) -> list[Value]:
    names: list[Value] = [trial.problem, trial.method, trial.seed]
    if (result := trial.result) is None:
        return [*names, "error", *[None] * 6, trial.error]
    figures = [
        result.cost.total if result.cost else None,
        result.evaluations,
        round(result.seconds, 3),
    ]
    alone = "yes" if trial.is_deterministic else "no"
    return [*names, result.status, *figures, result.lower_bound, result.stopped_by, alone, None]


def _staircase(result: Result, against: str) -> list[tuple[float, float]]:
    """The best cost from the first feasible design to the end of the run."""
    steps = [(max(s, 1e-3) if against == "seconds" else n, cost) for s, n, cost in result.history]
    ends = [x for x, _ in steps[1:]] + [max(getattr(result, against), steps[-1][0])]
    return [
        point
        for (x, cost), end in zip(steps, ends, strict=True)
        for point in ((x, cost), (end, cost))
    ]


@frozen(repr=False)
class Comparison:
    """`runs` has every run in order, each with its `result` or its `error`."""

    runs: tuple[Trial, ...]
    time_limit: float | None = None
    max_evaluations: int | None = None

    @property
    def table(self) -> list[Summary]:
        """A row for each problem and method."""
        return summaries_of(self.runs)

    def save(self, folder: PathLike) -> list[Path]:
        """Write runs.csv and report.html."""
        make_folder(Path(folder))
        runs, page = paths = [Path(folder) / "runs.csv", Path(folder) / "report.html"]
        table = csv_bytes(_COLUMNS, map(_csv_row, self.runs))
        write_set(runs.parent, {runs.name: table, page.name: self._page()})
        return paths

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        problem: str | None = None,
        against: Literal["evaluations", "seconds"] = "evaluations",
    ) -> "Axes":
        """Draw each run's best cost on a problem, by default the first. Needs the `plot` extra."""
        from netopt.report.plots import plot_progress

        problems = [trial.problem for trial in self.runs]
        name = problem or problems[0]
        for kind, given, known in (("problem", name, problems), ("axis", against, list(_AXES))):
            if given not in known:
                raise InputError(f"there is no {kind} '{given}'{nearest_hint(given, known)}")
        return plot_progress(self._series(name, against), name, _AXES[against], ax)

    def _series(self, problem: str, against: str) -> list[Series]:
        methods = list(dict.fromkeys(trial.method for trial in self.runs))
        return [
            Series(trial.method, _staircase(trial.result, against), methods.index(trial.method))
            for trial in self.runs
            if trial.problem == problem and trial.result and trial.result.history
        ]

    def _chart(self, problem: str, against: str) -> Chart:
        series = self._series(problem, against)
        finals = [line.points[-1][1] for line in series]
        ceiling = max(finals) + max(max(finals) - min(finals), 0.15 * abs(min(finals)))
        return Chart(series, _AXES[against], "best cost", width=500, log_x=True, ceiling=ceiling)

    def _failures(self) -> list[str]:
        return [
            f"{t.problem}, {t.method}, seed {t.seed}: {t.error}" for t in self.runs if not t.result
        ]

    def _render(self, template: str, **values: Any) -> str:
        from netopt.report.html import render

        rows = list(map(cells_of, self.table))
        return render(template, caption="", header=HEADER, rows=rows, words=_WORD_COLUMNS, **values)

    def _page(self) -> str:
        limits = [
            self.time_limit and f"{self.time_limit:g} s",
            self.max_evaluations and f"{self.max_evaluations:,} solves",
        ]
        solved = dict.fromkeys(t.problem for t in self.runs if t.result and t.result.history)
        return self._render(
            "comparison.html",
            budget=" or ".join(limit for limit in limits if limit) or "until the method ends",
            run_count=len(self.runs),
            footnote=FOOTNOTE,
            failures=self._failures(),
            charts={
                p: {word: self._chart(p, axis) for axis, word in _AXES.items()} for p in solved
            },
        )

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.runs)} runs>"

    def __str__(self) -> str:
        table = text_table(HEADER, map(cells_of, self.table), _WORD_COLUMNS)
        return "\n".join([table, FOOTNOTE, *(f"failed: {failure}" for failure in self._failures())])

    def _repr_html_(self) -> str:
        return self._render("table.html")
