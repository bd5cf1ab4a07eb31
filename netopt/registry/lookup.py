"""Turns a method's names and options into the strategies that will run."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from netopt.errors import InputError, blamed
from netopt.model import Criterion
from netopt.registry.installed import Registry
from netopt.registry.introspection import name_of, stages_of, with_options
from netopt.registry.method import SLOTS, STAGE_VERBS, Method, chain_of

if TYPE_CHECKING:
    from netopt.hydraulics.system import System

_NEEDED = ("tree", "discretizer", "measure")
# The features of a system that a solver gets only if it lists them.
_OUTFLOW_FEATURES = frozenset(("leaks", "pressure-driven demand"))


def find_strategy(registry: Registry, slot: str, given: Any) -> Any:
    """Return the strategy for a name, a class or an instance. None and "none" give None."""
    stage = SLOTS.get(slot, slot)
    if given is None or (isinstance(given, str) and given == "none"):
        if slot in _NEEDED:
            raise InputError(f"a method needs a {slot}, so it cannot be 'none'")
        return None
    if isinstance(given, str):
        return registry.get(stage, given)
    strategy = given() if isinstance(given, type) else given
    if stage == "term" and stage not in stages_of(strategy):
        raise InputError(f"{name_of(strategy)} cannot be used as a term: it must subclass Term")
    if stage not in stages_of(strategy):
        raise InputError(
            f"{name_of(strategy)} cannot be used as the {stage}: "
            f"it has no `{STAGE_VERBS[stage]}` method"
        )
    return strategy


def find_measure(registry: Registry, criterion: Criterion) -> Any:
    """Return the measure that a criterion names, with its options set."""
    return with_options(find_strategy(registry, "measure", criterion.measure), criterion.options)


def idle_slots(method: Method) -> tuple[str, ...]:
    """Return the stages that do not run, as the method has a start or no continuous stage."""
    if method.start is not None:
        return "continuous", "discretizer", "fallback"
    return ("discretizer", "fallback") if method.continuous in (None, "none") else ()


def label_of(given: object) -> str:
    """Return the name of a strategy, or the names of a list of them joined by +."""
    return "+".join(str(s) if isinstance(s, str | None) else name_of(s) for s in chain_of(given))


def named_stages(method: Method) -> dict[str, str]:
    """Return the name of the strategy in each slot of the method that can run."""
    given = {slot: getattr(method, slot) for slot in SLOTS if slot not in idle_slots(method)}
    return {slot: label_of(strategy) for slot, strategy in given.items() if strategy}


def find_stages(registry: Registry, method: Method) -> dict[str, Any]:
    """Return a method's strategies by slot, with no options set and no slot that cannot run."""
    found: dict[str, Any] = {}
    for slot, stage in SLOTS.items():
        given = getattr(method, slot)
        is_taken = isinstance(given, str) and given in registry.entries[stage]
        chain = [given] if is_taken else chain_of(given)
        if len(chain) != 1 and stage not in ("constructor", "improver", "bound"):
            cause = "only constructors, improvers and bounds can be chained"
            raise InputError(f"{cause}; give exactly one {slot}")
        strategies = [s for link in chain if (s := find_strategy(registry, slot, link)) is not None]
        if slot not in idle_slots(method):
            found |= {f"{slot}-{n}" if n > 1 else slot: s for n, s in enumerate(strategies, 1)}
    return found


def apply_options(stages: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Set the strategies' options. Each key starts with a slot or with a strategy's name."""
    configured = dict(stages)
    for key, value in options.items():
        owner, _, option = key.rpartition(".")
        slots = [slot for slot, s in stages.items() if owner in (slot, name_of(s))]
        if not slots:
            listed = ", ".join(f"{slot} ({name_of(s)})" for slot, s in stages.items())
            raise InputError(f"'{key}' must be STAGE.OPTION, with a stage that runs: {listed}")
        for slot in slots:
            configured[slot] = with_options(configured[slot], {option: value})
    return configured


def check_method(registry: Registry, method: Method) -> None:
    """Check a method's strategies and options, as far as is possible without a problem."""
    stages = find_stages(registry, method)
    # A solver that is not named is chosen for each problem, so its options must wait.
    later = () if "solver" in stages else ("solver", *registry.entries["solver"])
    apply_options(stages, {k: v for k, v in method.options.items() if k.split(".")[0] not in later})


def objection(strategy: object, subjects: Sequence[object]) -> str | None:
    """Return the strategy's reason to reject one of these systems, runs or problems, or None."""
    rejects = getattr(strategy, "rejects", lambda _: None)
    reason = next(filter(None, map(rejects, subjects)), None)
    return reason and f"{name_of(strategy)} cannot take this problem: {reason}"


def solver_objection(solver: object, systems: Sequence["System"]) -> str | None:
    """Return the reason why a solver cannot take one of these systems, or None."""
    unknown = _OUTFLOW_FEATURES.difference(getattr(solver, "understands", ()))
    if laws := sorted(unknown & {name for system in systems for name in system.features}):
        return (
            f"{name_of(solver)} cannot take this problem: it has {' and '.join(laws)}. Use"
            f' global-gradient or, if this solver follows that law, add "{laws[0]}" to its'
            " `understands`"
        )
    return objection(solver, systems)


def able_solvers(solvers: Iterable[Any], systems: Sequence["System"]) -> list[Any]:
    """Return the solvers that state an effort and accept these systems, the fastest first."""
    able = []
    for solver in solvers:
        try:
            if hasattr(solver, "effort") and not solver_objection(solver, systems):
                able.append((sum(map(solver.effort, systems)), solver))
        except Exception as error:
            raise blamed(f"solver {name_of(solver)}", error) or error from error
    if not able:
        raise InputError(
            "no installed solver can be chosen automatically for this network; "
            "name one with --solver or solver="
        )
    return [solver for _, solver in sorted(able, key=lambda pair: pair[0])]
