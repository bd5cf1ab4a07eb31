"""A folder holds one whole set of results, and no command overwrites an input."""

import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import netopt
from netopt.io.file_sets import make_whole, write_set
from tests.commands import netopt_command
from tests.samples import TWO_LOOP, write

NAMES = ("first", "second", "third")


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir()}


def crashes(folder, save, monkeypatch):
    """Copies of the folder as a crash would leave it, before each move that `save` makes."""
    copies = []

    def copying(move):
        def copy_and_move(path, target):
            copies.append(shutil.copytree(folder, folder.with_name(f"crash-{len(copies)}")))
            return move(path, target)

        return copy_and_move

    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", copying(Path.rename))
        patch.setattr(Path, "replace", copying(Path.replace))
        save()
    return copies


def test_writers_at_once_leave_one_set_and_nothing_else(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        for _ in range(10):
            list(pool.map(lambda text: write_set(tmp_path, dict.fromkeys(NAMES, text)), "abcd"))
            assert contents(tmp_path) in [dict.fromkeys(NAMES, text) for text in "abcd"]


def test_a_crash_never_mixes_sets_and_is_undone(tmp_path, monkeypatch):
    (folder := tmp_path / "out").mkdir()
    old, new = dict.fromkeys(NAMES[:2], "old"), dict.fromkeys(NAMES, "new")
    write_set(folder, old)
    copies = crashes(folder, lambda: write_set(folder, new), monkeypatch)
    assert len(copies) == 7
    for copy in copies:
        seen = {name: (copy / name).read_text() for name in NAMES if (copy / name).exists()}
        assert len(set(seen.values())) <= 1
        assert "first" not in seen or seen in (old, new)
        make_whole(copy)
        assert contents(copy) == old
    assert contents(folder) == new


def test_a_result_can_be_read_and_replaced_after_a_crash(tmp_path, monkeypatch):
    folder = tmp_path / "out"
    netopt.design(TWO_LOOP, "method1").save(folder)
    result = netopt.design(TWO_LOOP, "method2")
    copies = crashes(folder, lambda: result.save(folder), monkeypatch)
    assert {netopt.read_result(copy).method for copy in copies[::2]} == {"method1"}
    result.save(copies[11])
    assert {path.name for path in copies[11].iterdir()} == {path.name for path in folder.iterdir()}


def test_a_folder_in_the_place_of_a_file_is_kept(tmp_path):
    (tmp_path / "second").mkdir()
    mine = write(tmp_path / "second" / "notes", "mine")
    with pytest.raises(netopt.InputError, match="second: it cannot be written: it is a folder"):
        write_set(tmp_path, dict.fromkeys(NAMES, "new"))
    assert mine.read_text() == "mine"


def test_a_comparison_without_figures_removes_the_earlier_ones(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    stale, mine = write(tmp_path / "targets.png", "old"), write(tmp_path / "mine.png", "mine")
    trial = netopt.experiments.trial.Trial("p", "m", 0, netopt.design(TWO_LOOP, "method1"))
    netopt.Comparison((trial,)).save(tmp_path)
    assert mine.exists() and not stale.exists()


@pytest.mark.parametrize(
    ("command", "name"),
    [("compare", "runs.csv"), ("design", "pipes.csv"), ("front", "front.csv")],
)
def test_no_command_overwrites_a_price_list(tmp_path, command, name):
    prices = write(tmp_path / name, text := "diameter (mm),cost\n600,10\n")
    shutil.copy(TWO_LOOP.with_suffix(".inp"), tmp_path)
    problem = write(
        tmp_path / "p.toml",
        f'format = 1\nnetwork = "two-loop.inp"\n[catalogs.a]\nfile = "{name}"\n'
        '[[decisions]]\npipes = "all"\nactions = ["new"]\ncatalog = "a"\n',
    )
    ran = netopt_command(command, problem, "--method", "auto", "--out", tmp_path)
    assert (ran.exit_code, prices.read_text()) == (2, text)
    assert f"{name}: this is an input" in ran.stderr


def test_no_command_overwrites_a_start_or_an_experiment(tmp_path):
    file = write(tmp_path / "report.html", text := 'format = 1\n[[methods]]\nbase = "auto"\n')
    for command in (
        ["compare", TWO_LOOP, "--experiment", file],
        ["compare", TWO_LOOP, "--method", f"auto:start={file}"],
        ["design", TWO_LOOP, "--start", file],
    ):
        assert "this is an input" in netopt_command(*command, "--out", tmp_path).stderr
    assert file.read_text() == text
