"""Small files on which netopt and EPANET could part ways: they agree, or netopt says so."""

import locale
import shutil
import warnings

import pytest
from attrs import evolve

import netopt
from netopt import Choice
from netopt.io.inp import writer
from netopt.model import Problem
from tests.commands import netopt_command
from tests.samples import FAULTS, epanet_heads, write

NETWORKS = FAULTS / "networks"


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
@pytest.mark.parametrize(
    ("name", "node", "head"),
    [
        ("pump-stalled", "A", 89.693),
        ("prv-cv", "C", 89.749),
        ("pump-into-empty-tank", "J3", 28.410),
        ("pcv-zero-noloss", "B", 76.415),
        ("pcv-curve-frac1", "B", 88.553),
        ("range-atol", "B", 76.386),
        ("tank-d0-curve", "B", 56.669),
        ("tank-nearfull", "B", 56.669),
        ("tank-d0-level", "B", 56.669),
        ("pat-dot", "B", 55.965),
        ("valve-nosetting", "B", 91.903),
        ("pump-spee", "B", 102.157),
    ],
)
def test_the_head_is_epanets(name, node, head):
    assert netopt.simulate(NETWORKS / f"{name}.inp").head[node] == pytest.approx(head, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "line", "cause"),
    [
        ("pat48", 10, "drops the factors"),
        ("clock-trunc", 11, "rounds this time down"),
        ("pcv-ctl-press", 12, "does not move a PCV"),
        ("gpv-dip", 9, "does not follow a GPV"),
        ("bom-opt", 1, "misses a section"),
        ("long-comment", 5, "reads only 1022 bytes"),
        ("singular-section", 3, "knows this section only as"),
    ],
)
def test_what_epanet_takes_otherwise_is_warned_of_coming_and_going(tmp_path, name, line, cause):
    with pytest.warns(netopt.InputWarning, match=f"{name}.inp, line {line}: .*EPANET {cause}"):
        network = netopt.read_network(NETWORKS / f"{name}.inp")
    with pytest.warns(netopt.InputWarning, match=f"design.inp: at line {line} it {cause}"):
        netopt.evaluate(netopt.Problem(network), {}).save(tmp_path)


@pytest.mark.parametrize(
    ("name", "pipes"),
    [
        ("omitted-but-controlled", {"P3": "omit"}),
        ("twin-in-status-range", {"5": Choice("duplicate", 0.1524)}),
        ("mixed-encodings", {"P2": Choice("duplicate", 0.1524)}),
    ],
)
def test_epanet_opens_the_design_as_it_was_made(toolkit, tmp_path, name, pipes):
    with warnings.catch_warnings(action="error", category=netopt.InputWarning):
        result = netopt.evaluate(NETWORKS / f"{name}.toml", pipes)
        result.save(tmp_path)
    (snapshot,) = result.loadings.values()
    plain = {node: head for node, head in snapshot.head.items() if node.isascii()}
    assert epanet_heads(toolkit, tmp_path / "design.inp", plain) == pytest.approx(plain, abs=1e-3)
    assert netopt.simulate(tmp_path / "design.inp").head == pytest.approx(snapshot.head)


def test_neither_a_rule_nor_a_timed_control_opens_an_omitted_pipe(tmp_path):
    shutil.copy(NETWORKS / "omitted-but-controlled.toml", tmp_path)
    later = "LINK P3 OPEN AT TIME 2\n[RULES]\nRULE 1\nIF PIPE P3 STATUS IS CLOSED\nTHEN PIPE P3 STATUS IS OPEN"
    text = (NETWORKS / "omitted-but-controlled.inp").read_text()
    write(
        tmp_path / "omitted-but-controlled.inp",
        text.replace("LINK P3 OPEN IF NODE B BELOW 80", later),
    )
    netopt.evaluate(tmp_path / "omitted-but-controlled.toml", {"P3": "omit"}).save(tmp_path / "out")
    written = (tmp_path / "out" / "design.inp").read_text()
    assert "LINK P3 Closed AT TIME 2" in written
    assert "IF PIPE P3 STATUS IS CLOSED\nTHEN PIPE P3 STATUS IS CLOSED" in written


def test_a_file_that_does_not_read_back_as_the_design_is_warned_of(monkeypatch):
    network = netopt.read_network(NETWORKS / "range-atol.inp")
    wider = evolve(network, pipes=[evolve(network.pipes[0], diameter=1), *network.pipes[1:]])
    monkeypatch.setattr(writer, "patched", lambda *_: network.file.content)
    with pytest.warns(netopt.InputWarning, match="change the designed pipes 1"):
        writer.design_file(network, wider)


@pytest.mark.parametrize("command", ["design", "simulate", "init"])
def test_a_binary_project_is_told_to_export(tmp_path, command):
    path = write(tmp_path / "town.net", b"\x06\x09<EPANET2>\x03\xe8\x4e\x02\x00")
    outcome = netopt_command(command, path)
    assert outcome.exit_code == 2
    assert "File > Export > Network" in outcome.stderr


def test_the_epanet_solver_works_where_decimals_have_a_comma(toolkit):
    network = netopt.read_network(NETWORKS / "prv-cv.inp")
    before = locale.setlocale(locale.LC_NUMERIC)
    try:
        german = locale.setlocale(locale.LC_NUMERIC, "de_DE.UTF-8")
    except locale.Error:
        pytest.skip("no German locale is installed")
    try:
        assert netopt.simulate(network, solver="epanet").head["C"] == pytest.approx(
            89.749, abs=1e-3
        )
        assert locale.setlocale(locale.LC_NUMERIC) == german
    finally:
        locale.setlocale(locale.LC_NUMERIC, before)


def test_a_file_with_pressure_driven_demand_is_solved_for_the_full_demand():
    with pytest.warns(netopt.InputWarning, match="designs for the full demand"):
        network = netopt.read_network(FAULTS / "limits" / "pressure-driven.inp")
    day = netopt.simulate(network, hours=1)
    assert [day.demand[j.id][0] for j in network.junctions] == [j.demand for j in network.junctions]


def test_too_few_trials_are_warned_of_in_the_design_too(tmp_path):
    with pytest.warns(netopt.InputWarning, match="2 trials"):
        network = netopt.read_network(FAULTS / "limits" / "trials-2.inp")
    with pytest.warns(netopt.InputWarning, match="design.inp: .*2 trials"):
        netopt.evaluate(Problem(network), {}).save(tmp_path)
