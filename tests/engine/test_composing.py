"""Starting designs, and chains of strategies."""

import attrs
import pytest

import netopt
from netopt.evaluation.designs.choices import choices_of
from netopt.testing import run_of
from tests.commands import netopt_command
from tests.samples import TWO_LOOP, small_problem_file, write


@pytest.fixture(scope="module")
def poor():
    return netopt.design(TWO_LOOP, "method1")


def stages(result):
    return [(step.stage, step.name) for step in result.steps]


@pytest.mark.parametrize("form", ["result", "choices", "folder"])
def test_a_start_that_holds_goes_straight_to_the_improver(poor, form, tmp_path):
    poor.save(tmp_path)
    start = {"result": poor, "choices": poor.pipes, "folder": tmp_path}[form]
    result = netopt.design(TWO_LOOP, "method2", start=start)
    assert stages(result) == [("start", "given"), ("improver", "gradient-enumeration")]
    assert result.steps[0].pipes == poor.pipes and result.cost.total <= poor.cost.total


def test_a_start_that_does_not_hold_is_mended_first():
    space = run_of(netopt.read_problem(TWO_LOOP)).space
    result = netopt.design(TWO_LOOP, "method1", start=choices_of(space, space.smallest))
    assert [stage for stage, _ in stages(result)] == ["start", "constructor", "improver"]
    assert result.feasible and not result.steps[0].feasible


def test_a_start_must_fit_the_problem(poor, tmp_path):
    with pytest.raises(netopt.InputError, match="start: pipe p1 has no choice"):
        netopt.design(small_problem_file(tmp_path), start=poor)
    with pytest.raises(netopt.InputError, match="start must be"):
        netopt.design(TWO_LOOP, start=[1, 2])
    with pytest.raises(netopt.InputError, match=r"d\.json: this result lacks the key 'pipes'"):
        netopt.design(TWO_LOOP, start=write(tmp_path / "d.json", "{}"))


def test_each_of_a_chain_gets_its_share_and_the_best_design_so_far():
    handed = []

    @attrs.frozen
    class Last:
        def improve(self, run, design):
            handed.append((run.evaluate(design).cost, run.evaluations_left))

    result = netopt.design(TWO_LOOP, "genetic", improver=["genetic", Last()], max_evaluations=1001)
    first, _ = result.steps
    assert first.evaluations == 499 and handed == [(first.cost, 499)]
    assert result.stopped_by == "finished" and result.method == "genetic:improver=genetic+Last"


def test_from_the_command_line(tmp_path):
    flags = ["--start", "as-built", "--improver", "genetic+genetic", "--max-evaluations", 200]
    flags += ["--set", "genetic.population=9", "--set", "improver-2.population=5"]
    assert (
        netopt_command(
            "design", small_problem_file(tmp_path), *flags, "--out", tmp_path / "o"
        ).exit_code
        == 0
    )
    result = netopt.read_result(tmp_path / "o")
    assert result.steps[0].name == "as-built" and result.steps[0].pipes["p3"].diameter == 0.1
    assert [result.strategies[s].options["population"] for s in ("improver", "improver-2")] == [
        9,
        5,
    ]


def test_a_tree_cannot_be_chained():
    with pytest.raises(
        netopt.InputError, match="only constructors, improvers and bounds can be chained"
    ):
        netopt.design(TWO_LOOP, tree="dijkstra+minimum-spanning")


@pytest.mark.parametrize("baseline", ["genetic", "differential-evolution"])
def test_a_baseline_comes_near_the_optimum_unaided(baseline):
    result = netopt.design(TWO_LOOP, baseline)
    assert stages(result) == [("improver", baseline)] and result.cost.total < 1.07 * 419_000
