import gc
import os
import runpy
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import netopt
from tests.samples import FIXTURES, TWO_LOOP

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_benchmarks():
    """The folder of public benchmark problems, which the repository does not hold."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "benchmarks"
    if not folder.is_dir():
        pytest.skip("the public benchmark networks are not beside this checkout")
    return folder


@pytest.fixture(autouse=True)
def no_downloads(monkeypatch, tmp_path):
    """No test reaches the internet, or the user's own cache."""
    monkeypatch.setenv("NETOPT_NETWORKS_URL", "http://127.0.0.1:1")
    monkeypatch.setenv("NETOPT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("NETOPT_NETWORKS", raising=False)


@pytest.fixture(scope="session", autouse=True)
def ctrl_c_interrupts():
    """A suite that is started in the background inherits a SIGINT that is ignored."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def toolkit():
    return pytest.importorskip("epanet.toolkit", reason="owa-epanet is not installed")


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """Compile first, so that the notice of it does not land in whichever test comes first.

    Two workers begin with different kernels, and each finds the other's in the cache.
    """
    if os.environ.get("PYTEST_XDIST_WORKER") == "gw1":
        netopt.simulate(FIXTURES / "tower.inp", hours=2)
    netopt.design(TWO_LOOP, max_evaluations=100)
    # What is loaded by now stays, so the garbage collector need not look at it again.
    gc.freeze()


@pytest.fixture(scope="session")
def referee(public_benchmarks, toolkit):
    """Its `judge(problem_file, choices)` uses EPANET alone."""
    return runpy.run_path(str(public_benchmarks.parent / "referee.py"))["judge"]


def pytest_configure(config):
    # The shared samples renew old pipes without a new roughness, and keep one set of limits.
    for text in ("takes the old pipe's", "`max_tank_drop` has no effect"):
        config.addinivalue_line("filterwarnings", f"ignore:.*{text}:netopt.InputWarning")
