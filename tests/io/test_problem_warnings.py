"""A problem file warns of keys that have no effect, and of new pipes that take an old roughness."""

import re
import warnings
from pathlib import Path

import pytest

import netopt
from tests.commands import netopt_command
from tests.samples import FAULTS, write

PLAIN = """[JUNCTIONS]\nA 10 5\nB 10 5\n[RESERVOIRS]\nR 60\n[OPTIONS]\nUnits LPS
[PIPES]\n1 R A 500 150 {}\n2 A B 500 150 {}\n"""
PUMPED = (
    PLAIN + "3 B T 50 150 130\n[TANKS]\nT 40 2 0 4 12\n[PUMPS]\nP R A HEAD h\n[CURVES]\nh 10 20\n"
)
START = """format = 1\nnetwork = "net.inp"\n[catalogs.c]\nsizes = [{ diameter = 100, cost = 10 }]
[[decisions]]\npipes = "all"\ncatalog = "c"\n"""
NEW = 'actions = ["new"]\n'


def warnings_of(path):
    with warnings.catch_warnings(record=True, action="always") as given:
        netopt.read_problem(path)
    return [str(warning.message) for warning in given]


def problem_file(tmp_path, text, network=PLAIN, roughness=(130, 130)):
    write(tmp_path / "net.inp", network.format(*roughness))
    return write(tmp_path / "net.toml", text)


def test_each_idle_key_is_named_with_its_line():
    given = warnings_of(FAULTS / "runs" / "ignored-keys.toml")
    found = [re.search(r"line (\d+): `(\w+)` has no effect", text).groups() for text in given]
    assert found == [("9", "reline"), ("11", "pipes"), ("21", "weight")]


@pytest.mark.parametrize(
    ("text", "network", "keys"),
    [
        (NEW + "never_smaller = true", PLAIN, "never_smaller"),
        (NEW + "never_smaller = false\ntogether = 'by-run'", PLAIN, ""),
        (
            'actions = ["keep", "omit"]\ncost_per_pipe = 1\ncost_per_length = 1',
            PLAIN,
            "catalog cost_per_pipe cost_per_length",
        ),
        (NEW + "[catalogs.spare]\nsizes = [{ diameter = 100, cost = 1 }]", PLAIN, "spare"),
        (
            NEW + "[limits]\napplies_to = 'all-junctions'\nexempt = ['A']",
            PLAIN,
            "applies_to exempt",
        ),
        (
            NEW + "[limits]\nmin_pressure = 9\n[[loadings]]\nlimits = { min_pressure = 5 }",
            PLAIN,
            "min_pressure",
        ),
        (
            NEW + "[limits]\nmin_tank_fill = 0.2\nmax_pump_starts = 3",
            PUMPED,
            "min_tank_fill max_pump_starts",
        ),
        (NEW + "[limits]\nmin_tank_fill = 0.2\n[[loadings]]\n[[loadings]]\nhours = 2", PUMPED, ""),
        (
            NEW + "[[loadings]]\nsustained = true\nlimits = { max_tank_drop = 0 }",
            PUMPED,
            "max_tank_drop",
        ),
        (
            NEW + "[[loadings]]\nhour = 3\ntank_fill = 0\nopen = ['1']\nweight = 2",
            PLAIN,
            "hour tank_fill open weight",
        ),
        (
            NEW + "[[loadings]]\nhour = 3\ntank_fill = 0.5\nweight = 2\n[objective]\npumping = 1",
            PUMPED,
            "",
        ),
        (
            NEW + "[[loadings]]\ndemand_multiplier = 2\ndemand_at = { A = 1, B = 1 }",
            PLAIN,
            "demand_multiplier",
        ),
        (NEW + "[energy]\nprice_per_kwh = 0.1\nyears = 5", PLAIN, "energy"),
        (
            NEW + "[[decisions]]\nreservoirs = ['R']\nactions = ['keep']\ncost_per_change = 5",
            PLAIN,
            "cost_per_change",
        ),
        (
            'actions = ["new", "reline"]\nreline = { cost = 1, roughness = 140 }\n[hydraulics]\nfriction_factor = 0.02',
            PLAIN,
            "reline",
        ),
    ],
    ids=range(15),
)
def test_only_keys_without_an_effect_are_named(tmp_path, text, network, keys):
    given = warnings_of(problem_file(tmp_path, START + text, network))
    assert [re.search(r"line \d+: `(\w+)` has no effect", x)[1] for x in given] == keys.split()


@pytest.mark.parametrize(
    ("action", "roughness", "warns"),
    [
        ("replace", (140, 90), True),
        ("duplicate", (110, 110), True),
        ("replace", (140, 130), False),
        ("new", (100, 100), False),
        ("new", (150, 120), False),
        ("new", (120, 70), True),
    ],
)
def test_an_old_roughness_is_warned_of(tmp_path, action, roughness, warns):
    text = f'{START}actions = ["{action}"]'
    given = warnings_of(problem_file(tmp_path, text, roughness=roughness))
    assert [f"as poor as {min(roughness)} in" in warning for warning in given] == [True] * warns
    text = text.replace("[catalogs.c]", "[catalogs.c]\nroughness = 140")
    assert not warnings_of(problem_file(tmp_path, text, roughness=roughness))


@pytest.mark.parametrize("flags", [[], ["--renewal"]])
def test_what_init_writes_has_no_idle_key(tmp_path, flags):
    network = write(tmp_path / "net.inp", PUMPED.format(130, 130))
    assert netopt_command("init", network, *flags).exit_code == 0
    assert not warnings_of(tmp_path / "net.toml")


def test_the_demo_has_no_idle_key():
    assert not warnings_of(Path(netopt.__file__).parent / "demo" / "hill-town.toml")


def test_laying_that_is_paid_twice_is_warned_of(tmp_path):
    write(tmp_path / "prices.csv", "Bore,Price,Laying\n90,12,8")
    text = re.sub("sizes = .*", 'file = "prices.csv"', START) + NEW + "cost_per_length = 5"
    (warning,) = warnings_of(problem_file(tmp_path, text))
    assert "`cost_per_length` is added on top" in warning
