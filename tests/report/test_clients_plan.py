"""The projects, the fire flows and the pumps of the client's report."""

import re

import pytest
from attrs import evolve

import netopt
from netopt.model import Loading
from netopt.report.design_data import DesignData
from netopt.report.design_page import design_page
from netopt.report.fire_table import fire_flow_listing
from netopt.report.projects import Projects
from netopt.report.pumping import pumping_before_and_after
from tests.samples import series, tower_problem
from tests.towns import CATALOG, as_built, pumped, renewal


def data_of(problem, choices):
    return DesignData(netopt.evaluate(problem, choices), problem)


def test_neighbouring_works_are_one_project_and_distant_ones_are_not():
    plain = series([200, 100, 200, 3000, 400, 400], [0.0001] * 6, 60, CATALOG)
    problem = renewal(plain.network, plain.limits, Loading())
    problem = evolve(problem, decisions=[evolve(problem.decisions[0], never_smaller=False)])
    pipes = problem.network.pipes
    works = {pipes[n].id: netopt.Choice("replace", 0.2) for n in (0, 2, 4, 5)}
    main, near = Projects(data_of(problem, as_built(problem) | works)).rows()
    assert (main["cost"], main["length"], near["cost"]) == (96_000, "800 m", 48_000)
    assert set(re.fullmatch(r"Main from (.+) to (.+)", main["name"]).groups()) == {
        pipes[4].start,
        pipes[5].end,
    }


@pytest.mark.parametrize("when", [{"during": "service"}, {"hour": 3}])
def test_the_available_fire_flow_is_the_most_that_holds(when):
    problem = pumped(fire := Loading("fire", fire_flow=0.02, hydrants=["A"], **when))
    choices = as_built(problem) | {"P1": netopt.Choice("replace", 0.15)}
    data = data_of(problem, choices)
    listing = fire_flow_listing(data, fire, data.outcome.envelopes["fire"])
    row = dict(zip(listing.header, listing.rows[0], strict=True))
    assert ("Worst hour before" in row) == ("during" in when)
    for side, design in (("before", as_built(problem)), ("after", choices)):
        flow = float(row[f"Available {side}"].split()[0]) / 1000
        for factor in (0.99, 1.03):
            loadings = [problem.loadings[0], evolve(fire, fire_flow=factor * flow)]
            misses = netopt.evaluate(evolve(problem, loadings=loadings), design).misses
            assert any(miss.loading == "fire" for miss in misses) == (factor > 1)


def test_a_wider_main_saves_energy_by_the_pumps_own_figures():
    problem = evolve(pumped(), loadings=[Loading(open=["PU"], tank_fill=0.3)])
    data = data_of(problem, as_built(problem) | {"P1": netopt.Choice("replace", 0.3)})
    sides, ((_, flow, lift),) = pumping_before_and_after(data), data.duty_points("base")
    assert sides["after"].energy[0] == pytest.approx(24 * 9.81 * flow * lift / 0.75, rel=2e-3)
    assert sides["before"].readings.lifts[0, 0] > lift


def test_flags_and_strategies_are_only_in_the_appendix(tmp_path):
    problem = netopt.read_problem(tower_problem(tmp_path, ""))
    page = design_page(DesignData(netopt.design(problem, max_evaluations=500), problem))
    client, appendix = re.sub(r"<(style|script).*?</\1>|<[^>]+>", "", page, flags=re.S).split(
        "Appendix:"
    )
    assert "made for time zero only" in client
    for words in ("--sustained", "seed", "annealing"):
        assert words in appendix and words not in client
