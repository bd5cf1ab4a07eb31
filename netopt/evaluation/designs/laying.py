"""Kernels that write the pipework of designs."""

from netopt.arrays import Floats, Ints
from netopt.hydraulics.compiling import compiled


@compiled
def write_pipework(
    design: Ints,
    owners: Ints,
    links: Ints,
    twins: Ints,
    counts: Ints,
    option_pipework: Floats,
    costs: Floats,
    out: Floats,
) -> float:
    """Write a design's pipework into `out`. Return its cost, or -1 if an index is out of range."""
    capital = 0.0
    for i in range(len(design)):
        if design[i] < 0 or design[i] >= counts[i]:
            return -1.0
        capital += costs[i, design[i]]
    for m in range(len(owners)):
        j = design[owners[m]]
        out[0, links[m]], out[1, links[m]] = option_pipework[m, j, 0], option_pipework[m, j, 1]
        if twins[m] >= 0:
            out[0, twins[m]], out[1, twins[m]] = option_pipework[m, j, 2], option_pipework[m, j, 3]
    return capital


@compiled
def write_many(
    designs: Ints,
    owners: Ints,
    links: Ints,
    twins: Ints,
    counts: Ints,
    option_pipework: Floats,
    costs: Floats,
    out: Floats,
    capital: Floats,
) -> None:
    for row in range(len(designs)):
        capital[row] = write_pipework(
            designs[row], owners, links, twins, counts, option_pipework, costs, out[:, row]
        )
