"""Tries other solvers when the first fails. It is used where the user names no solver."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

from attrs import frozen

from netopt.errors import SolveError
from netopt.evaluation.cases.solver_adapter import SolverAdapter
from netopt.hydraulics.solver_calls import set_up
from netopt.hydraulics.system import Pipework, State, System
from netopt.interfaces.solver import HydraulicSolver
from netopt.registry.introspection import name_of


@frozen
class WithBackup:
    """A solver that tries its `backups` when `first` fails. It has the name of `first`."""

    first: HydraulicSolver
    backups: Sequence[HydraulicSolver]

    @property
    def name(self) -> str:
        return name_of(self.first)

    @property
    def kernel(self) -> Any:
        return getattr(self.first, "kernel", None)

    @property
    def understands(self) -> Sequence[str]:
        return getattr(self.first, "understands", ())

    def rejects(self, system: System) -> str | None:
        return self.first.rejects(system) if hasattr(self.first, "rejects") else None

    def prepare(self, system: System) -> "_Prepared":
        return _Prepared(self, system)

    def solve(self, system: System, pipework: Pipework) -> State:
        return self.prepare(system).solve(pipework)


class _Prepared:
    """A `WithBackup` set up for one system. The backups are set up when first needed."""

    def __init__(self, solver: WithBackup, system: System) -> None:
        self._solver = solver
        self._original = self._system = system
        self._first = set_up(solver.first, system)
        self._backup_state: State | None = None
        self.kept = getattr(self._first, "kept", None)
        if hasattr(self._first, "adjust"):
            self.adjust = self._adjust

    def _adjust(self, system: System) -> None:
        self._first.adjust(system)  # type: ignore[attr-defined]
        self._system = system

    @cached_property
    def _backups(self) -> list[SolverAdapter]:
        return [SolverAdapter(backup, self._original) for backup in self._solver.backups]

    @property
    def period_lanes(self) -> Any:
        return getattr(self._first, "period_lanes", None)

    @cached_property
    def solve_many(self) -> Any:
        """That method of the first of the solvers to have it, or None."""
        if own := getattr(self._first, "solve_many", None):
            return own
        must_adjust = hasattr(self._first, "adjust")
        for backup in self._backups:
            if backup.has_lanes and (backup.can_adjust or not must_adjust):
                return lambda *rows, lanes=backup: lanes.solve_many(self._system, *rows)
        return None

    def solve(self, pipework: Pipework, start: State | None = None) -> State:
        try:
            return self._first.solve(pipework, None if start is self._backup_state else start)
        except SolveError:
            for backup in self._backups:
                with suppress(SolveError):
                    self._backup_state = backup.solve(self._system, pipework, None)
                    return self._backup_state
            raise
