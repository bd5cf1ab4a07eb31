"""Warns of each key of a problem file that is valid, but has no effect on its problem."""

from collections.abc import Iterator, Mapping

from netopt.errors import Fault, warn
from netopt.interfaces.term import Term
from netopt.io.problems.devices import KINDS, kinds_in
from netopt.io.toml_file import Table
from netopt.model import Decision, FixedFriction, Loading, Problem
from netopt.model.decisions import SIZED_ACTIONS, SPLIT_ACTIONS
from netopt.model.elements import leaks, level_range
from netopt.model.loading_start import varies
from netopt.model.pipes_together import groups_of
from netopt.model.schedule import all_commands
from netopt.model.terms.stated import elements_of
from netopt.registry.terms import stated_limits

# For each key that would have no effect in a table, the reason.
_Reasons = dict[str, str]

_NO_WORKS = "`actions` has nothing but 'keep' or 'omit'"
_NO_TANK = "the network has no tank whose level can change"
_NO_PUMP = "the network has no pump"
_NO_ROUGHNESS = "[hydraulics] gives a `friction_factor`, which takes the place of any roughness"


def _has_tanks(problem: Problem) -> bool:
    return any(map(level_range, problem.network.tanks))


def _of_catalog(table: Table, problem: Problem) -> _Reasons:
    sizes = table.tables("sizes")
    if isinstance(problem.network.loss_law, FixedFriction):
        return {"roughness": _NO_ROUGHNESS}
    if sizes and all("roughness" in size for size in sizes):
        return {"roughness": "each size has its own"}
    return {}


def _of_splitting(decision: Decision) -> _Reasons:
    if not decision.split:
        return {"min_segment": "there is no `split = true`"}
    is_idle = set(decision.actions).isdisjoint(SPLIT_ACTIONS)
    return {"split": "only a pipe that is 'new' or 'replace' can be split"} if is_idle else {}


def _of_pipes(decision: Decision, problem: Problem) -> _Reasons:
    if not decision.pipes:
        return {"pipes": "the list is empty"}
    actions, reasons = set(decision.actions), _Reasons()
    if actions.isdisjoint(SIZED_ACTIONS):
        reasons["catalog"] = reasons["cost_per_length"] = "none of the `actions` lays a pipe"
    if actions <= {"keep", "omit"}:
        reasons["cost_per_pipe"] = _NO_WORKS
    if "replace" not in actions:
        reasons["never_smaller"] = "'replace' is not among the `actions`"
    reasons |= _of_splitting(decision)
    if "reline" not in actions:
        reasons["reline"] = "'reline' is not among the `actions`"
    elif isinstance(problem.network.loss_law, FixedFriction):
        reasons["reline"] = _NO_ROUGHNESS
    if "repair" not in actions:
        reasons["repair"] = "'repair' is not among the `actions`"
    elif not any(map(leaks, problem.network.pipes)):
        reasons["repair"] = "the network file has no [LEAKAGE]"
    if decision.together and all(len(own) == 1 for own in groups_of(problem.network, decision)):
        reasons["together"] = "no two of these pipes form a group"
    return reasons


def _of_devices(table: Table) -> _Reasons:
    if "actions" not in table or set(table.names("actions")) - {"keep", "omit"}:
        return {}
    return dict.fromkeys((KINDS[kinds_in(table)[0]].offers, "cost_per_change"), _NO_WORKS)


def _why_idle(term: Term, loading: Loading, problem: Problem) -> str:
    """The reason why a limit has no effect in this loading, or "" if it may have one."""
    if term.place == "tank" and not _has_tanks(problem):
        return _NO_TANK
    if not elements_of(term, problem.network):
        return f"the network has no {term.place}"
    if term.when != "always" and loading.hours is None:
        return "it applies only in a loading with `hours` or `sustained`"
    if term.when == "end" and loading.sustained:
        return "it does not apply in a loading that is `sustained`"
    return ""


def _of_limits_in(loading: Loading, problem: Problem) -> _Reasons:
    stated, reasons = stated_limits(problem.limits_in(loading)), {}
    for term in (own.term for own in stated):
        if reason := _why_idle(term, loading, problem):
            reasons[term.name] = reasons[f"{term.name}_at"] = reason
    places = {own.term.place for own in stated if own.general is not None}
    if "junction" not in places:
        reasons["applies_to"] = "there is no `min_pressure`, `max_pressure` or `min_head`"
        if loading.hours is None and loading.fire_flow is None:
            reasons["exempt"] = reasons["applies_to"]
    return reasons


def _of_general_limits(table: Table, own: list[Table], problem: Problem) -> _Reasons:
    """A key of [limits] has an effect if it has one in any loading that does not replace it."""
    idle = [_of_limits_in(loading, problem) for loading in problem.loadings]
    replaced = [limits.data for limits in own] or [{}]
    reasons = {}
    for key in table.data:
        causes = [
            why.get(key, "") for why, keys in zip(idle, replaced, strict=True) if key not in keys
        ]
        if all(causes):
            reasons[key] = causes[0] if causes else "every loading has its own"
    return reasons


def _of_loading(loading: Loading, table: Table, problem: Problem) -> _Reasons:
    network, reasons = problem.network, {}
    if loading.has_incidents:
        reasons["weight"] = "fires and outages have no running cost"
    elif "weight" in table and not (problem.has_running_costs or problem.measures):
        reasons["weight"] = "the problem has no running cost"
    if "hour" in table and not varies(network):
        reasons["hour"] = "nothing in the network changes through time"
    if not _has_tanks(problem):
        reasons["tank_fill"] = reasons["tank_fill_at"] = _NO_TANK
    elif all(tank.id in loading.tank_fill_at for tank in network.tanks):
        reasons["tank_fill"] = "`tank_fill_at` names every tank"
    if loading.demand_at and all(
        j.id in loading.demand_at for j in network.junctions if j.demand or j.demands
    ):
        reasons["demand_multiplier"] = "`demand_at` replaces every demand"
    if loading.open:
        commands = (*network.schedule.initial, *all_commands(network.schedule))
        commanded = {c.link for c in commands} | {c.link for c in network.controls}
        always_open = {pipe.id for pipe in network.pipes if not pipe.closed} - commanded
        if always_open.issuperset(loading.open):
            reasons["open"] = "nothing closes these pipes"
    return reasons


def _tables(root: Table, problem: Problem) -> Iterator[tuple[Table, Mapping[str, str]]]:
    """Each table of the file, with the keys that would have no effect in it."""
    catalogs, decisions = root.table("catalogs"), root.tables("decisions")
    named = {table.text("catalog") for table in decisions}
    yield catalogs, dict.fromkeys(catalogs.data.keys() - named, "no decision names this catalog")
    for table in (catalogs.table(name) for name in catalogs.data if name in named):
        yield table, _of_catalog(table, problem)
    on_pipes = iter(problem.decisions)
    for table in decisions:
        yield table, _of_devices(table) if kinds_in(table) else _of_pipes(next(on_pipes), problem)
    loadings = root.tables("loadings")
    own_limits = [table.table("limits") for table in loadings]
    yield root.table("limits"), _of_general_limits(root.table("limits"), own_limits, problem)
    for loading, table, limits in zip(problem.loadings, loadings, own_limits, strict=False):
        yield table, _of_loading(loading, table, problem)
        yield limits, _of_limits_in(loading, problem)
    if not problem.network.pumps:
        yield root, {"energy": _NO_PUMP}
        yield root.table("objective"), {"pumping": _NO_PUMP}


def _asks_for_nothing(key: str, value: object) -> bool:
    return value is False or (value == 0 and key.startswith(("cost_", "weight", "pumping", "hour")))


def warn_of_idle_keys(root: Table, problem: Problem, most: int = 20) -> None:
    """Warn of the first keys that have no effect."""
    idle = [
        Fault(f"`{key}` has no effect, because {reasons[key]}", subject=(*table.subject, key))
        for table, reasons in _tables(root, problem)
        for key, value in table.data.items()
        if key in reasons and not _asks_for_nothing(key, value)
    ]
    for fault in idle[:most]:
        warn(root.file.locate(fault))
    if len(idle) > most:
        warn(Fault(f"{len(idle) - most} more keys have no effect", file=str(root.file.source.path)))
