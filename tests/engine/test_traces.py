"""What a result tells of the inside of each stage: its trace, its reason, and what it cannot see."""

import json
import math

import attrs
import numpy as np
import pytest

import netopt
from netopt.engine.trace import MOST_ROWS, Trace
from netopt.io.result_file import result_text
from netopt.model import Criterion, Loading
from netopt.plugin import Tree
from netopt.testing import run_of
from tests.samples import DAY, EXTENSION, HANOI, PUMP_STATION, TWO_LOOP, tower_problem, write


@attrs.frozen
class Calling:
    """An improver that calls a function with its run."""

    name = "calling"
    call: object

    def improve(self, run, design):
        self.call(run)


@attrs.frozen
class Sizes:
    """The number of different sizes."""

    name = "sizes"
    higher_is_better = False

    def measure(self, solved):
        return len(set(solved.design.tolist()))


def recorded(call, problem=TWO_LOOP, **settings):
    return netopt.design(problem, "method1", improver=Calling(call), **settings)


@pytest.fixture(scope="module")
def paper():
    return netopt.design(HANOI, "method2")


def test_the_papers_stages_record_their_steps(paper):
    penalty, rounding, switching, heuristic, enumeration = paper.steps
    assert [row["weight"] for row in penalty.trace[:2]] == pytest.approx([1e-5, 5e-5])
    assert penalty.trace[0]["violation"] > 1 > 1e-3 > penalty.trace[-1]["violation"]
    assert [row["continuous"] for row in rounding.trace] == list(penalty.diameters.values())
    assert [row["rounded"] for row in rounding.trace] == pytest.approx(
        [choice.diameter for choice in rounding.pipes.values()]
    )
    assert sum(row["in_tree"] for row in rounding.trace) == len(paper.tree) == 31
    assert all(row["violation"] and not row["kept"] for row in switching.trace)
    assert len(switching.trace) == switching.evaluations - 1
    for step in (penalty, heuristic, enumeration):
        assert step.trace[-1]["cost"] == pytest.approx(step.cost)


def test_the_penaltys_cost_has_the_running_costs_too():
    step = netopt.design(EXTENSION, "method2").step("continuous")
    assert step.trace[-1]["cost"] == pytest.approx(step.cost, rel=1e-3)


@pytest.mark.parametrize("count", [1, MOST_ROWS, MOST_ROWS + 1, 2 * MOST_ROWS, 12_345])
def test_a_long_trace_is_thinned_evenly_and_keeps_its_ends_and_its_rare_rows(count):
    trace = Trace()
    for n in range(count):
        trace.add({"n": n})
        if n == count // 2:
            trace.add({"rare": 1})
    rows = trace.take()
    kept = [row["n"] for row in rows if "n" in row]
    assert min(count, MOST_ROWS // 2) <= len(kept) <= MOST_ROWS and {"rare": 1} in rows
    assert (kept[0], kept[-1]) == (0, count - 1) and len(set(np.diff(kept[:-1]))) <= 1
    assert trace.take() == ()


def test_ever_new_names_do_not_make_a_trace_grow():
    trace = Trace()
    for n in range(5000):
        trace.add({f"x{n}": n})
    assert len(trace.take()) < 2 * MOST_ROWS


def test_rows_come_back_from_other_processes():
    def task(run, item):
        run.record(item=item)

    result = recorded(lambda run: run.parallel(task, [7, 8]), jobs=2)
    assert result.step("improver").trace == ({"item": 7}, {"item": 8})


def test_rows_come_back_from_held_devices_and_from_critical_cases(tmp_path):
    def hold(run):
        run.holding(run.space.as_built).record(held=1)

    problem = attrs.evolve(netopt.read_problem(PUMP_STATION), loadings=[Loading()])
    assert recorded(hold, problem).step("improver").trace == ({"held": 1},)
    result = netopt.design(tower_problem(tmp_path, DAY), "method2", max_evaluations=500)
    assert result.step("continuous").trace
    assert any(
        "penalty could not see min_tank_fill, max_tank_drop" in own for own in result.warnings
    )


def test_only_numbers_are_recorded():
    with pytest.raises(netopt.PluginError, match=r"improver calling: .*`sizes` is a ndarray"):
        recorded(lambda run: run.record(sizes=run.space.largest))


def test_a_trace_is_stored_only_if_there_is_one(tmp_path, paper):
    odd = {"most": math.inf, "count": np.int64(3), "flag": np.True_, "share": np.float32(0.5)}
    for result in (recorded(lambda run: run.record(**odd)), paper):
        again = netopt.read_result(write(tmp_path / "result.json", result_text(result)))
        assert again.tree == result.tree
        assert [(s.trace, s.reason) for s in again.steps] == [
            (s.trace, s.reason) for s in result.steps
        ]
    steps = json.loads(result_text(recorded(lambda run: None)))["steps"]
    assert [{"trace", "reason"} & step.keys() for step in steps] == [{"trace"}, {"reason"}]


def test_a_stage_that_gives_nothing_says_why(paper):
    assert [step.stage for step in paper.steps if step.reason] == ["improver"]
    assert "closest design so far violates min_pressure at" in paper.step("improver").reason
    short = netopt.design(TWO_LOOP, "method2", options={"penalty.rounds": 1})
    assert "its trace ends with weight 1e-05, cost" in short.step("continuous").reason
    cut = netopt.design(HANOI, "method1", max_evaluations=20).step("constructor")
    assert cut.reason.startswith("its solves ran out") and cut.trace


@pytest.mark.parametrize(
    ("method", "blind"),
    [("method1", "path-heuristic"), ("method2", "penalty and path-heuristic"), ("genetic", "")],
)
def test_a_result_says_which_constraint_its_method_could_not_see(method, blind):
    problem = attrs.evolve(netopt.read_problem(TWO_LOOP), measures=[Criterion(Sizes(), max=2)])
    result = netopt.design(problem, method, max_evaluations=300)
    found = [own.partition(".")[0] for own in result.warnings if "could not see" in own]
    said = f"While searching, {blind} could not see the limit on the measure 'sizes'"
    assert found == ([said] if blind else [])


def test_a_tree_builder_gets_the_first_loadings_demands_and_the_result_has_its_tree():
    seen = []

    @attrs.frozen
    class Backwards:
        def build(self, graph):
            seen.append(graph.demands)
            return Tree.from_preference(graph, np.arange(graph.link_count)[::-1])

    first = Loading("peak", demand_multiplier=1.1, extra_demand_at={"3": 0.01})
    problem = attrs.evolve(netopt.read_problem(TWO_LOOP), loadings=[first, Loading()])
    result = netopt.design(problem, "method1", tree=Backwards(), max_evaluations=10)
    assert seen[0].tolist() == run_of(problem).systems[0].demands.tolist()
    assert result.tree == ("1", "3", "5", "6", "7", "8")


def test_the_story_shows_the_tree_the_sizes_and_the_costs(paper):
    pytest.importorskip("matplotlib").use("agg")
    tree, sizes, costs = paper.plot_story().axes
    assert [len(own.get_segments()) for own in tree.collections[:2]] == [31, 3]
    continuous, rounded, changed = (line.get_ydata() for line in sizes.lines)
    diameters = sorted(paper.step("continuous").diameters.values())
    assert continuous == pytest.approx(1000 * np.array(diameters))
    assert (len(rounded), len(changed)) == (34, 4)
    labels = [label.get_text() for label in costs.get_xticklabels()]
    assert "infeasible" in labels[1] and "no feasible design" in labels[2]


def test_a_result_with_no_search_or_from_an_earlier_release_has_a_story_too():
    pytest.importorskip("matplotlib").use("agg")
    problem = netopt.read_problem(EXTENSION)
    stored = netopt.read_result(EXTENSION.with_name("result.json"), problem)
    assert "no stored tree" in stored.plot_story().axes[0].get_title()
    assert len(netopt.evaluate(problem, stored.pipes).plot_story().axes) == 3
