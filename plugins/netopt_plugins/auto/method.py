"""The default method `auto`, and `prove`, which goes on to prove its design optimal."""

from attrs import evolve

from netopt.plugin import Method, hookimpl

_AUTO = Method(
    "auto",
    continuous=None,
    discretizer="round-up",  # only for a variant that adds a continuous stage
    # A first design: a tree of large mains, or the network as built with the works that it needs.
    constructor="mains-routing+repair",
    # Then simulated annealing, on moves whose effects are predicted without a solve.
    improver="annealing",
    fallback="annealing",
    bound="commodities+branching",
    summary="The default, and needs no tuning: a tree of mains or a repair, then annealing.",
)


@hookimpl
def netopt_methods() -> list[Method]:
    summary = "Searches as auto does, and then raises the lower bound until it meets the cost."
    return [_AUTO, evolve(_AUTO, name="prove", proves=True, summary=summary)]
