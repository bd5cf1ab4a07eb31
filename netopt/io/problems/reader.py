"""Reads a problem file, whose quantities are in its network file's units."""

import math
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from attrs import evolve

from netopt.errors import Fault, InputError, NetoptError, nearest_hint, some_of, warn
from netopt.io.catalog_warnings import old_roughness_warning
from netopt.io.coordinates import to_degrees
from netopt.io.files import PathLike, file_error
from netopt.io.inp.reader import read_inp
from netopt.io.prices.laying import PLUS_LAYING
from netopt.io.problems.catalogs import path_beside, read_catalogs
from netopt.io.problems.devices import kinds_in, read_devices
from netopt.io.problems.idle_keys import warn_of_idle_keys
from netopt.io.problems.loadings import read_demand_law, read_limits, read_loading
from netopt.io.problems.measures import read_criteria
from netopt.io.problems.objective import read_objective
from netopt.io.problems.selections import chosen_pipes
from netopt.io.problems.standard import fetch_problem, is_standard
from netopt.io.toml_file import Table, TomlFile
from netopt.model import (
    BestKnown,
    Catalog,
    Decision,
    FixedFriction,
    Limits,
    Loading,
    Network,
    Polynomial,
    Problem,
    Relining,
)
from netopt.model.decisions import Repair
from netopt.model.loading_start import needs_schedule
from netopt.model.phases import Phase
from netopt.model.schedule import all_commands
from netopt.model.validation import unknown_id_faults
from netopt.registry.terms import plugin_term_faults

FORMAT = 1
_TITLE_KEYS = ("project", "client", "author", "revision")
_TOP_KEYS = (
    *("name", "currency", "encoding", "crs", "report", "catalogs", "decisions"),
    *("limits", "loadings", "objective", "energy", "hydraulics", "measures", "best_known"),
    *("water", "phases"),
)


def read_problem(path: PathLike) -> Problem:
    """Read a problem file, with the network and the price lists that it names.

    Parameters
    ----------
    path : str or path
        A TOML problem file. If there is no such file, it may be the name of a standard problem,
        such as `"modena"`, whose network is downloaded once and then cached.

    Returns
    -------
    Problem
        The problem, in SI units. The file itself is in the units of its network file.

    Raises
    ------
    InputError
        If a file cannot be read or is invalid. It lists the faults with their files and lines.

    Warns
    -----
    InputWarning
        If the input can be used but may not be what was meant.
    """
    if is_standard(path):
        path = fetch_problem(str(path))
    if Path(path).suffix.lower() == ".inp":
        raise file_error(path, "this is a network, not a problem file; make one with: netopt init")
    file = TomlFile(path)
    root = file.root
    file.expect_format(FORMAT)
    root.expect(_TOP_KEYS, required=["format", "network"])
    network = _network(root)
    catalogs, price_lists = read_catalogs(root, network)
    limits = read_limits(root.table("limits"), network.units, Limits())
    law, scenarios = read_demand_law(root.table("hydraulics"), network), root.tables("loadings")
    loadings = [read_loading(own, n, network, limits, law) for n, own in enumerate(scenarios)]
    devices, tables = read_devices(root, network), root.tables("decisions")
    positions = [n for n, table in enumerate(tables) if not kinds_in(table)]
    try:
        problem = Problem(
            network,
            [_decision(table, network, catalogs) for table in tables if not kinds_in(table)],
            limits,
            loadings=loadings or [Loading(pressure_driven=law)],
            devices=devices,
            objective=read_objective(root, network, devices),
            measures=read_criteria(root),
            phases=list(map(_phase, root.tables("phases"))),
            name=root.text("name") or file.source.path.stem,
            currency=root.text("currency") or "",
            crs=_crs(root, network),
            title_block=_title_block(root),
            best_known=_best_known(root),
            files=[file.source, *price_lists],
        )
    except InputError as error:
        file.raise_faults(_renumbered(fault, positions) for fault in error.faults)
        raise
    file.raise_faults(plugin_term_faults(problem))
    warn_of_new_pipes(problem)
    warn_of_idle_keys(root, problem)
    return problem


def _renumbered(fault: Fault, positions: Sequence[int]) -> Fault:
    """Number a fault's decision as the file does, where those on devices count too."""
    if fault.subject[:1] != ("decisions",):
        return fault
    own = int(fault.subject[1])
    cause = fault.cause.replace(f"decision {own + 1}", f"decision {positions[own] + 1}", 1)
    return evolve(fault, cause=cause, subject=("decisions", positions[own], *fault.subject[2:]))


def warn_of_new_pipes(problem: Problem) -> None:
    """Warn of new pipes that take an old roughness, pay twice for laying, or stay closed."""
    network = problem.network
    for decision in problem.decisions:
        if warning := old_roughness_warning(decision, network):
            warn(warning)
        catalog = decision.catalog
        if decision.cost_per_length and catalog and PLUS_LAYING in catalog.reading:
            cause = "has a column for laying, and `cost_per_length` is added on top of it"
            remedy = 'To ignore the column, set laying = "none" in `columns`'
            warn(f"catalog {catalog.name} {cause}. {remedy}")
    closed = {pipe.id for pipe in network.pipes if pipe.closed}
    if any(map(needs_schedule, problem.loadings)):
        closed -= {command.link for command in all_commands(network.schedule)}
        closed -= {link for loading in problem.loadings for link in loading.open}
    sized = (d for d in problem.decisions if "new" in d.actions and "omit" not in d.actions)
    if idle := [pipe for decision in sized for pipe in decision.pipes if pipe in closed]:
        cause = "are closed in the network file, and stay closed unless `actions` has 'omit' too"
        warn(f"the new pipes {some_of(idle)} {cause}")


def _network(root: Table) -> Network:
    file, written = root.file, root.text("network")
    if written is None:
        file.raise_faults()
    path = path_beside(file.source.path, written or "")
    try:
        tables = (root.table("hydraulics"), *root.tables("loadings"))
        network = read_inp(path, root.text("encoding"), any("pressure_driven" in t for t in tables))
    except InputError as error:
        if not path.is_file():
            root.fault(f"network {error}", "network")
        file.raise_faults(error.faults if path.is_file() else ())
        raise
    try:
        return _with_hydraulics(network, root.table("hydraulics"))
    except InputError as error:
        file.faults += [
            Fault(f.cause, subject=("hydraulics", *f.subject[1:])) for f in error.faults
        ]
        return network


def _with_hydraulics(network: Network, table: Table) -> Network:
    """Apply the [hydraulics] table: fixed friction factors and polynomial pump curves."""
    table.expect(["friction_factor", "friction_factor_at", "pump_polynomials", "pressure_driven"])
    changes: dict[str, Any] = {}
    if (factor := table.number("friction_factor")) is not None:
        changes["loss_law"] = FixedFriction(factor, table.numbers_by_id("friction_factor_at"))
    elif "friction_factor_at" in table:
        table.fault(
            "friction_factor_at needs a friction_factor for other pipes", "friction_factor_at"
        )
    polynomials, pumps = table.flattened("pump_polynomials"), {p.id: p for p in network.pumps}
    table.file.faults += unknown_id_faults(
        polynomials.data, pumps, "pump", "pump_polynomials", polynomials.subject
    )
    head, flow = network.units.length.size, network.units.flow.size
    for name in polynomials.data.keys() & pumps.keys():
        terms = [head * c / flow ** min(n, 30) for n, c in enumerate(polynomials.numbers(name))]
        pumps[name] = evolve(pumps[name], curve=Polynomial(terms))
        changes["pumps"] = pumps.values()
    return evolve(network, **changes) if changes else network


def _decision(table: Table, network: Network, catalogs: Mapping[str, Catalog]) -> Decision:
    table.expect(
        [
            "catalog",
            "reline",
            "repair",
            "never_smaller",
            "cost_per_pipe",
            "cost_per_length",
            "together",
            "split",
            "min_segment",
        ],
        required=["pipes", "actions"],
    )
    pipes = chosen_pipes(table, "pipes", network)
    actions: list[Any] = table.names("actions") if "actions" in table else ["keep"]
    name = table.text("catalog")
    if name is not None and name not in catalogs:
        table.fault(f"there is no catalog '{name}'{nearest_hint(name, catalogs)}", "catalog")
        return Decision(pipes, actions=["keep"])
    relining = None
    if "reline" in table:
        reline = table.table("reline")
        reline.expect([], required=["cost", "roughness"])
        cost = reline.number("cost", 1 / network.units.length.size)
        roughness = reline.number("roughness", network.roughness_unit.size)
        relining = Relining(cost or 0.0, 1.0 if roughness is None else roughness)
    repair = None
    if "repair" in table:
        table.table("repair").expect([], required=["cost"])
        repair = Repair(table.table("repair").number("cost", 1 / network.units.length.size) or 0.0)
    together: Any = table.text("together")
    return Decision(
        pipes,
        None if name is None else catalogs[name],
        actions,
        relining,
        never_smaller=table.flag("never_smaller"),
        cost_per_pipe=table.number("cost_per_pipe") or 0.0,
        cost_per_length=table.number("cost_per_length", 1 / network.units.length.size) or 0.0,
        together=together,
        repair=repair,
        split=table.flag("split"),
        min_segment=table.number("min_segment", network.units.length.size) or 0.0,
    )


def _phase(table: Table) -> Phase:
    table.expect(["budget", "demand_multiplier"], required=["year"])
    factors = dict.fromkeys(("year", "budget", "demand_multiplier"), 1.0)
    given = {"year": 0.0} | table.given_numbers(factors)
    return Phase(**given | {"year": int(year) if (year := given["year"]).is_integer() else year})


def _crs(root: Table, network: Network) -> str:
    """Read the coordinate system. It is tried now, so that a fault does not wait for the search."""
    if not (crs := root.text("crs") or ""):
        return ""
    try:
        convert = to_degrees(crs)
    except NetoptError as error:
        root.fault(str(error), "crs")
        return ""
    places = map(convert, islice(network.coordinates.values(), 100))
    if not any(abs(longitude) <= 180 and abs(latitude) <= 90 for longitude, latitude in places):
        root.fault(f"the network file has no coordinates that lie on the earth in {crs}", "crs")
    return crs


def _title_block(root: Table) -> dict[str, str]:
    table = root.table("report")
    table.expect(_TITLE_KEYS)
    return {key: text for key in _TITLE_KEYS if (text := table.text(key))}


def _best_known(root: Table) -> BestKnown | None:
    if "best_known" not in root:
        return None
    table = root.table("best_known")
    table.expect(["source"], required=["cost"])
    cost = table.number("cost")
    if cost is not None and not math.isfinite(cost):
        table.fault("the best known cost must be a finite number", "cost")
    return None if cost is None else BestKnown(cost, table.text("source") or "")
