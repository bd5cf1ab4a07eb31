"""Tools for testing a plugin: a conformance check for each stage, and random test problems.

It needs the `testing` extra. Each check takes a strategy or its registered name, and raises
`AssertionError` at the first breach of the stage's contract. A test is one call, such as
`netopt.testing.check_improver(MyImprover())`.

Every check also requires that the strategy is an attrs class with a `name` and a docstring, that it
keeps no state, and that it gives an answer for at least one input. The junctions and pipes of each
input are in a random order, and the pipes point either way.
"""

from importlib.util import find_spec

from netopt.errors import missing_extra

if find_spec("hypothesis") is None:
    raise ImportError(str(missing_extra("netopt.testing", "hypothesis", "testing")))

from netopt.testing.conformance import (
    check_audit,
    check_bound,
    check_constructor,
    check_continuous,
    check_discretizer,
    check_front,
    check_improver,
    check_measure,
    check_tree,
)
from netopt.testing.generators import networks, problems
from netopt.testing.harness import run_of, system_of
from netopt.testing.solver_check import check_solver
from netopt.testing.term_check import check_term

__all__ = [
    "check_audit",
    "check_bound",
    "check_constructor",
    "check_continuous",
    "check_discretizer",
    "check_front",
    "check_improver",
    "check_measure",
    "check_solver",
    "check_term",
    "check_tree",
    "networks",
    "problems",
    "run_of",
    "system_of",
]
