"""Everything that can be wrong with a problem. Subjects follow the problem file's keys."""

from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, get_args

from netopt.errors import Fault, some_of
from netopt.model.decisions import SIZED_ACTIONS, Action, Catalog, Decision
from netopt.model.requirements import Limits, Loading
from netopt.model.rules import (
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    Rule,
    Subject,
    meets,
    number_faults,
    unknown_id_faults,
)

if TYPE_CHECKING:
    from netopt.model.problem import Problem

MOST_SIZES = 200
_NODE_LIMITS = ("min_pressure", "max_pressure", "min_head")


def problem_faults(problem: "Problem") -> Iterator[Fault]:
    catalogs = {id(d.catalog): d.catalog for d in problem.decisions if d.catalog is not None}
    for catalog in catalogs.values():
        wrong_type = [Fault("a decision's catalog must be a Catalog: use Catalog(sizes)")]
        yield from catalog_faults(catalog) if isinstance(catalog, Catalog) else wrong_type
    yield from _decided_pipe_faults(problem)
    for position, decision in enumerate(problem.decisions):
        yield from _action_faults(decision, f"decision {position + 1}", ("decisions", position))
    weights = {"capital": NOT_NEGATIVE, "head_loss": NOT_NEGATIVE, "pumping": NOT_NEGATIVE}
    yield from number_faults(
        problem.objective, "objective", ("objective",), fixed_cost=FINITE, **weights
    )
    yield from _requirement_faults(problem)


def catalog_faults(catalog: Catalog) -> Iterator[Fault]:
    label, subject = f"catalog {catalog.name}", ("catalogs", catalog.name)
    if not catalog.sizes:
        yield Fault(f"{label}: it has no sizes", subject=subject)
    if len(catalog.sizes) > MOST_SIZES:
        yield Fault(f"{label}: it has more than the limit of {MOST_SIZES} sizes", subject=subject)
    for size in catalog.sizes:
        rules = {"diameter": POSITIVE, "cost": NOT_NEGATIVE}
        rules |= {} if size.roughness is None else {"roughness": POSITIVE}
        yield from number_faults(size, label, subject, **rules)
    if any(a.diameter == b.diameter for a, b in pairwise(catalog.sizes)):
        yield Fault(f"{label}: it lists a diameter twice", subject=subject)


def _decided_pipe_faults(problem: "Problem") -> Iterator[Fault]:
    pipes = {pipe.id for pipe in problem.network.pipes}
    decided: set[str] = set()
    for position, decision in enumerate(problem.decisions):
        label, subject = f"decision {position + 1}", ("decisions", position, "pipes")
        if decision.pipes == ("all",) and "all" not in pipes:
            yield Fault(f'{label}: list the ids; "all" is a word of problem files', subject=subject)
            continue
        yield from unknown_id_faults(decision.pipes, pipes, "pipe", label, subject)
        repeated = []
        for pipe in decision.pipes:
            if pipe in decided:
                repeated.append(pipe)
            decided.add(pipe)
        if repeated:
            cause = f"{label}: these pipes are already decided: {some_of(repeated)}"
            yield Fault(cause, subject=subject)


def _action_faults(decision: Decision, label: str, subject: Subject) -> Iterator[Fault]:
    actions = (*subject, "actions")
    yield from unknown_id_faults(decision.actions, get_args(Action), "action", label, actions)
    if not decision.actions:
        yield Fault(f"{label}: it offers no action", subject=actions)
    if decision.catalog is None and set(decision.actions) & set(SIZED_ACTIONS):
        yield Fault(f"{label}: its actions need a catalog", subject=subject)
    if decision.reline is not None:
        rules = {"cost": NOT_NEGATIVE, "roughness": POSITIVE}
        yield from number_faults(decision.reline, f"{label}, reline", (*subject, "reline"), **rules)
    elif "reline" in decision.actions:
        yield Fault(f"{label}: 'reline' needs its cost and roughness", subject=subject)


def _requirement_faults(problem: "Problem") -> Iterator[Fault]:
    faults = list(_limit_faults(problem, problem.limits, "limits", ("limits",)))
    if not problem.loadings:
        faults.append(Fault("a problem needs at least one loading", subject=("loadings",)))
    names = set()
    for position, loading in enumerate(problem.loadings):
        faults += _loading_faults(problem, loading, ("loadings", position))
        if loading.name in names:
            cause = f"two loadings are named '{loading.name}'"
            faults.append(Fault(cause, subject=("loadings", position, "name")))
        names.add(loading.name)
    yield from faults or dict.fromkeys(_crossed_limit_faults(problem))


def _table_faults(
    table: Mapping[str, float], known: Collection[str], kind: str, rule: Rule, subject: Subject
) -> Iterator[Fault]:
    label = str(subject[-1])
    yield from unknown_id_faults(table, known, kind, label, subject)
    for name, value in table.items():
        if not meets(value, rule):
            yield Fault(f"{label}: {name} must be {rule[0]}", subject=(*subject, name))


def _limit_faults(
    problem: "Problem", limits: Limits, label: str, subject: Subject
) -> Iterator[Fault]:
    junctions = {node.id for node in problem.network.junctions}
    pumps = {pump.id for pump in problem.network.pumps}
    rules = dict.fromkeys(_NODE_LIMITS, FINITE) | {"max_velocity": POSITIVE}
    given = {key: rule for key, rule in rules.items() if getattr(limits, key) is not None}
    yield from number_faults(limits, label, subject, **given)
    for key in (f"{name}_at" for name in _NODE_LIMITS):
        table = getattr(limits, key)
        yield from _table_faults(table, junctions, "junction", FINITE, (*subject, key))
    flows = (*subject, "max_pump_flow_at")
    yield from _table_faults(limits.max_pump_flow_at, pumps, "pump", POSITIVE, flows)
    yield from unknown_id_faults(limits.exempt, junctions, "junction", label, (*subject, "exempt"))
    scopes, scope = ("all-junctions", "demand-junctions"), (*subject, "applies_to")
    yield from unknown_id_faults([limits.applies_to], scopes, "applies_to value", label, scope)


def _loading_faults(problem: "Problem", loading: Loading, subject: Subject) -> Iterator[Fault]:
    label = f"loading {loading.name}"
    junctions = {node.id for node in problem.network.junctions}
    links = {link.id for link in problem.network.links}
    rules = {"demand_multiplier": NOT_NEGATIVE}
    rules |= {} if loading.weight is None else {"weight": NOT_NEGATIVE}
    yield from number_faults(loading, label, subject, **rules)
    for key in ("demand_at", "extra_demand_at"):
        table = getattr(loading, key)
        yield from _table_faults(table, junctions, "junction", FINITE, (*subject, key))
    yield from unknown_id_faults(loading.closed, links, "link", label, (*subject, "closed"))
    if loading.limits is not None:
        yield from _limit_faults(problem, loading.limits, label, (*subject, "limits"))


def _crossed_limit_faults(problem: "Problem") -> Iterator[Fault]:
    elevation = {node.id: node.elevation for node in problem.network.junctions}
    for position, loading in enumerate(problem.loadings):
        limits, demands = problem.limits_in(loading), problem.demands_in(loading)
        least, most, heads = (limits.at_junctions(key, demands) for key in _NODE_LIMITS)
        needed = {
            "min_pressure": least,
            "min_head": {j: h - elevation[j] for j, h in heads.items()},
        }
        own = loading.limits is not None
        subject: Subject = ("loadings", position, "limits") if own else ("limits",)
        for key, lows in needed.items():
            if crossed := [j for j, low in lows.items() if low > most.get(j, low)]:
                cause = f"{key} is above max_pressure at {some_of(crossed)}"
                yield Fault(cause, subject=(*subject, key))
