"""A diagnosis does not say that nothing can help while an option of a device does."""

import pytest
from attrs import evolve

import netopt
from netopt.model import DeviceDecision, DeviceOption, Limits
from tests.samples import FAULTS


def diagnosis(settings=None, limits=None, **options):
    problem = netopt.read_problem(FAULTS / "runs" / "valve-setting.toml")
    if settings:
        (valve,) = problem.network.valves
        offers = [DeviceOption(f"{x:g}", elements=[evolve(valve, setting=x)]) for x in settings]
        problem = evolve(problem, devices=[DeviceDecision("V", offers, kind="valves")])
    problem = evolve(problem, limits=limits or problem.limits)
    result = netopt.design(problem, **(options or {"max_evaluations": 2}))
    assert not result.feasible
    return " ".join(result.warnings)


@pytest.mark.parametrize(("settings", "label"), [(None, "30 m"), (range(1, 41), "40")])
def test_the_option_that_helps_is_named(settings, label):
    text = diagnosis(settings)
    assert f"With '{label}' for valve V, the largest pipes meet this limit" in text
    assert "pipe sizes can" not in text and "unlikely" not in text


def test_nothing_is_said_to_help_only_if_every_option_was_tried():
    assert diagnosis([15, 18]).startswith("No pipe sizes can meet min_pressure")
    many = diagnosis([10 + n / 10 for n in range(40)])
    assert many.startswith("With the devices that were tried, no pipe sizes can meet")


def test_an_option_that_trades_one_limit_for_another_is_named():
    text = diagnosis([19, 30], Limits(min_pressure=20, max_pressure_at={"A": 25}), method="exact")
    assert "With '19' for valve V and the largest pipes, another limit fails instead." in text
