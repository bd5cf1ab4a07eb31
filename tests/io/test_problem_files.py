import codecs
import shutil

import pytest
from hypothesis import given, settings

import netopt
from netopt.io.toml_file import TomlFile
from netopt.model import FixedFriction
from tests.mutations import mutated
from tests.samples import (
    EXTENSION,
    HILLSIDE,
    SMALL_INP,
    SMALL_TOML,
    small_problem_file,
    write,
)

FOOT, GPM, PSI = 0.3048, 0.3048**3 / 448.831, 0.3048 / 0.4333


@pytest.fixture
def read(tmp_path):
    return lambda *texts: netopt.read_problem(small_problem_file(tmp_path, *texts))


def test_us_units_are_converted_to_si():
    problem = netopt.read_problem(EXTENSION)
    pvc, supplier, steel = (decision.catalog.sizes[0] for decision in problem.decisions)
    assert (pvc.diameter, pvc.cost, pvc.roughness) == pytest.approx((0.1016, 18 / FOOT, 140))
    assert (supplier.diameter, supplier.cost) == pytest.approx((0.1016, 65))
    assert steel.cost == pytest.approx(2.5 * 4**1.4 / FOOT)
    limits, fire = problem.limits, problem.loadings[1]
    assert (limits.min_pressure, limits.min_head, limits.max_velocity) == pytest.approx(
        (40 * PSI, 400 * FOOT, 9 * FOOT)
    )
    assert problem.objective.head_loss == pytest.approx(20 / FOOT)
    demands = problem.demands_in(fire)
    assert [demands[j] / GPM for j in "ADE"] == pytest.approx([152, 300, 624])


def test_a_loadings_limits_replace_key_by_key():
    problem = netopt.read_problem(EXTENSION)
    fire = problem.loadings[1].limits
    assert (fire.min_pressure, fire.min_pressure_at) == (pytest.approx(20 * PSI), {})
    assert fire.max_velocity == problem.limits.max_velocity


def test_the_papers_law_and_polynomial(read):
    toml = (
        SMALL_TOML
        + "[hydraulics]\nfriction_factor = 0.02\nfriction_factor_at = { p1 = 0.03 }\npump_polynomials = { u = [70, 0, -0.004] }"
    )
    network = read(
        toml, SMALL_INP.replace("[END]", "[PUMPS]\nu R A HEAD c\n[CURVES]\nc 9 9")
    ).network
    assert network.loss_law == FixedFriction(0.02, {"p1": 0.03})
    assert network.pumps[0].curve.coefficients == pytest.approx((70, 0, -4000), rel=1e-4)


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + SMALL_TOML.encode(),
        SMALL_TOML.encode("utf-16"),
        ("# Három utca\n" + SMALL_TOML).encode("cp1252"),
        SMALL_TOML.replace("\n", "\r\n"),
        SMALL_TOML.replace("\n", "\r"),
        SMALL_TOML.replace('"town.inp"', r"'.\town.inp'"),
        SMALL_TOML.replace('"town.inp"', r'".\\town.inp"'),
        SMALL_TOML.replace('"town.inp"', r'".\town.inp"'),
        SMALL_TOML.replace("town.inp", "Town.INP"),
    ],
    ids=range(9),
)
def test_files_as_people_save_them(read, saved):
    assert read(saved) == read(SMALL_TOML)


def test_ids_may_be_typed_as_numbers(read):
    toml = SMALL_TOML.replace('"all"', "[1, 2]") + "exempt = [7]\nmin_pressure_at = { 1.5 = 3 }"
    inp = SMALL_INP.replace("\np", "\n").replace("Bé", "7").replace("C ", "1.5 ")
    problem = read(toml, inp)
    assert (problem.decisions[0].pipes, problem.limits.exempt) == (("1", "2"), ("7",))
    assert problem.limits.min_pressure_at == {"1.5": 3}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "min_pressure",
            "min_presure",
            "line 13: there is no key 'min_presure'; the nearest is 'min_pressure'",
        ),
        (
            '"all"',
            '[\n"p1",\n"P2"]',
            "line 10: decision 1: there is no pipe 'P2'; the nearest is 'p2'",
        ),
        ('catalog = "pvc"', 'catalog = "pcv"', "line 10: there is no catalog 'pcv'"),
        ('"new"', '"renew"', "line 9: decision 1: there is no action 'renew'"),
        ("= 30", '= "30"', "line 13: min_pressure must be a finite number, not '30'"),
        ("= 30", "= nan", "line 13: min_pressure must be a finite"),
        ("= 30", "= 30\nmax_pressure = 20", "line 13: min_pressure is above max_pressure at A"),
        ("= 30", "= 30,5", "line 13: not valid TOML"),
        ("sizes = [{", "sizes = [] #", "line 4: catalog pvc: it has no sizes"),
        ("diameter = 80", "diameter = 0", "line 5: catalog pvc: diameter must be a positive"),
        ("format = 1", "format = 2", "line 1: this netopt reads format 1, not 2"),
        ("town.inp", "towm.inp", "line 2: network .*no such file; the nearest is 'town.inp'"),
        (
            "= 30",
            "= 30\n[[loadings]]\n[[loadings]]\ndemand_at = { Z = 1 }",
            "line 16: demand_at: there is no junction 'Z'",
        ),
        (
            "= 30",
            "= 30\n[objective]\npumping = 1\n[energy]\nyears = 9\nprice_per_kwh = 1",
            "line 15: give either pumping or",
        ),
        (
            "= 30",
            "= 30\n[energy]\nyears = 9\nprice_per_kwh = 1\nefficiency = 75",
            "line 17: energy: efficiency must be a fraction",
        ),
    ],
)
def test_a_fault_names_the_file_the_line_and_the_cause(read, old, new, message):
    with pytest.raises(netopt.InputError, match=f"town.toml, {message}"):
        read(SMALL_TOML.replace(old, new))


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
@settings(max_examples=400)
@given(content=mutated(EXTENSION.read_text()))
def test_a_mutated_file_is_read_or_refused_clearly(tmp_path, content):
    for name in ("extension.inp", "prices.csv"):
        shutil.copy(EXTENSION.with_name(name), tmp_path)
    try:
        assert netopt.read_problem(write(tmp_path / "extension.toml", content)).network.pipes
    except netopt.InputError as error:
        assert all(fault.file for fault in error.faults)


def test_hydrants_may_be_a_selection():
    fire = netopt.read_problem(HILLSIDE).loadings[1]
    assert sorted(fire.hydrants) == sorted(f"H{n}" for n in range(1, 11))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("cost = 20 }", "cost = 20, max_pressure = 0 }", "line [45].*max_pressure"),
        ('catalog = "pvc"', 'catalog = "pvc"\ncost_per_length = -1', r"line \d+.*cost_per_length"),
        ("format = 1", 'format = 1\ncrs = "EPSG:0"', "line 2.*no known coordinate system"),
        ("[limits]", "[report]\nclient = [3]\n[limits]", "line 13.*client"),
        (
            "[limits]",
            '[[loadings]]\nname = "f"\nfire_flow = 1\nhydrants = { match = "H*" }\n[limits]',
            "line 15.*no junction matches",
        ),
    ],
)
def test_a_wrong_value_is_named_with_its_line(tmp_path, old, new, cause):
    with pytest.raises(netopt.InputError, match=cause):
        netopt.read_problem(small_problem_file(tmp_path, SMALL_TOML.replace(old, new)))


def test_an_id_that_loses_a_digit_as_a_number_is_warned_of(tmp_path):
    path = write(tmp_path / "ids.toml", "exact = [1.1]\nlossy = [1.10]")
    root = TomlFile(path).root
    assert root.names("exact") == ["1.1"]
    with pytest.warns(netopt.InputWarning, match='line 2: 1.10 is a number, and is read as "1.1"'):
        root.names("lossy")


def test_a_problem_file_is_not_taken_for_a_network(tmp_path):
    with pytest.raises(netopt.InputError, match="not an EPANET input file"):
        netopt.read_network(small_problem_file(tmp_path))


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
@settings(max_examples=100)
@given(content=mutated(EXTENSION.with_name("works.toml").read_text()))
def test_mutated_devices_and_loadings_are_read_or_refused_clearly(tmp_path, content):
    for name in ("works.inp", "works.csv"):
        shutil.copy(EXTENSION.with_name(name), tmp_path)
    try:
        assert netopt.read_problem(write(tmp_path / "works.toml", content)).network.pipes
    except netopt.InputError as error:
        assert all(fault.file for fault in error.faults)
