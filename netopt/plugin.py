"""Everything that a strategy needs from netopt."""

from netopt.arrays import Bools, Floats, Ints
from netopt.errors import SolveError
from netopt.hydraulics.graph import Graph
from netopt.hydraulics.records import Status
from netopt.hydraulics.system import Losses, Pipework, State, System
from netopt.hydraulics.tree import Tree
from netopt.search.checks import Limit
from netopt.search.evaluation import Evaluation, Solution
from netopt.search.options import Option
from netopt.search.run import Run
from netopt.search.solving import HydraulicSolver, PreparedSolver
from netopt.search.space import Design, Space
from netopt.stages.hooks import hookimpl
from netopt.stages.method import Method
from netopt.stages.protocols import (
    Constructor,
    ContinuousOptimizer,
    Discretizer,
    Improver,
    TreeBuilder,
)

__all__ = [
    "Bools",
    "Constructor",
    "ContinuousOptimizer",
    "Design",
    "Discretizer",
    "Evaluation",
    "Floats",
    "Graph",
    "HydraulicSolver",
    "Improver",
    "Ints",
    "Limit",
    "Losses",
    "Method",
    "Option",
    "Pipework",
    "PreparedSolver",
    "Run",
    "Solution",
    "SolveError",
    "Space",
    "State",
    "Status",
    "System",
    "Tree",
    "TreeBuilder",
    "hookimpl",
]
