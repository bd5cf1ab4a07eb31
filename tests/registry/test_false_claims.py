"""Plugins that look right at a glance, and that the conformance checks must catch."""

from typing import ClassVar

import attrs
import pytest

import netopt
import netopt.testing
from netopt.registry.installed import installed
from tests.samples import TWO_LOOP


@attrs.frozen
class Boaster:
    """Takes a local optimum for the optimum."""

    name: ClassVar[str] = "boaster"

    def improve(self, run, design):
        found = installed().get("improver", "simplified-enumeration").improve(run, design)
        if found is not None:
            run.prove(run.evaluate(found).cost, "a hunch")
        return found


@attrs.frozen
class Deaf:
    """Gives the middle sizes, whatever it is asked."""

    name: ClassVar[str] = "deaf"

    def discretize(self, run, diameters):
        return run.space.counts // 2


def test_a_false_proof_is_caught():
    with pytest.raises(AssertionError, match=r"its lower bound is .* is feasible and costs"):
        netopt.testing.check_improver(Boaster(), examples=1)


def test_a_result_names_whose_claim_its_bound_is(tmp_path):
    netopt.design(TWO_LOOP, "method1", improver=Boaster()).save(tmp_path)
    result = netopt.read_result(tmp_path)
    assert (result.proof.by, result.proof.grounds) == ("boaster", "a hunch")
    assert "claimed by boaster, by a hunch, and not checked" in str(result)
    assert "claimed by boaster" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_discretizer_that_ignores_its_input_is_caught():
    with pytest.raises(AssertionError, match="already one of the options"):
        netopt.testing.check_discretizer(Deaf())
