"""Warnings about a catalog whose figures do not suit the network."""

from netopt.errors import some_of
from netopt.model import Catalog, ChezyManning, DarcyWeisbach, Decision, HazenWilliams, Network

# For each loss law: its name, what a new pipe's roughness can be, and headers of other laws.
LAWS: dict[type, tuple[str, tuple[float, float], str]] = {
    HazenWilliams: ("Hazen-Williams", (30, 200), r"manning|darcy|colebrook"),
    DarcyWeisbach: ("Darcy-Weisbach", (0, 6e-3), r"manning|hazen|\bh.?w\b|\bc\b"),
    ChezyManning: ("Chezy-Manning", (0.005, 0.06), r"hazen|darcy|colebrook|\bc\b"),
}
# For each loss law: the roughness of a usual new pipe at its worst, and that of a worn one.
_NEW_AND_WORN: dict[type, tuple[float, float]] = {
    HazenWilliams: (130, 100),
    DarcyWeisbach: (0.26e-3, 1e-3),
    ChezyManning: (0.012, 0.015),
}


def unit_warning(catalog: Catalog, network: Network) -> str | None:
    """A warning if a catalog's diameters seem to be in another unit than the network's."""
    if not catalog.sizes:
        return None
    unit = network.units.diameter
    least, most = (unit.from_si(catalog.sizes[end].diameter) for end in (0, -1))
    if network.units.is_metric:
        likely = "metres" if most < 4 else "inches" if most <= 60 else None
    else:
        likely = "millimetres" if most > 240 or least >= 75 else "metres" if least < 0.25 else None
    return likely and f"diameters of {least:g} to {most:g} {unit.label} look like {likely}"


def roughness_warning(roughness: float, network: Network) -> str | None:
    """A warning if no new pipe can have this roughness under the network's loss law."""
    if (law := LAWS.get(type(network.loss_law))) and not law[1][0] <= roughness <= law[1][1]:
        value = f"{network.roughness_unit.from_si(roughness):g} {network.roughness_unit.label}"
        return f"a roughness of {value.strip()} does not fit the network's loss law, {law[0]}"
    return None


def roughness_to_state(network: Network) -> float | None:
    """The roughness of a usual new pipe, if some of the network's pipes are rougher than that."""
    if not (bounds := _NEW_AND_WORN.get(type(network.loss_law))):
        return None
    new, worn = bounds
    is_rougher = ((pipe.roughness - new) * (worn - new) > 0 for pipe in network.pipes)
    return new if any(is_rougher) else None


def old_roughness_warning(decision: Decision, network: Network) -> str | None:
    """A warning if a catalog gives no roughness, so that new pipes are as rough as old ones.

    The file's roughness is taken as meant for pipes that are only `new`, unless it differs between
    them and some are worn.
    """
    catalog, bounds = decision.catalog, _NEW_AND_WORN.get(type(network.loss_law))
    if not (catalog and bounds) or all(size.roughness for size in catalog.sizes):
        return None
    decided = set(decision.pipes)
    pipes = {pipe.id: pipe.roughness for pipe in network.pipes if pipe.id in decided}
    new, worn = bounds
    if {"replace", "duplicate"}.intersection(decision.actions):
        bound = new
    elif "new" in decision.actions and len(set(pipes.values())) > 1:
        bound = worn
    else:
        return None
    sign = 1 if worn > new else -1
    rough = [pipe for pipe, roughness in pipes.items() if sign * roughness > sign * bound]
    if not rough:
        return None
    rough.sort(key=lambda pipe: -sign * pipes[pipe])
    unit = network.roughness_unit
    worst = f"{unit.from_si(pipes[rough[0]]):g} {unit.label}".strip()
    return (
        f"catalog {catalog.name} has sizes without a roughness, so a new pipe takes the old pipe's,"
        f" which is as poor as {worst} in {some_of(rough, 3)}. Give the catalog a `roughness`, or"
        " the price list a column of it"
    )
