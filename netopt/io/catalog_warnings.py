"""Warnings about a catalog whose figures do not suit the network."""

from netopt.model import Catalog, ChezyManning, DarcyWeisbach, HazenWilliams, Network

# For each loss law: its name, what a new pipe's roughness can be, and headers of other laws.
LAWS: dict[type, tuple[str, tuple[float, float], str]] = {
    HazenWilliams: ("Hazen-Williams", (30, 200), r"manning|darcy|colebrook"),
    DarcyWeisbach: ("Darcy-Weisbach", (0, 6e-3), r"manning|hazen|\bh.?w\b|\bc\b"),
    ChezyManning: ("Chezy-Manning", (0.005, 0.06), r"hazen|darcy|colebrook|\bc\b"),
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
        likely = "millimetres" if most > 240 or least >= 75 else None
    return likely and f"diameters of {least:g} to {most:g} {unit.label} look like {likely}"


def roughness_warning(roughness: float, network: Network) -> str | None:
    """A warning if no new pipe can have this roughness under the network's loss law."""
    if (law := LAWS.get(type(network.loss_law))) and not law[1][0] <= roughness <= law[1][1]:
        value = f"{network.roughness_unit.from_si(roughness):g} {network.roughness_unit.label}"
        return f"a roughness of {value.strip()} does not fit the network's loss law, {law[0]}"
    return None
