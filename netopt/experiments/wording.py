"""The tables and notes of a comparison, for both the report and the terminal."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import compress, takewhile

from netopt.errors import InputError, nearest_hint
from netopt.experiments.rank_tests import Ranking, RankTest
from netopt.experiments.stage_summary import StageSummary
from netopt.experiments.summary import Summary, grouped, is_below
from netopt.experiments.trial import Trial
from netopt.experiments.volumes import reference_point
from netopt.model import BestKnown
from netopt.model.credit import FALLBACK_MARK
from netopt.report.tables import Table
from netopt.report.wording import measured, number

_WORDS = ("problem", "method", "found_by", "start")
_COSTS = ("feasible", "best", "median", "worst", "mean", "sd", "gap", "reached")
_FRONTS = ("feasible", "volume", "sd", "share", "hypervolume", "cheapest", "gap")
_EFFORT = ("solves", "passes", "seconds")
_LEVEL = 0.05
_DETERMINISTIC = "*: deterministic. Different seeds gave the same run."
_FAILED = "failed: runs that crashed or hung. They are missing data, and count in no statistic."
_NO_BEST_KNOWN = "†: no best known cost is given, so the best of these runs is used in its place."


def _cost_text(cost: float | None, usual: float | None) -> str:
    return number(cost, 0 if abs(usual or 0) >= 1000 else 2)


def _cells(row: Summary, rows: Sequence[Summary]) -> dict[str, str]:
    """Every column of one row of the summary table."""
    failed = f", {row.failed} failed" if row.failed else ""
    mark = "†" if row.best_known is None else ""
    ended = row.runs - row.failed
    costs = {key: getattr(row, key) for key in ("best", "median", "worst", "mean")}
    cells = {
        **{key: getattr(row, key) or "–" for key in _WORDS},
        "feasible": f"{row.feasible}/{ended}{'*' if row.deterministic else ''}{failed}",
        **{key: _cost_text(cost, row.best) for key, cost in (costs | {"sd": row.std}).items()},
        "gap": "–" if row.gap is None else f"{row.gap:.2%}{mark}",
        "reached": f"{row.reached:.0%}{mark}" if ended else "–",
        "solves": number(row.evaluations, 0),
        "passes": number(row.passes, 0),
        "seconds": number(row.seconds, 1),
    }
    best = max(other.volume or 0.0 for other in rows if other.problem == row.problem)
    cells |= {
        "cheapest": cells["median"],
        "share": f"{(row.volume or 0) / (best or 1):.2%}" if ended else "–",
        "volume": measured(row.volume),
        "hypervolume": _cost_text(row.hypervolume, row.hypervolume),
    }
    return cells | ({"sd": measured(row.volume_std)} if _has_fronts(rows) else {})


def _has_fronts(rows: Sequence[Summary]) -> bool:
    return any(row.volume is not None for row in rows)


def checked_columns(columns: str | Sequence[str]) -> list[str]:
    """The names of some columns, from a list or from a text with commas."""
    known = dict.fromkeys((*_WORDS, *_COSTS, *_FRONTS, *_EFFORT))
    names = [name.strip() for name in (columns.split(",") if isinstance(columns, str) else columns)]
    for name in names:
        if name not in known:
            cause = f"there is no column '{name}'{nearest_hint(name, known)}"
            raise InputError(f"{cause}. The columns are: {', '.join(known)}")
    return names


def cost_table(rows: Sequence[Summary], columns: str | Sequence[str] | None = None) -> Table:
    """The summary table: by default of costs or, if the runs found fronts, of volumes."""
    usual = (*_WORDS[:3], *(_FRONTS if _has_fronts(rows) else _COSTS), *_EFFORT)
    names = checked_columns(columns or usual)
    body = [[cells[name] for name in names] for cells in (_cells(row, rows) for row in rows)]
    words = len(list(takewhile(lambda name: name in _WORDS, names)))
    return Table([name.replace("_", " ") for name in names], body, words)


def latex_table(rows: Sequence[Summary], columns: str | Sequence[str] | None, budget: str) -> str:
    """The summary table for a paper, with a note for each mark that it shows."""
    for_fronts = ("problem", "method", "volume", "sd", "hypervolume")
    for_costs = (*_WORDS[:3], "feasible", "median", "gap")
    table = cost_table(rows, columns or (for_fronts if _has_fronts(rows) else for_costs))
    marks = {sign for row in table.rows for cell in row[table.words :] for sign in cell}
    under = [note for note in (_DETERMINISTIC, _NO_BEST_KNOWN) if note[0] in marks]
    if any("gap" in name for name in table.header):
        under.append("gap: how far the median cost is above the best known cost.")
    return table.latex(
        [f"Budget of a run: {budget}.", *under] + [_FAILED] * any(row.failed for row in rows)
    )


def stage_table(rows: Sequence[StageSummary]) -> Table:
    """The cost after each stage, and the effort up to there."""
    body = [
        (
            *row[:4],
            f"{row.feasible}/{row.runs}",
            _cost_text(row.cost, row.cost),
            *(number(count, 0) for count in (row.evaluations, row.passes)),
        )
        for row in rows
    ]
    return Table((*StageSummary._fields[:4], "feasible", "cost", "solves", "passes"), body, 4)


def test_table(tests: Sequence[RankTest], without: Collection[str] = ()) -> Table:
    """The table of rank tests, without some of its first four columns."""
    header = ("problem", "first", "second", "test", "n", "wins", "p", "Holm")
    rows = [
        (
            *(t.problem or "all", t.first, t.second, t.test, "{}, {}".format(*t.sizes)),
            *(f"{t.wins:.0%}", f"{t.p:.3g}", f"{t.p_holm:.3g}"),
        )
        for t in tests
    ]
    shown = [name not in without for name in header]
    head, *body = (list(compress(row, shown)) for row in (header, *rows))
    return Table(head, body, 4 - len(without))


def latex_tests(tests: Sequence[RankTest]) -> Iterator[str]:
    """A table for each kind of test. It is in small type, since two long names must fit a page."""
    for name in dict.fromkeys(test.test for test in tests):
        own = [test for test in tests if test.test == name]
        if own[0].problem:
            unit, where, without = "runs", "on each problem", ["test"]
        else:
            unit, where, without = "problems", "across the problems", ["test", "problem"]
        under = (
            f"Two-sided test ({name}) {where}. n: the {unit} of each method.",
            "wins: how often the first method is better. Holm: p corrected for all the pairs.",
        )
        table = test_table(own, without).latex([*under, *_too_few(own, unit, "")])
        yield f"{{\\footnotesize\\setlength{{\\tabcolsep}}{{4pt}}\n{table}}}\n"


def test_notes(tests: Sequence[RankTest]) -> Iterator[str]:
    """What the table of tests means, and whether there are too few runs or problems for it."""
    yield (
        "n: the runs of each method. wins: the probability that a run of the first method beats a"
        " run of the second. p: exact and two-sided, unless marked. Holm: p corrected for all the"
        " pairs on a problem."
    )
    if across := [test for test in tests if not test.problem]:
        yield "all: across the problems, by the methods' median runs. There, n counts problems."
        yield from _too_few(across, "problems", "")
    if on_one := [test for test in tests if test.problem]:
        yield from _too_few(on_one, "runs", " Use more seeds.")


def _too_few(tests: Sequence[RankTest], unit: str, advice: str) -> Iterator[str]:
    pairs = Counter(test.problem for test in tests)
    for name, least in {
        "p": min(test.least_p for test in tests),
        "Holm's p": min(test.least_p * pairs[test.problem] for test in tests),
    }.items():
        if least > _LEVEL:
            yield (
                f"Too few {unit}: {name} cannot be below {min(least, 1):.3g}, so no test of them"
                f" can reach {_LEVEL}.{advice}"
            )
            return
    if weak := {test.test for test in tests if test.least_p > _LEVEL}:
        yield f"Too few {unit} for a {min(weak)} test to reach {_LEVEL}.{advice}"


def ranking_table(ranking: Ranking) -> Table:
    ranks = sorted(ranking.mean_ranks.items(), key=lambda item: item[1])
    return Table(("method", "mean rank"), [(method, f"{rank:.2f}") for method, rank in ranks], 1)


def ranking_note(ranking: Ranking) -> str:
    too_few = f" They are too few to reach {_LEVEL}." if ranking.least_p > _LEVEL else ""
    return (
        f"Test ({ranking.test}): p = {ranking.p:.3g}, on {len(ranking.problems)} problems.{too_few}"
    )


def ranking_text(ranking: Ranking) -> str:
    listed = "; ".join(map(" ".join, ranking_table(ranking).rows))
    return f"Mean ranks, where 1 is best: {listed}. {ranking_note(ranking)}"


def reference_notes(trials: Sequence[Trial]) -> Iterator[str]:
    """The reference point of each problem's hypervolumes."""
    for problem in grouped(trials):
        own = [trial for trial in trials if trial.problem == problem]
        if front := next((t.result.front for t in own if t.result and t.result.front), None):
            cost, merit = reference_point(own)
            value = measured(merit if front.higher_is_better else abs(merit))
            yield f"Reference point for {problem}: cost {number(cost)}, {front.measure} {value}."


def notes(rows: Sequence[Summary], best_known: Mapping[str, BestKnown]) -> Iterator[str]:
    """The footnotes of the summary table."""
    if _has_fronts(rows):
        yield (
            "volume: the fronts' median volume, over the logarithm of the cost. share: that volume"
            " as a share of the largest. hypervolume: the standard one, up to the reference point."
            " cheapest: the median cost of the fronts' cheapest designs."
        )
    reached = "" if _has_fronts(rows) else " reached: the share of runs that reached that cost."
    yield f"gap: how far the median is above the best known cost.{reached}"
    yield (
        "solves, passes and seconds: medians. A pass is a computation on the whole network"
        " that is not a hydraulic solve."
    )
    if any(row.deterministic for row in rows):
        yield _DETERMINISTIC
    if any(row.failed for row in rows):
        yield _FAILED
    if any(row.best_known is None for row in rows):
        yield _NO_BEST_KNOWN
    if any(FALLBACK_MARK in row.found_by for row in rows):
        yield (
            "(fallback): rounding gave no feasible design, so the fallback made it. To switch that"
            " off, use METHOD:fallback=off."
        )
    for problem, reference in {row.problem: row.reference for row in rows}.items():
        if known := best_known.get(problem):
            source = known.source and f", from {known.source}"
            beaten = is_below(reference, known.cost)
            news = (
                f" These runs reach {number(reference)}, which takes its place." if beaten else ""
            )
            yield f"Best known for {problem}: {number(known.cost)}{source}.{news}"
    if reused := sum(row.reused for row in rows):
        which = "; ".join(f"{r.reused} of {r.method} on {r.problem}" for r in rows if r.reused)
        every = reused == sum(row.runs for row in rows)
        yield f"Reused from before: {'every run' if every else which}. Use --redo to repeat them."
