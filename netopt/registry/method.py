"""`Method`, a choice of strategy for each stage, and the tables of stages.

A slot is a field of `Method` that holds a strategy. It has its stage's name, except that the slot
`fallback` holds an improver.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from attrs import evolve, field, frozen

from netopt.errors import InputError, nearest_hint
from netopt.model.outcome import GIVEN

# Each stage, and the Python method that a strategy of that stage must have.
STAGE_VERBS = {
    "tree": "build",
    "solver": "solve",
    "continuous": "optimize",
    "discretizer": "discretize",
    "constructor": "construct",
    "improver": "improve",
    "bound": "bound",
    "front": "trace",
    "audit": "audit",
    "measure": "measure",
}
# Each slot of a method, and the stage that fills it. Measures belong to the problem instead.
_SEARCHING = ("tree", "solver", "continuous", "discretizer", "constructor", "improver")
SLOTS = {stage: stage for stage in _SEARCHING} | {"fallback": "improver"}
SLOTS |= {stage: stage for stage in ("bound", "front", "audit")}
AS_BUILT = "as-built"


def base_slot(slot: str) -> str:
    """Return a slot's name without its number: "improver" for the chained "improver-2"."""
    return slot.partition("-")[0]


def chain_of(given: object) -> list[object]:
    """Split a list of strategies, or names joined by +, into a list. Anything else is one item."""
    if isinstance(given, str):
        return [name.strip() for name in given.split("+")]
    return list(given) if isinstance(given, list | tuple) else [given]


@frozen
class Method:
    """A design method: a choice of strategy for each stage.

    Give each strategy by its registered name or as an instance. The defaults are method 2 of Grósz
    (1978).

    `continuous`, `discretizer` and `improver` run in turn. If that gives no feasible design,
    `constructor` runs, and then `fallback`. With no `continuous`, only `constructor` and then
    `improver` run.

    `constructor`, `improver`, `fallback` and `bound` may be chained: give a list, or names joined
    by +. Improvers each continue from the best design so far, with an equal share of the budget
    that is left. Constructors each begin afresh, and those after the first are skipped if they
    reject the problem.

    Attributes
    ----------
    name
        The method's name, in results and comparisons.
    tree
        Builds the spanning tree.
    solver
        Solves the hydraulics. By default, the fastest that accepts the network.
    continuous
        Optimises the diameters as continuous numbers.
    discretizer
        Rounds the continuous diameters to options.
    constructor
        Builds a feasible design.
    improver
        Makes a design cheaper.
    fallback
        The improver that runs when rounding gives no feasible design. In a variant, `"off"` removes
        both it and the `constructor` that runs before it.
    bound
        Proves a lower bound on the cost. It gets a tenth of the budget.
    proves
        Whether the search is shortened, and `bound` gets all the budget that it leaves.
    front
        Searches for a Pareto front. It runs only when a front is asked for, after the other stages
        have found the cheapest end.
    audit
        Hunts for a case that a design fails, beyond the listed ones, before it becomes the best.
    start
        A design that replaces the stages before the improver: `"as-built"` (the network's own
        pipes), a `Result`, its file, or a choice for each decided pipe by id. `constructor` then
        runs only if this design is not feasible.
    options
        Options of the strategies, by keys such as `"improver.window"`. A key starts with a stage or
        with a strategy's name.
    summary
        One line that describes the method in `netopt plugins`.

    Examples
    --------
    >>> from netopt import Method
    >>> method = Method("mine", continuous=None, improver="genetic+annealing")
    >>> method.constructor
    'path-heuristic'
    """

    name: str = "custom"
    tree: object = field(default="dijkstra", kw_only=True)
    solver: object = field(default=None, kw_only=True)
    continuous: object = field(default="penalty", kw_only=True)
    discretizer: object = field(default="tree-rounding", kw_only=True)
    constructor: object = field(default="path-heuristic", kw_only=True, hash=False)
    improver: object = field(default="gradient-enumeration", kw_only=True, hash=False)
    fallback: object = field(default="simplified-enumeration", kw_only=True, hash=False)
    bound: object = field(default=None, kw_only=True, hash=False)
    proves: bool = field(default=False, kw_only=True)
    front: object = field(default="weighted-annealing", kw_only=True)
    audit: object = field(default="sampling", kw_only=True)
    start: object = field(default=None, kw_only=True, hash=False)
    options: Mapping[str, Any] = field(factory=dict, kw_only=True, hash=False)
    summary: str = field(default="", kw_only=True)


def solving_with(solver: object = None) -> Method:
    """Return a method with a solver and no search, which is used to judge a given design."""
    return Method(GIVEN, solver=solver, continuous=None, constructor=None, improver=None)


def check_slots(slots: Iterable[str]) -> None:
    """Raise an `InputError` for a name that is not a stage of a method."""
    for slot in slots:
        if slot not in SLOTS:
            cause = f"there is no stage '{slot}'{nearest_hint(slot, SLOTS)}"
            raise InputError(f"{cause}. The stages are: {', '.join(SLOTS)}")


def vary(method: Method, stages: Mapping[str, Any], options: Mapping[str, Any]) -> Method:
    """Copy a method with stages swapped and options set. A removed strategy's options go too."""
    check_slots(stages)
    if stages.get("fallback") == "off":
        is_rounded = stages.get("continuous", method.continuous) not in (None, "none")
        stages = {**stages, "fallback": None} | ({"constructor": None} if is_rounded else {})
    gone = set()
    for slot, strategy in stages.items():
        if (old := getattr(method, slot)) != strategy:
            gone |= {slot, *(getattr(link, "name", link) for link in chain_of(old))}
    owners = {key: key.split(".")[0] for key in method.options}
    kept = {
        key: method.options[key]
        for key, owner in owners.items()
        if owner not in gone and owner.rstrip("-0123456789") not in gone
    }
    # A bound may find designs, and would take the credit from the improver that is being tried.
    if "improver" in gone and not method.proves:
        stages = {"bound": None, **stages}
    return evolve(method, **stages, options=kept | dict(options))
