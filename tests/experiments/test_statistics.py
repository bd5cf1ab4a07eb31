"""The figures of a comparison, from runs whose costs are set by hand."""

import numpy as np
import pytest
from attrs import evolve

import netopt
from netopt.experiments.curves import median_curve
from netopt.experiments.rank_tests import holm
from netopt.experiments.trial import Trial
from netopt.experiments.volumes import hypervolume
from netopt.model import BestKnown
from netopt.model.outcome import FrontTable, Proof
from tests.experiments.made_up import comparison
from tests.samples import TWO_LOOP


@pytest.fixture(scope="module")
def comparison_of():
    base = netopt.design(TWO_LOOP, max_evaluations=20, bound=None)

    def made(known=None, **costs):
        runs = [
            Trial("p", method, seed, evolve(base, cost=cost and evolve(base.cost, total=cost)))
            for method, own in costs.items()
            for seed, cost in enumerate(own)
        ]
        return netopt.Comparison(tuple(runs), best_known={"p": BestKnown(known)} if known else {})

    return made


def test_mean_spread_and_share_against_the_best_known_cost(comparison_of):
    (row,) = comparison_of(10, a=[10, 12, 14, None]).table
    assert (row.mean, row.std, row.reached, row.gap) == (12, 2, 0.25, pytest.approx(0.2))


def test_a_gap_without_a_best_known_cost_says_so(comparison_of):
    assert "0.00%†" in str(comparison_of(a=[448])) and "6.92% " in str(comparison_of(419, a=[448]))
    assert "These runs reach 400.00" in str(comparison_of(419, a=[400]))


def test_rank_tests_put_runs_without_a_design_last_and_allow_for_many_pairs(comparison_of):
    ab, ac, bc = comparison_of(a=[1, 2, 3, 4], b=[5, 6, 7, None], c=[1.5, 2.5, 3.5, 4.5]).tests
    assert (ab.wins, bc.wins, ac.wins) == (1, 0, 10 / 16)
    assert (ab.p, ab.p_holm) == pytest.approx((2 / 70, 6 / 70))
    assert holm([0.01, 0.04, 0.03, 0.5]) == pytest.approx([0.04, 0.09, 0.09, 0.5])
    assert comparison_of(a=[1], b=[2]).tests == []


def test_the_table_as_frames_markdown_and_latex(comparison_of):
    comparison = comparison_of(10, **{"a_1|50%": [10, 12]})
    assert r"| p | a\_1\|50% | mains-routing | 2/2 | 10.00 |" in comparison.to_markdown()
    assert r"p & a\_1\textbar{}50\% & mains-routing & 2/2 & 11.00 &" in comparison.to_latex()
    pytest.importorskip("pandas")
    assert comparison.runs_frame()["cost"].tolist() == [10, 12]
    assert comparison.table_frame()["mean"].tolist() == [11]


def test_a_proof_that_another_run_refutes_is_a_failure(comparison_of):
    claimed, cheaper = comparison_of(a=[457], b=[419]).runs
    result = evolve(claimed.result, lower_bound=457, proof=Proof("liar", "", ""))
    (failure,) = netopt.Comparison((evolve(claimed, result=result), cheaper)).failures
    assert failure.endswith("liar claims that no design costs under 457.00, yet one costs 419.00")


def test_the_penalty_is_charged_its_passes_but_not_stopped_by_them():
    result = netopt.design(TWO_LOOP, "method2", max_evaluations=100)
    penalty = result.step("continuous")
    assert penalty.feasible and penalty.evaluations == 2 and penalty.passes > 100
    curve = median_curve([Trial("p", "m", 0, result)], "evaluations", 0)
    assert curve.points[0][0] > penalty.passes


@pytest.mark.parametrize(("values", "floor"), [((1.0, 3.0), 0), ((4.0, 2.0), -5)])
def test_the_hypervolume_is_the_dominated_area(values, floor):
    """Up to a cost of 25, the area is 10 wide and 1 high, and then 5 wide and 3 high."""
    front = FrontTable("m", values[0] < values[1], (10.0, 20.0), values, (), np.zeros((2, 0), int))
    assert hypervolume(front, (25, floor)) == 10 * 1 + 5 * 3


def test_wilcoxon_ranks_relative_differences_and_no_design_as_the_largest():
    """The one loss is the largest in money, but the least as a share."""
    costs = {"p": (1.01e6, 1e6), "q": (10, 11), "r": (10, 12), "s": (10, None), "t": (None, None)}
    found = comparison(**{name: {"a": [a], "b": [b]} for name, (a, b) in costs.items()})
    (test,) = found.tests_across_problems
    assert (test.test, test.wins, test.p) == ("Wilcoxon", 3.5 / 5, 2 * 2 / 16)
    assert "Too few problems: p cannot be below 0.0625" in str(found)


def test_the_exported_tables_carry_the_tests_and_their_corrections(tmp_path, monkeypatch):
    monkeypatch.setattr("netopt.experiments.figures.figure_files", lambda *_: {})
    own = {"a": [1, 2, 3, 4], "b": [5, 6, 7, 8], "c": [9, 10, 11, 12]}
    found = comparison(p=own, q=own)
    found.save(tmp_path)
    markdown, latex, rows = (
        (tmp_path / name).read_text("utf-8") for name in ("table.md", "table.tex", "tests.csv")
    )
    assert "| p | a | b | Mann-Whitney | 4, 4 | 100% | 0.0286 | 0.0857 |" in markdown
    assert "| all | a | b | Wilcoxon | 2, 2 | 100% | 0.5 | 1 |" in markdown
    assert r"p & a & b & 4, 4 & 100\% & 0.0286 & 0.0857 \\" in latex
    assert r"a & b & 2, 2 & 100\% & 0.5 & 1 \\" in latex and "Wilcoxon" in latex
    assert "Friedman" in markdown and "Friedman" in latex
    assert ",a,b,1.0,0.5,1.0,Wilcoxon,0.5,2,2" in rows.splitlines()
    assert "Holm" not in found.to_latex(tests=False) + found.to_markdown(tests=False)
