"""Least-cost design of pipe networks, with every stage a plugin.

The classes that make up a problem are in `netopt.model`, and what a plugin needs is in
`netopt.plugin`.
"""

from netopt.api import design, evaluate, simulate, variant
from netopt.engine.record import Choice
from netopt.errors import (
    InputError,
    InputWarning,
    NetoptError,
    PluginError,
    PluginWarning,
    SolveError,
)
from netopt.experiments.comparing import compare
from netopt.experiments.comparison import Comparison
from netopt.io.inp.reader import read_network
from netopt.io.inp.writer import write_network
from netopt.io.price_list import read_catalog
from netopt.io.problem_file import read_problem
from netopt.model import Network, Problem
from netopt.result import Result, read_result
from netopt.stages.method import Method

__all__ = [
    "Choice",
    "Comparison",
    "InputError",
    "InputWarning",
    "Method",
    "NetoptError",
    "Network",
    "PluginError",
    "PluginWarning",
    "Problem",
    "Result",
    "SolveError",
    "compare",
    "design",
    "evaluate",
    "read_catalog",
    "read_network",
    "read_problem",
    "read_result",
    "simulate",
    "variant",
    "write_network",
]
