"""If anybody loses water, the first lines of a result say who, from when and for how long."""

import attrs
import pytest

import netopt
from netopt.evaluation.cases.case import case_name
from netopt.model import Limits, Loading
from netopt.model.case_names import parts_of
from netopt.report import shortages
from tests.towns import TANK_AREA, as_built, draining, pumped

UNPROTECTED = {"exempt": ["A", "B", "T"], "may_be_cut_off": ["A", "B"]}


def empty_at(deficit):
    return 4 * TANK_AREA / deficit / 3600


def test_customers_that_no_limit_protects_come_first(tmp_path):
    result = netopt.design(draining(0.001, **UNPROTECTED), max_evaluations=3000)
    (found,) = result.shortages
    assert result.feasible and found.junctions == ("A", "B") and not found.is_cut_short
    assert parts_of(found.case).hour == pytest.approx(empty_at(0.001), abs=1)
    # From then on, the well gives nine tenths of what they need.
    assert found.hours == pytest.approx(0.1 * (672 - empty_at(0.001)), rel=0.1)
    status, first = str(result).splitlines()[1:3]
    assert status.endswith("but customers lose water")
    text = f"junctions A, B lose water from {found.case}, for {found.hours:.0f} of the 672 hours"
    assert first.split(maxsplit=2) == ["No", "water", f"{text} simulated"]

    result.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.index('<dt class="warning">No water') < page.index("<dt>Works")
    assert str(netopt.read_result(tmp_path)) == str(result)


def test_a_tank_that_still_falls_is_followed_until_they_do():
    problem = draining(0.00006, **UNPROTECTED)
    (found,) = netopt.evaluate(problem, as_built(problem)).shortages
    assert parts_of(found.case).hour == pytest.approx(empty_at(0.00006), abs=1)


def test_nobody_loses_water_where_the_tank_holds():
    problem = draining(0, **UNPROTECTED)
    result = netopt.evaluate(problem, as_built(problem))
    assert result.shortages == () and "water" not in str(result)


def test_a_pump_outage_that_leaves_a_zone_without_a_source():
    problem = pumped()
    network = attrs.evolve(
        problem.network, pipes=problem.network.pipes[:1], tanks=[], schedule=netopt.model.Schedule()
    )
    problem = netopt.Problem(network, [], Limits(), loadings=[Loading("out", outages=["PU"])])
    result = netopt.evaluate(problem, {})
    assert result.feasible
    assert "A, B lose water for as long as an outage lasts. The worst case is PU out" in str(result)


def test_an_exempt_customer_in_a_fire_during_service():
    limits = Limits(min_pressure=14, exempt=["A"])
    fire = Loading("fire", during="service", fire_flow=0.025, hydrants=["A"], limits=limits)
    problem = pumped(fire)
    result = netopt.evaluate(problem, as_built(problem))
    (found,) = result.shortages
    assert result.feasible and found.junctions == ("A",) and found.case.startswith("fire at A, ")


@pytest.mark.parametrize(
    ("batches", "said"),
    [
        (3, "may lose water in loading 'service' after hour 48"),
        (15, "cut short, so it may be worse"),
    ],
)
def test_a_check_that_runs_out_of_time_says_so(monkeypatch, batches, said):
    left = iter(range(batches))

    def check():
        if next(left, None) is None:
            raise netopt.SolveError("its time ran out")

    monkeypatch.setattr(shortages, "deadline", lambda *_: check)
    problem = draining(0.001, **UNPROTECTED)
    assert said in str(netopt.evaluate(problem, as_built(problem))).splitlines()[2]


@pytest.mark.parametrize("incident", ["", "fire at J, 1", "fire at 2:00", "P 1 out"])
@pytest.mark.parametrize("time", ["", "302:04:40"])
@pytest.mark.parametrize("multiplier", [None, 0.83])
def test_the_name_of_a_case_is_read_back(incident, time, multiplier):
    parts = parts_of(case_name(incident, time, multiplier=multiplier))
    assert (parts.incident, parts.time) == (incident, time)
    assert parts.place == incident.removeprefix("fire at ").removesuffix(" out")
    assert parts.demand == ("demand 0.83" if multiplier else "")
