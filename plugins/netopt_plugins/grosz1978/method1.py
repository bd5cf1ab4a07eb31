"""Method 1 of Grósz (1978), section 5: a heuristic, and then an implicit enumeration."""

from attrs import evolve

from netopt.plugin import Method, hookimpl

METHOD_1 = Method(
    "method1",
    # Section 3: hang each node on its nearest source.
    tree="dijkstra",
    # The sizes are discrete from the start.
    continuous=None,
    # 1. From the smallest sizes, enlarge the pipes on the path to each node that lacks pressure.
    constructor="path-heuristic",
    # 2. Enumerate the designs near that one, with its cost as the first bound.
    improver="simplified-enumeration",
    summary="The paper's method 1: the heuristic, then a simplified enumeration.",
)

EXACT = evolve(
    METHOD_1,
    name="exact",
    # 2. In full, the enumeration covers every design.
    improver="implicit-enumeration",
    summary="Method 1 with the full enumeration: a proof, for small problems.",
)


@hookimpl
def netopt_methods() -> list[Method]:
    return [METHOD_1, EXACT]
