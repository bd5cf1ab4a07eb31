"""The default method."""

from netopt.plugin import Method, hookimpl


@hookimpl
def netopt_methods() -> list[Method]:
    return [
        Method(
            "auto",
            continuous=None,
            discretizer="round-up",
            constructor="mains-routing",
            improver="annealing",
            fallback="annealing",
            summary="The cheapest designs, with no option to set: route the mains, then anneal.",
        )
    ]
