import hashlib
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

import netopt
from netopt.experiments.experiment_file import read_experiment
from netopt.io.problems.standard import fetch_problem, sources
from tests.commands import netopt_command
from tests.samples import ROOT, TWO_LOOP, write

NETWORK = TWO_LOOP.with_suffix(".inp").read_bytes()


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A server on loopback, whose two-loop network is our own. Gives its file."""
    (folder := tmp_path / "served").mkdir()
    digest = hashlib.sha256(NETWORK).hexdigest()
    monkeypatch.setitem(sources()["networks"]["two-loop"], "sha256", digest)
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("NETOPT_NETWORKS_URL", f"http://127.0.0.1:{server.server_port}")
        yield write(folder / "TLN.inp", NETWORK)
        server.shutdown()


def test_a_name_serves_as_a_problem_and_is_fetched_once(served, tmp_path):
    assert netopt.design("two-loop", "method1").cost.total == 457_000
    served.unlink()
    assert netopt.read_problem("two-loop").best_known.cost == 419_000
    assert (
        netopt_command(
            "design", "two-loop", "--method", "method1", "--out", tmp_path / "o"
        ).exit_code
        == 0
    )
    study = write(
        tmp_path / "s.toml", 'format = 1\nproblems = ["two-loop"]\n[[methods]]\nbase = "auto"'
    )
    assert read_experiment(study)["problems"] == ["two-loop"]


def test_another_file_is_refused(served, monkeypatch):
    write(served, NETWORK + b";")
    with pytest.raises(netopt.InputError, match="the downloaded file has the wrong SHA-256"):
        netopt.read_problem("two-loop")
    monkeypatch.setenv("NETOPT_NETWORKS", str(served.parent))
    with pytest.raises(netopt.InputError, match="not the standard network of two-loop"):
        netopt.read_problem("two-loop")


def test_offline_it_says_what_to_put_where(served, monkeypatch, tmp_path):
    monkeypatch.setenv("NETOPT_NETWORKS_URL", "http://127.0.0.1:1")
    folder = tmp_path / "cache" / "problems"
    ran = netopt_command("design", "two-loop")
    assert ran.exit_code == 2 and f"127.0.0.1:1/TLN.inp and put it in {folder}," in ran.stderr
    write(folder / "TLN.inp", NETWORK)
    assert netopt.read_problem("two-loop").name == "Two-loop"


def test_writing_them_out_keeps_what_the_user_changed(served, tmp_path):
    flags = ["problems", "two-loop", "--out", tmp_path / "mine"]
    assert netopt_command(*flags).exit_code == 0
    changed = write(tmp_path / "mine" / "two-loop.toml", "mine")
    assert "was not replaced" in netopt_command(*flags).stderr and changed.read_text() == "mine"
    assert "419,000" in netopt_command("problems").stdout


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
@pytest.mark.parametrize("name", sources()["networks"])
def test_each_is_the_public_one_and_its_best_known_cost_has_a_design(
    name, public_benchmarks, monkeypatch
):
    is_edited = "edit" in sources()["networks"][name]
    monkeypatch.setenv("NETOPT_NETWORKS", str(public_benchmarks / ("originals" * is_edited)))
    path = fetch_problem(name)
    assert path.with_suffix(".inp").read_bytes() == (public_benchmarks / f"{name}.inp").read_bytes()
    design = ROOT / "benchmarks" / "designs" / f"{name}.json"
    problem = netopt.read_problem(path)
    result = netopt.design(problem, improver=None, constructor=None, start=design)
    assert result.cost.total == pytest.approx(problem.best_known.cost, abs=0.01)
