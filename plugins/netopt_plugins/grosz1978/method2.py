"""Method 2 of Grósz (1978), section 6: a continuous optimum, rounded and then improved.

Its strategies are the defaults of every `Method`. Each is in the file of its name, in this folder.
"""

from netopt.plugin import Method, hookimpl

METHOD_2 = Method(
    "method2",
    # Section 3: hang each node on its nearest source.
    tree="dijkstra",
    # Step 5 solves the loop equations, as `loop-newton` does. Every solver gives the same flows,
    # so the fastest for the network is taken.
    solver=None,
    # Steps 1 and 2: find the cheapest continuous diameters, by the penalty method.
    continuous="penalty",
    # Step 3: round a pipe of the tree to the nearer size, and any other pipe down.
    discretizer="tree-rounding",
    # Steps 4 to 17: switch each pipe between its two sizes, in the order of the cost's gradient.
    improver="gradient-enumeration",
    # Step 18: if no design is feasible by now, run the heuristic of method 1.
    constructor="path-heuristic",
    # Step 19: and then its simplified enumeration.
    fallback="simplified-enumeration",
    summary="The paper's method 2: a continuous optimum, rounded and then improved.",
)


@hookimpl
def netopt_methods() -> list[Method]:
    return [METHOD_2]
