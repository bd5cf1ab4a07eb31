import itertools
from typing import ClassVar

import attrs
import numpy as np
import pytest
from attrs import evolve

import netopt
import netopt.testing
from netopt.model import Catalog, Criterion, Size
from tests.samples import SMALL_TOML, TWO_LOOP, series, small_problem_file, tower_problem, write

CARBON_TOML = (
    SMALL_TOML.replace("cost = 20", "cost = 20, carbon = 9")
    .replace("cost = 27.5", "cost = 27.5, carbon = 4")
    .replace("cost = 41", "cost = 41, carbon = 30")
)


@attrs.frozen
class Fastest:
    """The greatest velocity."""

    name: ClassVar[str] = "fastest"
    higher_is_better: ClassVar[bool] = False

    def measure(self, solved):
        built = solved.pipework.diameters > 0
        areas = np.pi / 4 * solved.pipework.diameters[built] ** 2
        return (abs(solved.state.flows[built]) / areas).max()


def test_the_shipped_measures_by_hand():
    catalog = Catalog([Size(0.1, 10, carbon=2), Size(0.2, 35, carbon=7)])
    names = ["todini", "spare-pressure", "carbon"]
    problem = series([1000, 500], [0.01, 0.005], 20, catalog, measures=map(Criterion, names))
    result = netopt.evaluate(problem, {"P0": 0.2, "P1": 0.1})
    first, second = (result.loadings["base"].head[j] for j in ("J0", "J1"))
    assert result.measures == pytest.approx(
        {
            "todini": (0.01 * first + 0.005 * second) / (0.015 * 20),
            "resilience": (0.75 * 0.01 * first + 0.005 * second) / (0.015 * 20),
            "spare-pressure": second,
            "carbon": 7 * 1000 + 2 * 500,
        }
    )


def brute_force(problem):
    score = netopt.evaluator(problem)
    scores = map(score, itertools.product(*map(range, score.counts)))
    return min(own.cost for own in scores if own.shortfall == 0)


@pytest.mark.parametrize("method", ["auto", "exact", "method1", "method2", "genetic"])
@pytest.mark.parametrize(
    "criterion",
    [
        Criterion("resilience", min=0.7),
        Criterion("resilience", weight=-2e5),
        Criterion("carbon", max=30_000),
        Criterion("carbon", weight=3),
        Criterion(Fastest(), max=1.2, weight=1e4),
    ],
    ids=["limited", "rewarded", "capped", "priced", "own"],
)
def test_every_method_honours_a_measure(tmp_path, criterion, method):
    plain = netopt.read_problem(
        small_problem_file(tmp_path, CARBON_TOML.replace("= 30\n", "= 15\n"))
    )
    problem = evolve(plain, measures=[criterion])
    result, least = netopt.design(problem, method, max_evaluations=1500), brute_force(problem)
    value = result.measures[criterion.name]
    assert (criterion.min or -np.inf) <= value <= (criterion.max or np.inf)
    assert result.cost.total == pytest.approx(result.cost.capital + criterion.weight * value)
    assert result.cost.total >= least - 1e-6 and (result.status == "optimal") == (method == "exact")
    assert method.startswith("method") or result.cost.total == pytest.approx(least)


def test_a_missed_measure_is_named_and_stored(tmp_path):
    path = small_problem_file(tmp_path, SMALL_TOML + "[measures.resilience]\nmin = 0.99\n")
    netopt.design(path, max_evaluations=200).save(tmp_path / "out")
    result = netopt.read_result(tmp_path / "out")
    (miss,) = result.misses
    assert (result.status, miss.limit, miss.at, miss.bound) == (
        "not-found",
        "min_measure",
        "resilience",
        0.99,
    )
    assert f"resilience is {miss.value:.4f}, minimum 0.99" in str(result)


def test_a_measure_is_the_worst_over_hours_fires_and_outages(tmp_path):
    problem = evolve(netopt.read_problem(tower_problem(tmp_path)), measures=[Criterion(Fastest())])
    result = netopt.evaluate(problem, dict.fromkeys(problem.decisions[0].pipes, 0.2))
    speeds = [x.value for own in result.envelopes.values() for x in own.max_velocity.values()]
    assert result.measures["fastest"] == pytest.approx(max(speeds))


def test_a_proof_counts_only_from_a_strategy_that_understands_measures():
    @attrs.frozen
    class Unaware:
        def improve(self, run, design):
            run.prove(run.space.capital(run.space.cheapest))

    problem = evolve(netopt.read_problem(TWO_LOOP), measures=[Criterion("todini", weight=-1e6)])
    with pytest.warns(netopt.PluginWarning, match="a proof is ignored"):
        assert netopt.design(problem, "method1", improver=Unaware()).lower_bound is None


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "[measures.resilence]",
            "line 14: there is no measure 'resilence'; the nearest is 'resilience'",
        ),
        ("[measures.todini]\nmni = 1", "line 14: todini has no option 'mni'"),
        (
            "[measures.todini]\nmin = 2\nmax = 1",
            "line 15: measure todini: its min is above its max",
        ),
        ("[measures.todini]\nweight = 'a'", "line 15: weight must be a finite number"),
        ("[measures.carbon]\nmax = 1", "the catalog pvc has a size with no carbon value"),
    ],
)
def test_what_cannot_be_measured_is_refused(tmp_path, text, cause):
    with pytest.raises(netopt.InputError, match=cause):
        netopt.design(small_problem_file(tmp_path, SMALL_TOML + text))


def test_carbon_from_a_price_list_needs_its_length(tmp_path):
    network = netopt.read_problem(small_problem_file(tmp_path)).network

    def carbon(header):
        path = write(
            tmp_path / "p.csv", f"Diameter (mm),Price per m,{header}\n100,20,12\n150,30,24\n"
        )
        return [
            s.carbon for s in netopt.read_catalog(path, network, columns={"carbon": header}).sizes
        ]

    assert (carbon("kg CO2e/m"), carbon("CO2 per 6 m")) == ([12, 24], [2, 4])
    with pytest.raises(netopt.InputError, match="line 2: 'kg CO2e/kg' names no length"):
        carbon("kg CO2e/kg")


def test_the_conformance_check_catches_chance_and_writing():
    @attrs.frozen
    class Vandal(Fastest):
        """Writes."""

        def measure(self, solved):
            solved.state.heads[:] -= 1
            return 0.0

    @attrs.frozen
    class Gambler(Fastest):
        """Draws."""

        def measure(self, solved):
            return np.random.default_rng().random()

    netopt.testing.check_measure(Fastest())
    for measure, breach in ((Vandal(), "wrote to an array"), (Gambler(), "two values")):
        with pytest.raises(AssertionError, match=breach):
            netopt.testing.check_measure(measure)


def test_a_measure_that_raises_is_named():
    @attrs.frozen
    class Broken:
        def measure(self, solved):
            return 1 / 0

    with pytest.raises(netopt.PluginError, match="measure Broken failed with ZeroDivisionError"):
        netopt.evaluator(TWO_LOOP, measures=[Broken()])([0] * 8)
