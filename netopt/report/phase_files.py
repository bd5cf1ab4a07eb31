"""Writes the network of each phase as an .inp file: its works so far, and its demand."""

import re
import warnings
from collections.abc import Collection
from pathlib import Path

from attrs import evolve

from netopt.errors import InputWarning
from netopt.evaluation.designs.as_shown import choices_in_phase
from netopt.evaluation.designs.designed_network import (
    chosen_devices,
    chosen_options,
    designed_network,
)
from netopt.io.inp.writer import design_file, with_demand_multiplied
from netopt.model import Problem
from netopt.model.outcome import Outcome, all_choices

_NAME = re.compile(r"design-year-[\d.]+\.inp")


def phase_files(outcome: Outcome, problem: Problem) -> dict[str, str | bytes]:
    """The content of each phase's file, by name."""
    files: dict[str, str | bytes] = {}
    for position, phase in enumerate(problem.phases):
        built = evolve(outcome, **choices_in_phase(outcome, problem, position))
        devices = chosen_devices(problem, all_choices(built))
        network = designed_network(problem, chosen_options(problem, built.pipes), devices)
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # design.inp has them
            content = design_file(problem.network, network, bool(devices))
        files[f"design-year-{phase.year:g}.inp"] = with_demand_multiplied(
            content, problem.network, phase.demand_multiplier
        )
    return files


def remove_other_phases(folder: Path, names: Collection[str], problem: Problem) -> None:
    """Delete the files of an earlier plan's phases, which would pass for this plan's."""
    inputs = {own.location.resolve() for own in problem.input_files}
    for path in folder.glob("design-year-*.inp"):
        if _NAME.fullmatch(path.name) and path.name not in names and path.resolve() not in inputs:
            path.unlink(missing_ok=True)
