"""Records what is needed to repeat a run: its strategies, package versions and input hashes."""

import platform
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

from netopt.engine.backup_solver import WithBackup
from netopt.model import Problem
from netopt.model.outcome import Proof, Strategy
from netopt.registry.installed import installed
from netopt.registry.introspection import name_of, options_of

_LIBRARIES = ("netopt", "numpy", "scipy", "numba", "highspy")


def provenance(problem: Problem, strategies: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of an outcome that describe its inputs and its tools."""
    strategies = {
        slot: s.first if isinstance(s, WithBackup) else s for slot, s in strategies.items()
    }
    origins = {slot: installed().origin(strategy) for slot, strategy in strategies.items()}
    packages = {slot: origin.package if origin else "" for slot, origin in origins.items()}
    versions = {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}
    return {
        "strategies": {
            slot: Strategy(name_of(strategy), options_of(strategy), packages[slot])
            for slot, strategy in strategies.items()
        },
        "versions": versions | {o.package: o.version for o in origins.values() if o},
        "inputs": {source.path.name: source.sha256 for source in problem.input_files},
        "name": problem.name,
        "currency": problem.currency,
        "units": problem.network.units,
        "problem": problem,
    }


def proof_by(strategy: object, grounds: str) -> Proof:
    """The record of which strategy and package claimed a proof, and on what grounds."""
    origin = installed().origin(strategy)
    return Proof(name_of(strategy), origin.package if origin else "", grounds)
