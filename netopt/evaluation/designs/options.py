"""Lists the options of one decided pipe, each with its price, diameter and roughness."""

import re
from collections.abc import Iterator
from functools import lru_cache

from attrs import field, frozen

from netopt.hydraulics.pipe_laws import swamee_jain
from netopt.model import DarcyWeisbach, Decision, Pipe
from netopt.model.decisions import Action
from netopt.model.loss_laws import LossLaw, as_power_law
from netopt.model.network import SAME_DIAMETER

DiameterAndRoughness = tuple[float, float]  # a diameter, 0 for no pipe, and a roughness


@frozen
class Option:
    """One thing that may be done to a decided pipe, such as to keep it or to lay a size.

    Attributes
    ----------
    action
        `"new"`, `"omit"`, `"keep"`, `"replace"`, `"duplicate"`, `"reline"` or `"repair"`.
    diameter
        The catalog size (m) that is laid, or None if none is.
    price
        The price for the whole length, before the objective's `capital` weight.
    pipe
        The diameter (m) and roughness that the pipe then has. A diameter of 0 means no pipe.
    twin
        The same for its duplicate.
    label
        The trade name of the size.
    max_pressure
        The pressure rating (m) of the size, or None.
    year
        The year of the phase in which it is done. None without phases, and if nothing is done.
    """

    action: Action
    diameter: float | None
    price: float
    pipe: DiameterAndRoughness
    twin: DiameterAndRoughness
    label: str = ""
    max_pressure: float | None = None
    year: float | None = field(default=None, repr=False)


def has_grown_from(label: str, stored: str) -> bool:
    """Whether a label may be a stored one that has since gained a material, a size or a class."""
    own, theirs = (set(re.findall(r"\d+|[A-Z]{2,}", text)) - {"DN"} for text in (label, stored))
    return label.startswith(f"{stored} ") or bool(theirs and theirs <= own)


def options_of(pipe: Pipe, decision: Decision, least_replacement: float = 0.0) -> Iterator[Option]:
    """Yield every option that a decision gives a pipe.

    With `never_smaller`, a replacement is also at least as wide as `least_replacement`.
    """
    stays_closed = pipe.closed and "omit" in decision.actions
    as_is, absent = (0.0 if stays_closed else pipe.diameter, pipe.roughness), (0.0, pipe.roughness)
    for action in dict.fromkeys(decision.actions):
        if action in ("keep", "omit"):
            yield Option(action, None, 0.0, as_is if action == "keep" else absent, absent)
        elif action == "reline" and decision.reline:
            lined = (as_is[0], decision.reline.roughness)
            yield Option(
                action,
                None,
                decision.reline.cost * pipe.length + decision.cost_per_pipe,
                lined,
                absent,
            )
        elif action == "repair" and decision.repair:
            price = decision.repair.cost * pipe.length + decision.cost_per_pipe
            yield Option(action, None, price, as_is, absent)
        elif decision.catalog:
            has_minimum = action == "replace" and decision.never_smaller
            narrowest = (
                max(pipe.diameter, least_replacement) - SAME_DIAMETER if has_minimum else 0.0
            )
            for size in (size for size in decision.catalog.sizes if size.diameter >= narrowest):
                laid = (size.diameter, size.roughness or pipe.roughness)
                pipe_and_twin = (as_is, laid) if action == "duplicate" else (laid, absent)
                price = (
                    size.cost + decision.cost_per_length
                ) * pipe.length + decision.cost_per_pipe
                yield Option(
                    action, size.diameter, price, *pipe_and_twin, size.label, size.max_pressure
                )


def reference_roughness(pipe: Pipe, decision: Decision) -> float:
    """Return the roughness at which a pipe's options are compared: that of its middle size."""
    sizes = decision.catalog.sizes if decision.catalog else ()
    return (sizes[len(sizes) // 2].roughness if sizes else None) or pipe.roughness


@lru_cache(maxsize=1 << 14)
def equivalent_diameter(
    law: LossLaw, pipe: DiameterAndRoughness, twin: DiameterAndRoughness, roughness: float
) -> float:
    """Return the diameter of one pipe of this roughness that carries as much as pipe and twin."""
    if twin[0] == 0 and (pipe[0] == 0 or pipe[1] == roughness):
        return pipe[0]
    power = as_power_law(law)

    def capacity(diameter: float, own_roughness: float) -> float:
        friction: float = own_roughness**power.roughness_exponent
        if isinstance(law, DarcyWeisbach):
            reynolds = max(diameter / law.viscosity, 4000)  # at 1 m/s
            friction = swamee_jain(
                5.74 / reynolds**0.9, min(own_roughness / (3.7 * diameter), 0.9)
            )[0]
        return float((diameter**power.diameter_exponent / friction) ** (1 / power.flow_exponent))

    wanted = sum(capacity(*part) for part in (pipe, twin) if part[0] > 0)
    diameter = max(pipe[0], twin[0])
    for _ in range(6):
        ratio = wanted / capacity(diameter, roughness)
        diameter *= ratio ** (power.flow_exponent / power.diameter_exponent)
    return diameter
