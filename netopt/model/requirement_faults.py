"""What can be wrong with limits, loadings and the objective. Subjects follow the file's keys."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from netopt.errors import Fault, some_of
from netopt.model.network import Network
from netopt.model.requirements import Limits, Loading, Objective
from netopt.model.validation import (
    FINITE,
    NOT_NEGATIVE,
    POSITIVE,
    Rule,
    Subject,
    meets,
    number_faults,
    unknown_id_faults,
)

_NODE_LIMITS = ("min_pressure", "max_pressure", "min_head")


def objective_faults(objective: Objective) -> Iterator[Fault]:
    weights = {"capital": NOT_NEGATIVE, "head_loss": NOT_NEGATIVE, "pumping": NOT_NEGATIVE}
    return number_faults(objective, "objective", ("objective",), fixed_cost=FINITE, **weights)


def requirement_faults(
    network: Network, limits: Limits, loadings: Sequence[Loading]
) -> Iterator[Fault]:
    faults = list(_limit_faults(network, limits, "limits", ("limits",)))
    if not loadings:
        faults.append(Fault("a problem needs at least one loading", subject=("loadings",)))
    names = set()
    for position, loading in enumerate(loadings):
        faults += _loading_faults(network, loading, ("loadings", position))
        if loading.name in names:
            cause = f"two loadings are named '{loading.name}'"
            faults.append(Fault(cause, subject=("loadings", position, "name")))
        names.add(loading.name)
    yield from faults or dict.fromkeys(_crossed_limit_faults(network, limits, loadings))


def _table_faults(
    table: Mapping[str, float], known: Collection[str], kind: str, rule: Rule, subject: Subject
) -> Iterator[Fault]:
    label = str(subject[-1])
    yield from unknown_id_faults(table, known, kind, label, subject)
    for name, value in table.items():
        if not meets(value, rule):
            yield Fault(f"{label}: {name} must be {rule[0]}", subject=(*subject, name))


def _limit_faults(
    network: Network, limits: Limits, label: str, subject: Subject
) -> Iterator[Fault]:
    junctions = {node.id for node in network.junctions}
    pumps = {pump.id for pump in network.pumps}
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


def _loading_faults(network: Network, loading: Loading, subject: Subject) -> Iterator[Fault]:
    label = f"loading {loading.name}"
    junctions = {node.id for node in network.junctions}
    links = {link.id for link in network.links}
    rules = {"demand_multiplier": NOT_NEGATIVE}
    rules |= {} if loading.weight is None else {"weight": NOT_NEGATIVE}
    yield from number_faults(loading, label, subject, **rules)
    for key in ("demand_at", "extra_demand_at"):
        table = getattr(loading, key)
        yield from _table_faults(table, junctions, "junction", FINITE, (*subject, key))
    yield from unknown_id_faults(loading.closed, links, "link", label, (*subject, "closed"))
    if loading.limits is not None:
        yield from _limit_faults(network, loading.limits, label, (*subject, "limits"))


def _crossed_limit_faults(
    network: Network, general: Limits, loadings: Sequence[Loading]
) -> Iterator[Fault]:
    elevation = {node.id: node.elevation for node in network.junctions}
    for position, loading in enumerate(loadings):
        limits = loading.limits or general
        demands = {node.id: loading.demand(node.id, node.demand) for node in network.junctions}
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
