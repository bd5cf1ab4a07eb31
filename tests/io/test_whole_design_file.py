"""design.inp is the user's file with the decided values changed, or a warning says what it lacks."""

import warnings

import pytest
from attrs import evolve

import netopt
from netopt.io.inp.writer import design_file
from netopt.model import DeviceDecision, DeviceOption, Polynomial, Problem, Reservoir, TimeControl
from tests.commands import netopt_command
from tests.evaluation.test_devices import epanet_bill
from tests.samples import FAULTS, write

WRITING, ENERGY = FAULTS / "writing", FAULTS / "energy"
INTERLEAVED = WRITING / "interleaved-controls.inp"


def design_text(result, folder):
    result.save(folder / "out")
    return (folder / "out" / "design.inp").read_text(encoding="utf-8")


def with_option(network, **parts):
    decision = DeviceDecision("own", [DeviceOption("new", 1, **parts)])
    return netopt.evaluate(Problem(network, devices=[decision]), {decision.name: "new"})


def test_interleaved_controls_get_their_levels_in_place(tmp_path):
    result = netopt.design(INTERLEAVED.with_suffix(".toml"), max_evaluations=1000)
    wanted = INTERLEAVED.read_text().replace("BELOW 1.5", "BELOW 1.8").replace("3.5", "3.6")
    assert design_text(result, tmp_path) == wanted


@pytest.mark.parametrize("method", ["exact", "auto"])
def test_an_idle_pump_is_omitted_in_place_where_no_pipe_is_decided(tmp_path, method):
    result = netopt.design(WRITING / "omit-idle-pump.toml", method, max_evaluations=5000)
    assert result.devices["pumps"]["spare"]["action"] == "omit"
    wanted = (WRITING / "omit-idle-pump.inp").read_text().replace("HEAD c PATTERN onoff", "HEAD  c")
    assert design_text(result, tmp_path) == wanted.replace(
        "[END]", "[STATUS]\n spare  Closed\n[END]"
    )


def test_an_id_is_as_long_as_its_bytes_in_the_file(tmp_path):
    with pytest.warns(netopt.InputWarning, match="line 2: .*EPANET refuses an id of over 31 bytes"):
        network = netopt.read_network(WRITING / "long-id.inp")
    with pytest.warns(netopt.InputWarning, match="design.inp: at line 2 it refuses an id"):
        netopt.evaluate(Problem(network), {}).save(tmp_path)
    with pytest.warns(netopt.InputWarning, match="over 31 bytes"):
        netopt.write_network(network, tmp_path / "new.inp")
    (tmp_path / "short.inp").write_bytes(network.file.content.decode().encode("cp1251"))
    with warnings.catch_warnings(action="error"):
        assert netopt.read_network(tmp_path / "short.inp", encoding="cp1251") == network


def test_speeds_and_timed_controls_from_python_are_written_in_place(tmp_path):
    text = INTERLEAVED.read_text().replace(
        "[ENERGY]", "LINK up CLOSED AT CLOCKTIME 6 PM ;x\n[ENERGY]"
    )
    network = netopt.read_network(write(tmp_path / "town.inp", text))
    duty, spare = network.pumps
    pumps = [evolve(duty, speeds=(1, 0.9)), evolve(spare, speed=0.8)]
    controls = [TimeControl("up", closed=True, seconds=7200), TimeControl("up", seconds=9000)]
    written = design_text(with_option(network, elements=pumps, controls=controls), tmp_path)
    assert "[QUALITY]" in written
    again = netopt.read_network(tmp_path / "out" / "design.inp")
    assert list(again.pumps) == pumps
    assert list(again.schedule.controls[-2:]) == controls


def test_a_polynomial_curve_does_not_cost_the_file(tmp_path):
    network = netopt.read_network(INTERLEAVED)
    duty, spare = network.pumps
    network = evolve(network, pumps=[evolve(duty, curve=Polynomial([70, 0, -50000])), spare])
    with pytest.warns(netopt.InputWarning, match="cannot hold the polynomial curve of pump duty"):
        assert "[QUALITY]" in design_text(with_option(network, closed=["spare"]), tmp_path)


def test_a_new_file_is_warned_of_with_what_it_lacks(tmp_path):
    network = netopt.read_network(INTERLEAVED)
    shaped = evolve(network.tanks[0], volume_curve=[(0, 0), (4, 500)])
    lost = r"\[QUALITY\]; \[ENERGY\]; \[LABELS\]; Duration in \[TIMES\]; Quality in \[OPTIONS\]"
    with pytest.warns(netopt.InputWarning, match=f"new file .* tank T cannot .* lacks: {lost}"):
        with_option(network, elements=[shaped]).save(tmp_path)
    assert netopt.read_network(tmp_path / "design.inp").tanks == (shaped,)


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
@pytest.mark.parametrize("efficiency", [0.6, ((0.004, 0.3), (0.02, 0.7))])
def test_a_new_efficiency_leaves_a_shared_curve_alone(toolkit, tmp_path, efficiency):
    shared = "[CURVES]\ne 5 40\ne 30 80\n[ENERGY]\nPump lift Effic e\nPump spare Effic e\n"
    text = (WRITING / "omit-idle-pump.inp").read_text().replace("[ENERGY]\n", shared)
    write(tmp_path / "omit-idle-pump.inp", text)
    path = write(tmp_path / "town.toml", (WRITING / "omit-idle-pump.toml").read_text())
    problem = netopt.read_problem(path)
    better = evolve(problem.network.pumps[0], efficiency=efficiency)
    decision = DeviceDecision("lift", [DeviceOption("new", elements=[better])])
    result = netopt.evaluate(evolve(problem, devices=[decision]), {decision.name: "new"})
    assert shared.replace("lift Effic e", "lift Effic design1") in design_text(result, tmp_path)
    bill = epanet_bill(toolkit, tmp_path / "out" / "design.inp", 24)
    assert bill == pytest.approx(result.cost.pumping / 365, rel=1e-3)


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
def test_epanet_closes_an_enlarged_tank_and_gives_the_same_bill(toolkit, tmp_path):
    result = netopt.design(ENERGY / "enlarged-tank.toml", max_evaluations=100)
    result.save(tmp_path)
    bill = epanet_bill(toolkit, tmp_path / "design.inp", 24)
    assert bill == pytest.approx(result.cost.pumping / 365, rel=1e-3)
    assert bill / 24 == pytest.approx(0.74, abs=0.005)


def test_every_new_tank_size_is_one_that_epanet_closes(tmp_path):
    moved = 0
    for elevation in range(-20, 2000, 23):
        text = (ENERGY / "enlarged-tank.inp").read_text()
        text = text.replace(
            "hill 20 2 0.5 6", f"hill {elevation} 2 0.{elevation % 9} 4.{elevation % 7}"
        )
        network = netopt.read_network(write(tmp_path / "town.inp", text))
        tank = evolve(network.tanks[0], diameter=9 + elevation / 100)
        (tmp_path / "new.inp").write_bytes(
            design_file(network, evolve(network, tanks=[tank]), True)
        )
        again = netopt.read_network(tmp_path / "new.inp")
        assert again.file.tanks_never_full == ()
        assert again.tanks[0].diameter == pytest.approx(tank.diameter, rel=1e-9)
        moved += again.tanks[0].max_level != tank.max_level
    assert 0 < moved < 30


def test_a_volume_curve_with_no_diameter_is_refused(tmp_path):
    outcome = netopt_command("design", ENERGY / "tank-diameter-zero.toml", "--out", tmp_path)
    assert outcome.exit_code == 2
    assert "line 9: tank T: with a diameter of 0 it is an endless source" in outcome.stderr


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
def test_new_levels_do_not_open_an_omitted_pipe(tmp_path):
    text = INTERLEAVED.read_text().replace("[ENERGY]", "LINK up CLOSED IF NODE T BELOW 3\n[ENERGY]")
    write(tmp_path / INTERLEAVED.name, text)
    text = INTERLEAVED.with_suffix(".toml").read_text().replace('"duty"', '"up"')
    text = text.replace("sustained = true", "hours = 1")
    path = write(tmp_path / "town.toml", f'{text}[[decisions]]\npipes = ["up"]\nactions = ["omit"]')
    result = netopt.evaluate(path, {"up": "omit", "controls of up": "45% and 90% full"})
    assert "up O T 500 150 130 0 Closed" in design_text(result, tmp_path)


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
def test_a_rule_on_a_raised_reservoir_keeps_its_head(tmp_path):
    rule = "[RULES]\nRULE 1\nIF RESERVOIR R LEVEL > 1\nTHEN PUMP spare STATUS IS OPEN\n[END]"
    path = write(tmp_path / "town.inp", INTERLEAVED.read_text().replace("[END]", rule))
    result = with_option(netopt.read_network(path), elements=[Reservoir("R", 14)])
    wanted = path.read_text().replace("R 10", "R 14").replace("LEVEL > 1", "HEAD > 11")
    assert design_text(result, tmp_path) == wanted
