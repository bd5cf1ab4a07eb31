"""Least-cost design of pipe networks, with every stage a plugin.

The classes that make up a problem are in `netopt.model`, and what a plugin needs is in
`netopt.plugin`.
"""

from netopt.api import design, evaluate, simulate, strategy, variant
from netopt.batch_evaluator import Evaluator, evaluator
from netopt.errors import (
    InputError,
    InputWarning,
    NetoptError,
    PluginError,
    PluginWarning,
    SolveError,
)
from netopt.experiments.comparison import Comparison
from netopt.experiments.scheduler import compare
from netopt.fronts import Front, front, read_front
from netopt.io.inp.reader import read_network
from netopt.io.inp.writer import write_network
from netopt.io.prices.reader import read_catalog
from netopt.io.problems.reader import read_problem
from netopt.model import Network, Problem
from netopt.model.outcome import Choice, Segment
from netopt.registry.method import Method
from netopt.result import Result, read_result

__all__ = [
    "Choice",
    "Comparison",
    "Evaluator",
    "Front",
    "InputError",
    "InputWarning",
    "Method",
    "NetoptError",
    "Network",
    "PluginError",
    "PluginWarning",
    "Problem",
    "Result",
    "Segment",
    "SolveError",
    "compare",
    "design",
    "evaluate",
    "evaluator",
    "front",
    "read_catalog",
    "read_front",
    "read_network",
    "read_problem",
    "read_result",
    "simulate",
    "strategy",
    "variant",
    "write_network",
]
