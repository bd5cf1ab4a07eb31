"""The tables and notes of a comparison, for both the report and the terminal."""

from collections.abc import Iterator, Mapping, Sequence

from netopt.experiments.rank_tests import RankTest
from netopt.experiments.summary import SAME_COST, Summary
from netopt.experiments.trial import Trial
from netopt.model import BestKnown
from netopt.report.tables import Table
from netopt.report.wording import measured, number

_HEADER = (
    *("problem", "method", "start", "feasible", "best", "median", "worst", "mean", "sd"),
    *("gap", "reached", "solves", "passes", "seconds"),
)
_FRONT_HEADER = (*_HEADER[:4], "volume", "sd", "share", "cheapest", "gap", *_HEADER[-3:])
_WORD_COLUMNS = 3
TESTS_NOTE = (
    "wins: the probability that a run of the first method beats a run of the second."
    " p: two-sided Mann-Whitney U test. Holm: p corrected for all the pairs on a problem."
)


def _cells(row: Summary) -> list[str]:
    failed = f", {row.failed} failed" if row.failed else ""
    decimals = 0 if abs(row.best or 0) >= 1000 else 2
    mark = "†" * (row.best_known is None)
    return [
        *(row.problem, row.method, row.start or "–"),
        f"{row.feasible}/{row.runs}{'*' * row.deterministic}{failed}",
        *(number(cost, decimals) for cost in (row.best, row.median, row.worst, row.mean, row.std)),
        "–" if row.gap is None else f"{row.gap:.2%}{mark}",
        f"{row.reached:.0%}{mark}",
        *(number(row.evaluations, 0), number(row.passes, 0), number(row.seconds, 1)),
    ]


def _front_cells(row: Summary, rows: Sequence[Summary]) -> list[str]:
    best = max(other.volume or 0.0 for other in rows if other.problem == row.problem)
    cells = dict(zip(_HEADER, _cells(row), strict=True))
    cells |= {"cheapest": cells["median"], "share": f"{(row.volume or 0) / (best or 1):.2%}"}
    cells |= {"volume": measured(row.volume), "sd": measured(row.volume_std)}
    return [cells[column] for column in _FRONT_HEADER]


def cost_table(rows: Sequence[Summary]) -> Table:
    """The summary table: of costs or, if the runs found fronts, of volumes."""
    if all(row.volume is None for row in rows):
        return Table(_HEADER, list(map(_cells, rows)), _WORD_COLUMNS)
    return Table(_FRONT_HEADER, [_front_cells(row, rows) for row in rows], _WORD_COLUMNS)


def test_table(tests: Sequence[RankTest]) -> Table:
    """The table of rank tests."""
    rows = [
        (t.problem, t.first, t.second, f"{t.wins:.0%}", f"{t.p:.2g}", f"{t.p_holm:.2g}")
        for t in tests
    ]
    return Table(("problem", "first", "second", "wins", "p", "Holm"), rows, _WORD_COLUMNS)


def notes(rows: Sequence[Summary], best_known: Mapping[str, BestKnown]) -> Iterator[str]:
    """The footnotes of the summary table."""
    if any(row.volume is not None for row in rows):
        yield (
            "volume: the median hypervolume of the fronts. share: that volume as a share of the"
            " largest. cheapest: the median cost of the fronts' cheapest designs."
        )
    yield (
        "gap: how far the median is above the best known cost."
        " reached: the share of runs that reached that cost."
    )
    yield (
        "solves, passes and seconds: medians. A pass is a computation on the whole network"
        " that is not a hydraulic solve."
    )
    if any(row.deterministic for row in rows):
        yield "*: deterministic. Two seeds gave the same run, so no more were tried."
    if any(row.best_known is None for row in rows):
        yield "†: no best known cost is given, so the best of these runs is used in its place."
    for problem, reference in {row.problem: row.reference for row in rows}.items():
        if known := best_known.get(problem):
            source = known.source and f", from {known.source}"
            beaten = _is_below(reference, known.cost)
            news = f" These runs reach {number(reference)}, which takes its place." * beaten
            yield f"Best known for {problem}: {number(known.cost)}{source}.{news}"
    if reused := sum(row.reused for row in rows):
        which = "; ".join(f"{r.reused} of {r.method} on {r.problem}" for r in rows if r.reused)
        every = reused == sum(row.runs for row in rows)
        yield f"Reused from before: {'every run' if every else which}. Use --redo to repeat them."


def _is_below(cost: float | None, other: float) -> bool:
    return cost is not None and cost < other - SAME_COST * abs(cost)


def _claim(trial: Trial) -> float | None:
    """The lower bound that a run claims: infinite if it says that no design is feasible."""
    if (result := trial.result) is None:
        return None
    return float("inf") if result.status == "infeasible" else result.lower_bound


def failures(trials: Sequence[Trial]) -> Iterator[str]:
    """Describe each run that ended in an error, or whose proof another run's design refutes."""
    by_cost = sorted((t for t in trials if t.cost is not None), key=lambda t: -(t.cost or 0))
    least = {trial.problem: trial.cost for trial in by_cost}
    for trial in trials:
        name, claim = f"{trial.problem}, {trial.method}, seed {trial.seed}", _claim(trial)
        if not trial.result:
            yield f"{name}: {trial.error}"
        elif (
            claim is not None and trial.result.proof and _is_below(least.get(trial.problem), claim)
        ):
            yield (
                f"{name}: {trial.result.proof.by} claims that no design costs under"
                f" {number(claim)}, yet one costs {number(least[trial.problem])}"
            )
