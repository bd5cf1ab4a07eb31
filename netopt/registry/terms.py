"""Finds the terms that a problem states, netopt's own and those of plugins."""

from collections.abc import Iterator, Mapping
from typing import Any

from netopt.errors import Fault, InputError, nearest_hint
from netopt.interfaces.term import Term
from netopt.model import Limits, Network, Objective, Problem
from netopt.model.terms import COSTS
from netopt.model.terms.stated import Stated, stated_in_fields
from netopt.model.terms.wording import is_limit
from netopt.model.validation import Subject
from netopt.registry.installed import installed
from netopt.registry.introspection import term_fault


def plugin_terms(limits: bool) -> dict[str, Term]:
    """The limits, or else the costs, that plugins have registered."""
    entries = installed().entries["term"].items()
    return {name: entry.value for name, entry in entries if is_limit(entry.value) == limits}


def _find(key: object, limits: bool) -> Term:
    """The term for a key of `terms`: a name, or an instance."""
    kind = "limit" if limits else "cost"
    if isinstance(key, Term):
        if fault := term_fault(key):
            raise InputError(f"the term {type(key).__name__} cannot be used: {fault}")
        if is_limit(key) != limits:
            raise InputError(f"{key.name} is not a {kind}: only a limit starts with min_ or max_")
        return key
    known, name = plugin_terms(limits), str(key)
    if term := known.get(name) or (limits and known.get(name.removesuffix("_at"))):
        return term
    raise InputError(f"no plugin has the {kind} '{name}'{nearest_hint(name, known)}")


def _stated_in(terms: Mapping[Any, Any], limits: bool) -> list[Stated]:
    found: dict[Term, Stated] = {}
    for key, given in terms.items():
        term = _find(key, limits)
        stated = found.get(term, Stated(term, None, {}))
        is_table = limits and isinstance(given, Mapping)
        if limits and key == f"{term.name}_at" and not is_table:
            raise InputError(f"{key} must give a number for each id")
        found[term] = stated._replace(at=given) if is_table else stated._replace(general=given)
    return list(found.values())


def stated_limits(limits: Limits) -> list[Stated]:
    """Each term that these limits give a number for."""
    return [*stated_in_fields(limits), *_stated_in(limits.terms, limits=True)]


def stated_costs(objective: Objective) -> list[Stated]:
    """Each term that has a weight in this objective."""
    own = (Stated(term, getattr(objective, term.name), {}) for term in COSTS)
    every = (*own, *_stated_in(objective.terms, limits=False))
    return [stated for stated in every if stated.general != 0]


def plugin_term_faults(problem: Problem) -> Iterator[Fault]:
    """Yield the faults in a problem's `terms`, which the model cannot check without the plugins."""
    network = problem.network
    yield from _faults(problem.objective.terms, False, network, "objective", ("objective",))
    yield from _faults(problem.limits.terms, True, network, "limits", ("limits",))
    for position, loading in enumerate(problem.loadings):
        own = {} if loading.limits is None else loading.limits.terms
        changed = {key: x for key, x in own.items() if problem.limits.terms.get(key) != x}
        subject = ("loadings", position, "limits")
        yield from _faults(changed, True, network, f"loading {loading.name}", subject)


def _faults(
    terms: Mapping[Any, Any], limits: bool, network: Network, label: str, subject: Subject
) -> Iterator[Fault]:
    for stated in _stated_in(terms, limits):
        yield from stated.faults(network, label, subject)
