"""A plugin that was written for an earlier release keeps a name that netopt has taken since."""

from importlib.metadata import entry_points

import pytest
from attrs import evolve, field, frozen

import netopt
from netopt.model import Criterion
from netopt.plugin import hookimpl
from netopt.registry.installed import Registry, installed
from tests.samples import TWO_LOOP
from tests.towns import leaky_file


@frozen
class Theirs:
    """An improver that changes nothing, and a measure of the options' indices."""

    name: str = field(repr=False)

    def construct(self, run, start):
        return None

    def improve(self, run, design):
        return design

    def measure(self, solved):
        return float(solved.design.sum())


@pytest.fixture
def install(monkeypatch):
    """Registers `Theirs` under a name, for one test."""

    def add(name):
        class Plugin:
            @hookimpl
            def netopt_strategies(self):
                return [lambda: Theirs(name)]

        registry = Registry(entry_points(group="netopt"))
        registry.add(Plugin(), "mine")
        for key, value in vars(registry).items():
            monkeypatch.setattr(installed(), key, value)

    return add


@pytest.mark.parametrize(
    ("stage", "name"),
    [
        ("improver", "genetic"),
        ("improver", "beam"),
        ("improver", "split-pipes"),
        ("constructor", "split-tree"),
        ("measure", "leakage"),
        ("measure", "demand-served"),
    ],
)
def test_the_name_is_the_plugins(install, stage, name):
    install(name)
    assert isinstance(netopt.strategy(stage, name), Theirs) and installed().faults == []


def test_a_limit_on_its_measure_is_not_taken_for_the_share_served(install):
    install("demand-served")
    problem = evolve(netopt.read_problem(TWO_LOOP), measures=[Criterion("demand-served", min=70)])
    result = netopt.design(problem, max_evaluations=2000)
    assert result.feasible and result.measures["demand-served"] >= 70


def test_its_measure_is_not_shown_as_the_water_lost(install, tmp_path):
    install("leakage")
    result = netopt.design(leaky_file(tmp_path), max_evaluations=200)
    page = result.save(tmp_path / "out")[-1].read_text(encoding="utf-8")
    assert "leakage" not in result.measures
    assert "Demand served goes" in page and "Water lost" not in page


def test_pipes_are_still_split_by_netopts_own_improver(install):
    install("split-pipes")
    problem = netopt.read_problem(TWO_LOOP)
    split = evolve(problem, decisions=[evolve(problem.decisions[0], split=True)])
    result = netopt.design(split, max_evaluations=1000)
    assert any(choice.segments for choice in result.pipes.values())
    assert {own.package for own in result.strategies.values()} == {"netopt"}
