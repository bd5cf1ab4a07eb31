"""The public API for writing a strategy: each stage's protocol, and the objects it is given."""

from netopt.arrays import Bools, Floats, Ints
from netopt.designs.options import Option
from netopt.designs.space import Design, Space
from netopt.engine.run import Run
from netopt.engine.stage_contracts import (
    Constructor,
    ContinuousOptimizer,
    Discretizer,
    FrontTracer,
    Improver,
    LowerBound,
    TreeBuilder,
)
from netopt.errors import SolveError
from netopt.hydraulics.graph import Graph
from netopt.hydraulics.link_record import Status
from netopt.hydraulics.sensitivities import Sensitivities
from netopt.hydraulics.solver_contract import HydraulicSolver, PreparedSolver
from netopt.hydraulics.system import Losses, Pipework, State, System
from netopt.hydraulics.tree import Tree
from netopt.interfaces.term import Term
from netopt.judging.constraint_table import Limit
from netopt.judging.measures import Measure, Solved
from netopt.judging.solution import Case, Evaluation, Solution
from netopt.judging.term_values import LinearisedTerms
from netopt.model.readings import Quantity, Readings, Slopes
from netopt.registry.hooks import hookimpl
from netopt.registry.method import Method

__all__ = [
    "Bools",
    "Case",
    "Constructor",
    "ContinuousOptimizer",
    "Design",
    "Discretizer",
    "Evaluation",
    "Floats",
    "FrontTracer",
    "Graph",
    "HydraulicSolver",
    "Improver",
    "Ints",
    "Limit",
    "LinearisedTerms",
    "Losses",
    "LowerBound",
    "Measure",
    "Method",
    "Option",
    "Pipework",
    "PreparedSolver",
    "Quantity",
    "Readings",
    "Run",
    "Sensitivities",
    "Slopes",
    "Solution",
    "SolveError",
    "Solved",
    "Space",
    "State",
    "Status",
    "System",
    "Term",
    "Tree",
    "TreeBuilder",
    "hookimpl",
]
