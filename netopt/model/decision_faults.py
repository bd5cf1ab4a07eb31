"""Finds input faults in decisions and catalogs. A fault's subject follows the file's keys."""

from collections.abc import Iterator, Sequence
from typing import get_args

from netopt.errors import Fault, some_of
from netopt.model.decisions import SIZED_ACTIONS, SPLIT_ACTIONS, Action, Catalog, Decision, Together
from netopt.model.network import SAME_DIAMETER, Network
from netopt.model.validation import (
    NOT_NEGATIVE,
    POSITIVE,
    Subject,
    number_faults,
    unknown_id_faults,
)

MOST_SIZES = 200


def decision_faults(network: Network, decisions: Sequence[Decision]) -> Iterator[Fault]:
    catalogs = {id(d.catalog): d.catalog for d in decisions if d.catalog is not None}
    for catalog in catalogs.values():
        wrong_type = [Fault("a decision's catalog must be a Catalog: use Catalog(sizes)")]
        yield from catalog_faults(catalog) if isinstance(catalog, Catalog) else wrong_type
    yield from _decided_pipe_faults(network, decisions)
    for position, decision in enumerate(decisions):
        label, subject = f"decision {position + 1}", ("decisions", position)
        yield from _action_faults(decision, label, subject)
        yield from _construction_faults(network, decision, label, subject)


def may_split(decisions: Sequence[Decision]) -> bool:
    """Whether some pipe may be laid in two sizes."""
    return any(
        own.split and own.pipes and set(own.actions) & set(SPLIT_ACTIONS) for own in decisions
    )


def split_faults(
    decisions: Sequence[Decision], has_phases: bool, has_goal: bool
) -> Iterator[Fault]:
    other = "phases" if has_phases else "a measure to maximize or minimize" * has_goal
    for position, decision in enumerate(decisions if other else ()):
        if decision.split:
            cause = f"pipes cannot be split in a problem with {other}; leave `split` out"
            yield Fault(
                f"decision {position + 1}: {cause}", subject=("decisions", position, "split")
            )


def catalog_faults(catalog: Catalog) -> Iterator[Fault]:
    label, subject = f"catalog {catalog.name}", ("catalogs", catalog.name)
    if not catalog.sizes:
        yield Fault(f"{label}: it has no sizes", subject=subject)
    if len(catalog.sizes) > MOST_SIZES:
        yield Fault(f"{label}: it has more than the limit of {MOST_SIZES} sizes", subject=subject)
    for size in catalog.sizes:
        rules = {"diameter": POSITIVE, "cost": NOT_NEGATIVE}
        rules |= {} if size.roughness is None else {"roughness": POSITIVE}
        rules |= {} if size.carbon is None else {"carbon": NOT_NEGATIVE}
        rules |= {} if size.max_pressure is None else {"max_pressure": POSITIVE}
        yield from number_faults(size, label, subject, **rules)
    if len({(size.diameter, size.label) for size in catalog.sizes}) < len(catalog.sizes):
        yield Fault(f"{label}: it lists a diameter twice; give each a `label`", subject=subject)


def _decided_pipe_faults(network: Network, decisions: Sequence[Decision]) -> Iterator[Fault]:
    """Yield a fault for pipes that do not exist, or that are named twice."""
    pipes = {pipe.id for pipe in network.pipes}
    decided: set[str] = set()
    for position, decision in enumerate(decisions):
        label, subject = f"decision {position + 1}", ("decisions", position, "pipes")
        if decision.pipes == ("all",) and "all" not in pipes:
            cause = '"all" works only in problem files; list the ids, or use network.select()'
            yield Fault(f"{label}: {cause}", subject=subject)
            continue
        yield from unknown_id_faults(decision.pipes, pipes, "pipe", label, subject)
        repeated = []
        for pipe in decision.pipes:
            if pipe in decided:
                repeated.append(pipe)
            decided.add(pipe)
        if repeated:
            cause = f"{label}: these pipes are named twice in the decisions: {some_of(repeated)}"
            yield Fault(cause, subject=subject)


def _action_faults(decision: Decision, label: str, subject: Subject) -> Iterator[Fault]:
    actions = (*subject, "actions")
    yield from unknown_id_faults(decision.actions, get_args(Action), "action", label, actions)
    if not decision.actions:
        yield Fault(f"{label}: `actions` is empty; give at least one", subject=actions)
    if decision.catalog is None and set(decision.actions) & set(SIZED_ACTIONS):
        yield Fault(f"{label}: its actions need a catalog", subject=subject)
    if decision.reline is not None:
        rules = {"cost": NOT_NEGATIVE, "roughness": POSITIVE}
        yield from number_faults(decision.reline, f"{label}, reline", (*subject, "reline"), **rules)
    elif "reline" in decision.actions:
        yield Fault(f"{label}: 'reline' needs its cost and roughness", subject=subject)
    if decision.repair is not None:
        place = (*subject, "repair")
        yield from number_faults(decision.repair, f"{label}, repair", place, cost=NOT_NEGATIVE)
    elif "repair" in decision.actions:
        cause = "'repair' needs its cost, as in repair = { cost = 10 }"
        yield Fault(f"{label}: {cause}", subject=subject)


def _construction_faults(
    network: Network, decision: Decision, label: str, subject: Subject
) -> Iterator[Fault]:
    """Yield the faults in a decision's own costs, `together` and `never_smaller`."""
    yield from number_faults(
        decision, label, subject, cost_per_pipe=NOT_NEGATIVE, cost_per_length=NOT_NEGATIVE
    )
    yield from number_faults(decision, label, subject, min_segment=NOT_NEGATIVE)
    if decision.split and decision.together:
        cause = "pipes that are decided `together` cannot be split; leave one of the two out"
        yield Fault(f"{label}: {cause}", subject=(*subject, "split"))
    if decision.together is not None:
        ways, place = get_args(Together), (*subject, "together")
        yield from unknown_id_faults([decision.together], ways, "way to group", label, place)
    if decision.together == "by-tag" and not network.tags.keys() & set(decision.pipes):
        cause = "it groups pipes by tag, but none of its pipes has a tag"
        yield Fault(f"{label}: {cause}", subject=(*subject, "together"))
    sizes = decision.catalog.sizes if isinstance(decision.catalog, Catalog) else ()
    if decision.never_smaller and sizes and set(decision.actions) == {"replace"}:
        wider = set(network.select(min_diameter=sizes[-1].diameter + 2 * SAME_DIAMETER))
        if too_wide := [pipe for pipe in decision.pipes if pipe in wider]:
            cause = (
                f"{label}: no size is wide enough to replace {some_of(too_wide)}; "
                "add a wider size, or the action 'keep'"
            )
            yield Fault(cause, subject=(*subject, "never_smaller"))
