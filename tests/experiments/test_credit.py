"""A comparison credits the strategies that made each design, and its output suits a paper."""

import csv

import numpy as np
import pytest
from attrs import evolve

import netopt
from netopt.experiments.trial import Trial
from netopt.model import BestKnown
from tests.commands import netopt_command
from tests.samples import TWO_LOOP


@pytest.fixture(scope="module")
def results():
    methods = {
        "method2": "method2",
        "round-up": netopt.variant("method2", discretizer="round-up"),
        "off": netopt.variant("method2", fallback="off"),
        "auto": "auto",
    }
    return {
        name: netopt.design(TWO_LOOP, method, jobs=1, max_evaluations=2000)
        for name, method in methods.items()
    }


@pytest.fixture(scope="module")
def comparison(results):
    runs = tuple(Trial("p", name, 0, result) for name, result in results.items())
    return netopt.Comparison(runs, max_evaluations=10**6, best_known={"p": BestKnown(419_000)})


def test_a_result_names_what_made_its_design(results):
    assert {name: result.found_by for name, result in results.items()} == {
        "method2": "path-heuristic (fallback)",  # the enumeration after it changes nothing
        "round-up": "penalty+round-up+gradient-enumeration",
        "off": "largest sizes",
        "auto": "mains-routing+annealing",
    }
    assert "Found by        path-heuristic (fallback)" in str(results["method2"])
    assert not results["off"].step("constructor")


def test_a_start_that_nothing_improves_keeps_the_credit(results):
    assert netopt.design(TWO_LOOP, "method1", start=results["auto"]).found_by == "given"


def test_the_tables_give_the_credit_and_each_stage(comparison, tmp_path):
    comparison.save(tmp_path)

    def rows(name):
        return list(csv.DictReader((tmp_path / name).read_text("utf-8-sig").splitlines()))

    assert rows("runs.csv")[0]["found_by"] == comparison.table[0].found_by
    assert "path-heuristic (fallback)" in comparison.to_latex()
    stages = [row for row in rows("stages.csv") if row["method"] == "round-up"]
    assert [float(row["cost"]) for row in stages[1:]] == [527_000, 457_000]
    assert [float(row["evaluations"]) for row in stages[:2]] == [2, 3]
    pytest.importorskip("matplotlib")
    for name in ("convergence", "final-costs", "targets"):
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_the_user_chooses_the_columns(comparison, tmp_path):
    assert r"method & best \\" in comparison.to_latex(["method", "best"])
    flags = ["compare", TWO_LOOP, "--method", "method1", "--jobs", 1, "--out", tmp_path]
    assert "no column 'bset'" in netopt_command(*flags, "--columns", "bset").stderr
    netopt_command(*flags, "--columns", "method,found_by")
    assert r"method1 & path-heuristic \\" in (tmp_path / "table.tex").read_text("utf-8")


def test_the_curves_show_the_gap_to_the_end_of_the_budget(comparison):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    gaps = comparison.plot(figure.add_subplot(), kind="gap")
    ends = np.array([line.get_xydata()[-1] for line in gaps.lines])
    assert ends == pytest.approx(
        np.array([(1e6, 100 * (n / 419 - 1)) for n in (457, 457, 4400, 419)])
    )
    assert gaps.get_yscale() == "symlog" and len({own.get_marker() for own in gaps.lines}) == 4
    for target, shares in ((0.09, [0, 0, 0, 100]), (0.091, [100, 100, 0, 100])):
        reached = comparison.plot(figure.add_subplot(), kind="target", target=target)
        assert [line.get_ydata()[-1] for line in reached.lines] == shares


def test_a_deterministic_method_is_one_value_and_no_sample(results):
    fixed, seeded = results["method2"], results["auto"]
    runs = [Trial(p, "fixed", seed, fixed) for p in "pq" for seed in range(5)]
    runs += [Trial(p, "auto", seed, evolve(seeded, seed=seed)) for p in "pq" for seed in range(5)]
    comparison = netopt.Comparison(tuple(runs))
    assert {(own.test, own.wins, own.p) for own in comparison.tests} == {("sign", 0, 0.0625)}
    assert "Too few runs: p cannot be below 0.0625" in str(comparison)
    assert comparison.ranking.mean_ranks == {"fixed": 2, "auto": 1} and comparison.ranking.p == 0.5
