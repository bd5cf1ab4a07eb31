"""Leaks and pressure-driven demand in network files, problem files and the output."""

import json

import pytest

import netopt
from netopt.model import PressureDriven
from tests.commands import netopt_command
from tests.samples import epanet_heads, write
from tests.towns import LEAKY_INP, leaky_file


def test_the_design_file_has_the_leaks_that_remain(tmp_path, toolkit):
    actions = '["keep", "repair", "replace", "duplicate", "omit"]'
    path = leaky_file(tmp_path, ('["keep", "repair", "replace"]', actions), ("budget = 20000", ""))
    duplicate = netopt.Choice("duplicate", 0.1)
    result = netopt.evaluate(
        path,
        {
            "1": "keep",
            "2": "repair",
            "3": "omit",
            "4": duplicate,
            "5": netopt.Choice("replace", 0.15),
        },
    )
    result.save(tmp_path / "out")
    with pytest.warns(netopt.InputWarning, match="DEMAND MODEL PDA"):
        written = netopt.read_network(tmp_path / "out" / "design.inp")
    assert [pipe.id for pipe in written.pipes if pipe.leak_area or pipe.leak_expansion] == [
        "1",
        "4",
    ]
    heads = result.loadings["base"].head
    assert heads == pytest.approx(
        epanet_heads(toolkit, tmp_path / "out" / "design.inp", heads), abs=1e-3
    )
    assert netopt.read_result(tmp_path / "out").loadings["base"].leakage == pytest.approx(
        result.loadings["base"].leakage
    )


def test_a_problem_meets_demands_in_full_unless_it_asks_otherwise(tmp_path):
    inp = LEAKY_INP.replace("Units LPS", "Units LPS\nDemand Model PDA\nRequired Pressure 45")
    with pytest.warns(netopt.InputWarning, match="for the full demand"):
        network = netopt.read_network(write(tmp_path / "town.inp", inp))
    assert not netopt.simulate(network).shortfall
    result = netopt.evaluate(netopt.Problem(network), {})
    assert not result.loadings["base"].shortfall
    path = write(
        tmp_path / "p.toml",
        'format = 1\nnetwork = "town.inp"\n[hydraulics]\npressure_driven = true',
    )
    assert netopt.read_problem(path).loadings[0].pressure_driven == PressureDriven(required=45)


def test_simulate_says_what_is_served_and_lost(tmp_path):
    inp = LEAKY_INP.replace("Units LPS", "Units LPS\nDemand Model PDA\nRequired Pressure 45")
    path = write(tmp_path / "town.inp", inp)
    snapshot = netopt.simulate(path, pressure_driven=True)
    lost = f"Water lost: {1000 * sum(snapshot.leakage.values()):.2f} L/s"
    served = f"Demand served: {1 - sum(snapshot.shortfall.values()) / 0.034:.2%}"
    for more in ([], ["--pressure-driven"], ["--pressure-driven", "--hours", 2]):
        output = netopt_command("simulate", path, *more).output
        assert served in output and lost in output
        keys = json.loads(netopt_command("simulate", path, "--json", *more).stdout).keys()
        assert "leakage" in keys and ("shortfall" in keys) == bool(more)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("required = 30", "required = -1", r"line \d+: .*required must be a positive number"),
        ("required = 30", "required = 30, minimum = 30", "`required` must be above `minimum`"),
        ("required = 30", "required = 30, exponent = 0", "exponent must be a positive number"),
        ("{ required = 30 }", '"yes"', "pressure_driven must be true or false"),
        ("repair = { cost = 4 }", "", "'repair' needs its cost"),
        ("budget = 20000", "budget = -1", r"line \d+: objective: budget must be zero or"),
        ("budget = 20000", 'minimize = "leakage"', "either `maximize` or `minimize`"),
        ("demand-served", "demand-serve", r"line \d+: .*the nearest is 'demand-served'"),
        ("budget = 20000", "[water]\nprice_per_m3 = -1\nyears = 5", "price_per_m3 must be zero or"),
    ],
)
def test_bad_keys_are_named(tmp_path, old, new, cause):
    with pytest.raises(netopt.InputError, match=cause):
        netopt.read_problem(leaky_file(tmp_path, (old, new)))


@pytest.mark.parametrize(
    ("row", "cause"),
    [("9 1 1", "no pipe '9'"), ("1 -1 0", "must not be negative"), ("1 2", "lacks expansion")],
)
def test_bad_leaks_are_named_with_their_line(tmp_path, row, cause):
    text = LEAKY_INP.replace("[LEAKAGE]", f"[LEAKAGE]\n{row}")
    line = text.splitlines().index(row) + 1
    with pytest.raises(netopt.InputError, match=f"line {line}: .*{cause}"):
        netopt.read_network(write(tmp_path / "town.inp", text))
