"""What goes wrong around a run neither hangs it nor loses its design."""

from pathlib import Path

import pytest

import netopt
from netopt.engine.reserves import search_budget
from netopt.engine.settings import RunSettings
from netopt_plugins.auto.annealing.strategy import Annealing
from tests.commands import netopt_command
from tests.samples import TWO_LOOP, write


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_file_held_open_loses_neither_the_old_set_nor_the_run(tmp_path, monkeypatch):
    netopt.design(TWO_LOOP, "method1").save(tmp_path)
    old, replace = contents(tmp_path), Path.replace

    def unless_held(draft, target):
        if target == tmp_path / "nodes.csv":
            raise PermissionError(13, "Permission denied")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", unless_held)
    outcome = netopt_command("design", TWO_LOOP, "--method", "method2", "--out", tmp_path)
    (refuge,) = tmp_path.glob("netopt-new-*")
    assert outcome.exit_code == 2
    assert "nodes.csv: it cannot be written" in outcome.stderr
    assert str(refuge) in outcome.stderr
    assert "Cost" in outcome.stdout
    assert contents(tmp_path) == old
    assert contents(refuge).keys() == old.keys()
    assert netopt.read_result(refuge).method == "method2"


def test_a_stage_that_raises_leaves_the_design_found_before_it(tmp_path, monkeypatch):
    monkeypatch.setattr(Annealing, "improve", lambda *_: 1 / 0)
    with pytest.raises(netopt.PluginError, match="ZeroDivisionError") as failure:
        netopt.design(TWO_LOOP)
    assert failure.value.result.feasible
    outcome = netopt_command("design", TWO_LOOP, "--jobs", 1, "--out", tmp_path)
    assert outcome.exit_code == 2
    assert "annealing failed with ZeroDivisionError" in outcome.stderr
    saved = netopt.read_result(tmp_path)
    assert (saved.status, saved.stopped_by) == ("feasible", "error")


def test_the_time_limit_counts_reading_and_leaves_room_for_writing():
    settings, started = RunSettings(time_limit=240), netopt.clock.now() - 100
    small, large = (search_budget(settings, links, started) for links in (10, 100_000))
    assert small.seconds_left < 140
    assert large.seconds_left < small.seconds_left - 30


@pytest.mark.parametrize("deep", ["a" + ".a" * 990 + " = 1", "a = " + "[" * 200 + "]" * 200])
def test_deep_nesting_is_refused(tmp_path, deep):
    outcome = netopt_command(
        "design", write(tmp_path / "t.toml", f"format = 1\n[limits.min_pressure_at]\n{deep}")
    )
    assert outcome.exit_code == 2
    assert "t.toml, line 3: keys or lists are nested" in outcome.stderr
