"""Whatever is registered keeps its stage's contract, and works with everything else."""

from importlib.util import find_spec

import pytest

import netopt
import netopt.testing
from netopt.registry.installed import installed
from netopt.registry.method import STAGE_VERBS
from tests.samples import EXTENSION

NO_TOOLKIT = pytest.mark.skipif(find_spec("epanet") is None, reason="owa-epanet is not installed")


# These refuse every problem of whole pipes alone. Their own tests try them with every solver.
SPECIALISTS = ("beam", "split-tree")


def registered(*stages):
    return [
        pytest.param(stage, name, marks=[NO_TOOLKIT] if name == "epanet" else [], id=name)
        for stage in stages
        for name, entry in installed().entries[stage].items()
        if entry.package == "netopt" and name not in SPECIALISTS
    ]


def test_every_shipped_plugin_loads():
    assert installed().faults == []
    assert len(registered(*STAGE_VERBS)) + len(SPECIALISTS) == 33


@pytest.mark.parametrize(("stage", "name"), registered(*STAGE_VERBS))
def test_conformance(stage, name):
    getattr(netopt.testing, f"check_{stage}")(name)


@pytest.mark.parametrize(("_", "solver"), registered("solver"))
@pytest.mark.parametrize(
    ("stage", "name"),
    registered(*sorted(STAGE_VERBS.keys() - {"solver", "bound", "front", "audit", "measure"})),
)
def test_every_strategy_works_with_every_solver(stage, name, _, solver):
    base = netopt.variant("method2", continuous="slsqp", solver=solver)
    result = netopt.design(EXTENSION, base, max_evaluations=1500, **{stage: name})
    assert result.feasible and result.strategies[stage].name == name
    other = netopt.evaluate(EXTENSION, result.pipes, solver="global-gradient")
    assert other.cost.total == pytest.approx(result.cost.total, rel=1e-6)
