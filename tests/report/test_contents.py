import csv

import pytest
from attrs import evolve

import netopt
from netopt.model import Objective
from netopt.report.before_after import before_and_after
from netopt.report.design_data import DesignData
from netopt.report.node_positions import positions_of
from tests.samples import EXTENSION, HANOI, HILL_TOWN, SMALL_INP, series, small_problem_file


def facts_of(result):
    return DesignData(result, result.problem)


@pytest.fixture(scope="module")
def town():
    return facts_of(netopt.design(HILL_TOWN, "method1"))


def test_the_bill_adds_up_to_the_capital_cost(town):
    assert sum(row.price for row in town.bill) == pytest.approx(town.outcome.cost.capital)
    assert sum(row.pipes for row in town.bill) == sum(
        c.action != "keep" for c in town.outcome.pipes.values()
    )


def test_the_sources_supply_the_demand(town):
    for loading, demands in town.demands.items():
        assert sum(town.supplies(loading).values()) == pytest.approx(sum(demands.values()))


def test_the_profile_runs_from_a_source_to_the_critical_node(town):
    for loading, margins in town.margins.items():
        stations = town.profile(loading)
        assert stations[0].node in ("Well", "Tower") and stations[-1].node == min(
            margins, key=margins.get
        )
        assert [s.distance for s in stations] == sorted(s.distance for s in stations)


def test_why_each_pipe_has_its_size():
    """At 150 mm, this pipe loses 8.71 m; at 200 mm, 2.07 m and 15,000 more."""

    def reason(size, head, **problem):
        return facts_of(
            netopt.evaluate(series([1000], [0.02], head, **problem), {"P0": size})
        ).reasons["P0"]

    assert reason(0.2, 5) == "at 150 mm, head at J0 is -3.7 m (minimum 0)"
    assert reason(0.2, 50, objective=Objective(head_loss=3000)).startswith(
        "at 150 mm, the cost rises by 4,93"
    )
    assert reason(0.2, 50) == "at 150 mm, every limit is still met, and the cost falls by 15,000.00"
    assert reason(0.1, 99) == "it has no cheaper option"


def table(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_tables_have_units_in_their_headers(tmp_path):
    result = netopt.design(EXTENSION, "method1")
    _, _, pipes, nodes, _ = result.save(tmp_path)
    assert sum(float(row["cost (USD)"]) for row in table(pipes)) == pytest.approx(
        result.cost.capital
    )
    assert (table(pipes)[3]["length (ft)"], table(pipes)[3]["diameter (in)"]) == ("1100.0", "8.0")
    assert table(nodes)[5]["demand in fire (gpm)"] == "624.0"


def test_ids_stay_text_in_tables(tmp_path):
    inp = SMALL_INP.replace("p1", "=1+1").replace("p2", "a,b").replace("p3", "@x")
    _, _, pipes, nodes, _ = netopt.design(small_problem_file(tmp_path, inp=inp), "method1").save(
        tmp_path / "out"
    )
    assert [row["pipe"] for row in table(pipes)] == ["'=1+1", "a,b", "'@x", "p4"]
    assert nodes.read_bytes().startswith(b"\xef\xbb\xbf") and table(nodes)[1]["node"] == "Bé"


def test_nodes_without_coordinates_get_places_of_their_own(town):
    places, has_coordinates = positions_of(netopt.read_problem(HANOI).network)
    assert not has_coordinates and len(set(places.values())) == 32
    known = {node: place for node, place in town.network.coordinates.items() if node != "E10"}
    places, _ = positions_of(evolve(town.network, coordinates=known))
    assert places["E9"] == known["E9"] and known["E9"][0] < places["E10"][0] < known["E11"][0]


def test_a_result_plots_and_displays(town):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    result = evolve(town.outcome, name="<b>$\\x$")
    axes = result.plot(figure.subplots(), loading="fire")
    figure.draw_without_rendering()
    assert sum(
        len(c.get_segments()) for c in axes.collections if hasattr(c, "get_segments")
    ) == len(result.network.links)
    assert "&lt;b&gt;" in result._repr_html_() and "every limit is met" in result._repr_html_()


@pytest.mark.parametrize("hours", [None, 2])
def test_the_lowest_pressure_is_not_the_tightest_one(hours):
    problem = series([100, 5000], [0.001, 0.005], 50, loadings=[netopt.model.Loading(hours=hours)])
    first, last = (junction.id for junction in problem.network.junctions)
    limits = netopt.model.Limits(min_pressure=49, min_pressure_at={last: 5})
    problem = evolve(problem, limits=limits)
    result = netopt.design(problem, "method1")
    pressure = result.loadings["base"].pressure[last]
    ((_, after),) = before_and_after(DesignData(result, problem)).values()
    assert result.tightest.at == first
    assert after.lowest == f"{pressure:.1f} m at {last} (its own minimum is 5)"
