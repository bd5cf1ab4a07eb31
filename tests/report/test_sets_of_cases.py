"""Causes, reasons and the report are right wherever in a loading's cases a design fails."""

import html
import re

import attrs
import pytest

import netopt
from netopt.engine import idle_works, telling_cases
from netopt.model import Catalog, Decision, Limits, Loading, Size
from netopt.model.case_names import parts_of
from netopt.report import diagnosis
from netopt.report.before_after import before_and_after
from tests.towns import TANK_AREA, as_built, draining, pumped, reversing

FIRE = Loading("fire", during="service", fire_flow=0.025)
OUTAGE = Loading("outage", during="service", outages=["PU"])


def fixed(problem):
    return attrs.evolve(problem, decisions=[])


def hour_after(words, text):
    return parts_of(re.search(rf"{words} at ([\d:]+\d)", text)[1]).hour


@pytest.mark.parametrize(("deficit", "by"), [(0.0007, "0.7"), (0.00006, "0.06")])
def test_a_short_supply_comes_before_a_pipe_that_is_too_fast_from_the_start(deficit, by):
    result = netopt.design(draining(deficit, max_velocity=0.1), max_evaluations=3000)
    assert {miss.limit for miss in result.misses} == {"max_velocity"}
    first, second = result.warnings[:2]
    assert first.startswith(f"Supply is short of demand, by {by} L/s: tank T")
    assert "a longer search is unlikely to help" in first and "velocity in P" in second
    per_metre = TANK_AREA / deficit / 3600
    assert hour_after("too low", first) == pytest.approx(3.5 * per_metre + 0.5, abs=0.51)
    assert hour_after("is empty", first) == pytest.approx(4 * per_metre, abs=0.02)
    assert result.shortages[0].junctions == ("A", "B")


def test_an_exempt_tank_is_told_with_the_time_at_which_it_is_empty():
    result = netopt.design(draining(0.0007, exempt=["T"]), max_evaluations=3000)
    empty = hour_after("tank T is empty", result.warnings[0])
    assert empty == pytest.approx(4 * TANK_AREA / 0.0007 / 3600, abs=0.02)


def test_a_diagnosis_that_runs_out_of_time_says_so(monkeypatch):
    monkeypatch.setattr(diagnosis, "seconds_for_report", lambda _: -1)
    result = netopt.design(fixed(draining(0.0007)))
    assert any("cut short the search for the causes" in text for text in result.warnings)


def test_the_closest_design_buys_no_tank_that_only_puts_the_failure_off():
    problem = draining(0.0007, larger_tank=True)
    assert netopt.evaluate(problem, as_built(problem) | {"tank T": "large"}).misses[0].spare > -0.1
    result = netopt.design(problem, max_evaluations=8000)
    assert result.devices["tanks"]["T"]["action"] == "keep"
    assert parts_of(result.misses[0].case).hour < 300, "the misses are those of that design"


def test_works_that_there_is_no_time_to_try_are_kept_with_a_warning(monkeypatch):
    monkeypatch.setattr(idle_works, "seconds_for_report", lambda _: -1)
    result = netopt.design(draining(0.0007, larger_tank=True), max_evaluations=8000)
    assert result.devices["tanks"]["T"]["action"] == "enlarge"
    assert result.warnings[-1].startswith("Not every work of the closest design was shown to help")


def test_customers_who_stay_cut_off_do_not_hide_a_work_that_helps():
    problem = pumped(FIRE, Loading("outage", during="service", outages=["P2"]))
    result = netopt.design(problem, max_evaluations=5000)
    assert [own.action for own in result.pipes.values()] == ["replace", "keep"]
    assert {miss.loading for miss in result.misses} == {"outage"}
    assert result.warnings[0].startswith("Closed links or empty tanks cut A, B off")


def test_a_failure_at_a_sampled_demand_has_its_cause():
    problem = reversing()
    no_help = Decision(["b"], Catalog([Size(0.201, 100)]), ["keep", "replace"])
    text = netopt.design(attrs.evolve(problem, decisions=[no_help]), max_evaluations=500).warnings[
        0
    ]
    assert re.match(r"In the closest design, velocity in b \(demand 1\.[012]\d*\)", text)
    assert "The largest pipes fail here too" in text


def test_a_work_that_only_a_sampled_demand_needs_has_its_reason():
    data = netopt.evaluate(reversing(), {"a": 0.3})._design_data()
    assert data.reasons["a"].startswith("if kept, velocity in b is ")
    assert data.case_of("a").startswith("demand 1.")
    before, after = before_and_after(data)["range"]
    assert (before.missed, after.missed) == ("1 pipe too slow", "none")


def test_a_fire_during_service_is_explained_at_an_hour_when_the_pump_is_off():
    (text,) = netopt.design(fixed(pumped(FIRE))).warnings
    assert text.startswith("The pipes lose too much head: junction A needs a head of 34.0 m (fire")
    assert "The highest supply of its zone, tank T," in text


def test_a_fire_that_lasts_empties_a_tank():
    fire = Loading("long", hours=4, fire_flow=0.09, hydrants=["B"])
    text = netopt.design(fixed(pumped(fire))).warnings[0]
    assert text.startswith("Tank T holds too little for a fire: tank T ")
    assert "(long, fire at B)" in text and "its zone draws 96.0 L/s" in text


def test_a_pump_outage_is_named_in_its_cause():
    outage = attrs.evolve(OUTAGE, limits=Limits(min_pressure=37))
    (text,) = netopt.design(fixed(pumped(outage))).warnings
    assert re.match(r"The pipes lose too much head: junction A .* \(outage, PU out, \d+:00\)", text)


@pytest.fixture(scope="module")
def renewed():
    timed = Loading(
        "long", hours=3, fire_flow=0.025, limits=Limits(min_pressure=14, max_tank_drop=1)
    )
    problem = pumped(FIRE, timed, OUTAGE)
    service = Loading("service", hours=48, from_multiplier=0.8)
    problem = attrs.evolve(problem, loadings=[service, *problem.loadings[1:]])
    return netopt.evaluate(problem, {"P1": 0.2, "P2": "keep"})


def test_the_report_says_when_each_incident_is_worst_and_what_was_checked(renewed, tmp_path):
    page = renewed.save(tmp_path)[-1].read_text(encoding="utf-8")
    text = html.unescape(re.sub(r"<[^>]+>", "", page))
    for words in (
        "Worst time in 'service'",
        "A fire of 3 hours at any of 2 hydrants (long)",
        "for 3 hours, in which tanks stay above 10% of their range",
        "Pump PU out of service (outage)",
        "demands (a sample of the range, and no proof)",
        "The charts are for demands times 1.",
    ):
        assert words in text
    assert re.search(r"fire at A, \d+:00if kept, pressure at A is -", text)


def test_a_large_network_as_built_is_solved_at_few_hours_and_says_so(renewed, monkeypatch):
    assert before_and_after(renewed._design_data())["fire"][0].tried == ""
    monkeypatch.setattr(telling_cases, "_MOST_WORK", 0)
    before, _ = before_and_after(renewed._design_data())["fire"]
    assert re.fullmatch(r" \(only \d hours of the week tried\)", before.tried)
