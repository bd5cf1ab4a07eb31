"""A design for time zero says so, and what then happens to it in a day."""

import json

import pytest

import netopt
from tests.commands import netopt_command
from tests.samples import DAY, TWO_LOOP, tower_inp, tower_problem, write

PRICES = "diameter,cost\n50,30\n80,42\n100,55\n150,80\n200,115\n"


def test_the_terminal_the_report_and_the_result_all_say_what_fails_and_when(tmp_path):
    ran = netopt_command(
        "design", tower_problem(tmp_path, ""), "--method", "method1", "--out", tmp_path
    )
    (warning,) = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))["warnings"]
    assert ran.exit_code == 0 and "every limit is met, but see the warning" in ran.output
    assert warning in ran.output and "time zero only, and fails when run" in (
        tmp_path / "report.html"
    ).read_text(encoding="utf-8")
    assert "pressure is too low at 4 junctions (first at " in warning
    assert "tank T is empty at " in warning and "--sustained" in warning


def test_one_that_lasts_the_day_is_not_said_to_fail(tmp_path):
    sound = netopt.design(tower_problem(tmp_path, DAY.replace("0.3", "0.1")), "method1")
    (warning,) = netopt.evaluate(tower_problem(tmp_path, ""), sound.pipes).warnings
    assert sound.warnings == () and "but it also meets the limits when run for a day" in warning


def test_a_day_that_cannot_be_run_says_why(tmp_path):
    path = tower_problem(tmp_path, "")
    tower_inp(tmp_path, "[RULES]\nIF it rains")
    (warning,) = netopt.design(path, "method1").warnings
    assert (
        "could not be checked through a day" in warning and "a rule must start with RULE" in warning
    )


def test_a_network_that_never_changes_gets_no_warning():
    assert netopt.design(TWO_LOOP, "method1").warnings == ()


def test_a_closed_link_that_epanet_would_reopen_is_named(tmp_path):
    result = netopt.design(
        tower_problem(tmp_path, '[[loadings]]\nhours = 1\nclosed = ["P"]'), "method1"
    )
    assert "P stays closed throughout" in result.warnings[-1]
    assert result.loadings["loading 1"].flow["P"] == 0


def test_the_flags_design_for_a_day_and_a_fire_at_its_peak(tmp_path):
    flags = [
        "--catalog",
        write(tmp_path / "prices.csv", PRICES),
        "--min-pressure",
        -5,
        "--hours",
        24,
    ]
    command = [
        "design",
        tower_inp(tmp_path),
        *flags,
        "--method",
        "method1",
        "--out",
        tmp_path,
        "--fire-flow",
        5,
    ]
    assert "give both --fire-flow and" in netopt_command(*command).output
    assert netopt_command(*command, "--fire-pressure", -5).exit_code == 0
    result = netopt.read_result(tmp_path)
    assert result.envelopes["day"].cases[-1].hour == 24
    assert [case.at for case in result.envelopes["fire"].cases] == [
        "A",
        "B",
        "C",
        "D",
    ]  # C draws by day alone
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(
        part in page
        for part in (
            "Tank T",
            "The most critical fires",
            "pressure during a fire here",
            "Critical case",
        )
    )


def test_the_report_lists_the_outages(tmp_path):
    path = tower_problem(
        tmp_path, '[[loadings]]\noutages = ["spur", "ab"]\ndemand_at = { E = 1.5 }'
    )
    netopt.design(path, "method1").save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The most critical outages" in page
    assert '>spur</td><td style="text-align: left">E</td><td class="figure">1.50<' in page


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
def test_init_writes_a_sustained_loading_and_offers_a_fire_and_an_outage(tmp_path):
    assert netopt_command("init", tower_inp(tmp_path)).exit_code == 0
    path = tmp_path / "tower.toml"
    assert [loading.sustained for loading in netopt.read_problem(path).loadings] == [True]
    head, _, rest = path.read_text(encoding="utf-8").partition("# A fire at")
    offered = [
        line[2:]
        for line in rest.partition("# To count")[0].splitlines()
        if "=" in line or "[[" in line
    ]
    _, fire, outage = netopt.read_problem(write(path, head + "\n".join(offered))).loadings
    assert (fire.during, fire.fire_flow, len(outage.outages)) == (
        "service",
        pytest.approx(0.025, rel=1e-3),
        8,
    )


def test_simulate_prints_each_step(tmp_path):
    day = json.loads(netopt_command("simulate", tower_inp(tmp_path), "--hours", 3, "--json").stdout)
    assert (
        day["hours"][-1] == 3
        and len(day["head"]["T"]) == len(day["hours"])
        and day["head"]["T"][0] == 145
    )
    table = netopt_command("simulate", tower_inp(tmp_path), "--hours", 3).stdout.splitlines()
    assert "tank T (m)" in table[0] and table[-1].startswith("3:00")
