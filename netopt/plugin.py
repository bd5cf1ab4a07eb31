"""The public API for writing a strategy: each stage's protocol, and the objects it is given."""

from netopt.arrays import Bools, Floats, Ints
from netopt.engine.hour_by_hour import HourByHour
from netopt.engine.probe import Probe
from netopt.engine.run import Run
from netopt.engine.working_set import WorkingSet
from netopt.errors import SolveError
from netopt.evaluation.cases.case_sets import CaseGroup
from netopt.evaluation.constraint_table import Limit
from netopt.evaluation.designs.options import Option
from netopt.evaluation.designs.space import Design, Space
from netopt.evaluation.designs.split_design import SplitDesign
from netopt.evaluation.hourly_judge import Moments
from netopt.evaluation.solution import Case, Evaluation, Solution
from netopt.evaluation.term_values import LinearisedTerms
from netopt.hydraulics.graph import Graph
from netopt.hydraulics.link_record import Status
from netopt.hydraulics.sensitivities import Sensitivities
from netopt.hydraulics.system import Losses, Pipework, State, System
from netopt.hydraulics.tree import Tree
from netopt.interfaces.audit import Audit
from netopt.interfaces.continuous import ContinuousOptimizer
from netopt.interfaces.discretizer import Discretizer
from netopt.interfaces.measure import Measure, Solved
from netopt.interfaces.searches import Constructor, FrontTracer, Improver, LowerBound
from netopt.interfaces.solver import HydraulicSolver, PreparedSolver
from netopt.interfaces.term import Term
from netopt.interfaces.tree import TreeBuilder
from netopt.model.readings import Quantity, Readings, Slopes
from netopt.registry.hooks import hookimpl
from netopt.registry.method import Method

__all__ = [
    "Audit",
    "Bools",
    "Case",
    "CaseGroup",
    "Constructor",
    "ContinuousOptimizer",
    "Design",
    "Discretizer",
    "Evaluation",
    "Floats",
    "FrontTracer",
    "Graph",
    "HourByHour",
    "HydraulicSolver",
    "Improver",
    "Ints",
    "Limit",
    "LinearisedTerms",
    "Losses",
    "LowerBound",
    "Measure",
    "Method",
    "Moments",
    "Option",
    "Pipework",
    "PreparedSolver",
    "Probe",
    "Quantity",
    "Readings",
    "Run",
    "Sensitivities",
    "Slopes",
    "Solution",
    "SolveError",
    "Solved",
    "Space",
    "SplitDesign",
    "State",
    "Status",
    "System",
    "Term",
    "Tree",
    "TreeBuilder",
    "WorkingSet",
    "hookimpl",
]
