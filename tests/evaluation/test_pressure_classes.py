"""A size's pressure rating holds wherever it is laid, and laying has a price of its own."""

import itertools

import numpy as np
import pytest
from attrs import evolve

import netopt
from netopt import Choice
from netopt.model import Catalog, Decision, Junction, Limits, Loading, Size, Tank
from tests.samples import SMALL_INP, SMALL_TOML, series, small_problem_file

SIZES = [
    Size(diameter, price * factor, label=f"{name} {rating}", max_pressure=rating)
    for name, diameter, price in (("small", 0.1, 10), ("large", 0.15, 20))
    for rating, factor in ((60, 1), (100, 1.6))
]
LOADINGS = [Loading("peak"), Loading("night", demand_multiplier=0.01)]


def slope(elevations, sizes=SIZES, loadings=LOADINGS, demand=0.004):
    """Pipes in a row below a reservoir with a head of 100 m."""
    count = len(elevations)
    problem = series([500] * count, [demand] * count, 100, Catalog(sizes))
    junctions = [Junction(f"J{i}", level, demand) for i, level in enumerate(elevations)]
    network = evolve(problem.network, junctions=junctions)
    return evolve(problem, network=network, loadings=loadings, limits=Limits(min_pressure=20))


def laid(*sizes):
    return {f"P{i}": Choice("new", own.diameter, label=own.label) for i, own in enumerate(sizes)}


def test_a_rating_holds_at_both_ends_in_every_loading():
    """Only J0 is above 60 m, and only at night. It is the end of P0, and the start of P1."""
    problem, (weak, strong) = slope([39, 60, 60]), SIZES[:2]
    assert netopt.evaluate(problem, laid(strong, strong, weak)).feasible
    for design in (laid(weak, strong, weak), laid(strong, weak, weak)):
        (miss,) = netopt.evaluate(problem, design).misses
        assert (miss.limit, miss.at, miss.loading, miss.bound) == ("max_rating", "J0", "night", 60)


@pytest.mark.parametrize("loading", [Loading(), Loading(hours=2), Loading(outages=["P1"])])
def test_a_rating_holds_at_the_foot_of_a_tank(loading):
    problem = slope([30, 40], loadings=[loading])
    tower = Tank("R", elevation=0, level=70, max_level=80, diameter=30)
    problem = evolve(problem, network=evolve(problem.network, reservoirs=(), tanks=[tower]))
    (miss,) = netopt.evaluate(problem, laid(SIZES[2], SIZES[2])).misses
    assert (miss.limit, miss.at, miss.value, miss.bound) == ("max_rating", "R", 70, 60)
    assert netopt.design(problem, jobs=1, max_evaluations=500).pipes["P0"].label.endswith("100")


@pytest.mark.parametrize("seed", range(4))
def test_searches_and_proofs_agree_with_brute_force(seed):
    problem = slope(np.random.default_rng(seed).uniform(25, 60, 3).tolist(), demand=0.006)
    results = (netopt.evaluate(problem, laid(*own)) for own in itertools.product(SIZES, repeat=3))
    least = min(result.cost.total for result in results if result.feasible)
    for method in ("auto", "exact"):
        result = netopt.design(problem, method, jobs=1, max_evaluations=5000)
        assert result.cost.total == pytest.approx(least) and result.lower_bound <= least + 1e-6


@pytest.mark.parametrize("method", ["method1", "method2"])
def test_the_papers_methods_respect_ratings(method):
    result = netopt.design(slope([30, 60, 60]), method)
    assert result.feasible and [own.label[-3:] for own in result.pipes.values()][:2] == ["100"] * 2


def test_ratings_without_a_night_and_high_pressure_without_ratings_get_warnings():
    def warned(problem, size):
        return " ".join(netopt.design(problem, "exact", start=laid(size)).warnings)

    assert "no loading has a low demand" in warned(slope([50], loadings=LOADINGS[:1]), SIZES[0])
    assert warned(slope([50]), SIZES[0]) == ""
    plain = Size(0.1, 10)
    assert "more than 10 bar, up to 105.0 m: P0." in warned(slope([-5], [plain]), plain)
    assert warned(slope([5], [plain]), plain) == ""


def test_a_stored_choice_matches_a_label_that_has_gained_its_class():
    problem = slope([50], SIZES[::2])
    assert netopt.evaluate(problem, {"P0": Choice("new", 0.1, label="small")}).feasible
    with pytest.raises(netopt.InputError, match="not one of the options"):
        netopt.evaluate(problem, {"P0": Choice("new", 0.1, label="sma")})


def test_laying_adds_to_each_size_but_not_to_a_kept_pipe():
    decision = Decision(["P0"], Catalog(SIZES), ["keep", "replace"], cost_per_length=45)
    problem = evolve(slope([50]), decisions=[decision])
    assert netopt.evaluate(problem, {"P0": "keep"}).cost.total == 0
    assert netopt.evaluate(problem, {"P0": Choice("replace", 0.1)}).cost.total == 500 * (10 + 45)


@pytest.mark.filterwarnings("ignore:.*look like millimetres")
def test_ratings_roughness_and_laying_are_read_in_the_files_units(tmp_path):
    toml = SMALL_TOML.replace("cost = 20 }", "cost = 20, max_pressure = 100, roughness = 90 }")
    toml = toml.replace("sizes =", "roughness = 140\nsizes =")
    toml = toml.replace('catalog = "pvc"', 'catalog = "pvc"\ncost_per_length = 3.048')
    path = small_problem_file(tmp_path, toml, SMALL_INP.replace("LPS", "GPM"))
    (decision,) = netopt.read_problem(path).decisions
    assert decision.cost_per_length == pytest.approx(10)
    assert [size.roughness for size in decision.catalog.sizes] == [90, 140, 140]
    assert decision.catalog.sizes[0].max_pressure == pytest.approx(70.3, abs=0.1)  # 100 psi
