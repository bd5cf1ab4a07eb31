"""Compares `simulate` with EPANET, on small random networks with pumps, valves and tanks."""

import argparse
import tempfile
import warnings
from collections import Counter
from pathlib import Path

from epanet import toolkit as en

import netopt
from benchmarks import toolkit
from benchmarks.sketches import random_network, with_outflows

# A head this far down means that the only way to a demand is a closed link.
_CUT_OFF = -1000.0


def _epanet_heads(path: Path) -> dict[str, float] | None:
    try:
        with toolkit.opened(path, 1e-6) as project:
            toolkit.solve(project)
            nodes = range(1, en.getcount(project, en.NODECOUNT) + 1)
            heads = {en.getnodeid(project, i): en.getnodevalue(project, i, en.HEAD) for i in nodes}
            solved = toolkit.is_solved(project)
    except Exception:  # the toolkit raises nothing more specific
        return None
    return heads if solved and min(heads.values()) > _CUT_OFF else None


def verdict_on(
    seed: int, folder: Path, outflows: bool = False, solver: str | None = None, agreed: float = 0.01
) -> str:
    """How netopt's heads compare with EPANET's on the random network of this seed."""
    text = random_network(seed)
    (path := folder / "network.inp").write_text(with_outflows(text, seed) if outflows else text)
    with warnings.catch_warnings(record=True, action="always") as caught:
        if (theirs := _epanet_heads(path)) is None:
            return "not solved by EPANET"
        try:
            is_driven = "Model PDA" in path.read_text()
            ours = netopt.simulate(path, solver=solver, pressure_driven=is_driven)
        except netopt.InputError:
            return "refused"
        except netopt.NetoptError:
            return "fails"
    # Leaks and demands hold a zone that is cut off at some low head, which means nothing.
    supplied = theirs.keys() - (ours.cut_off if outflows else ())
    agrees = all(abs(ours.head[node] - theirs[node]) <= agreed for node in supplied)
    is_warned = any("EPANET" in str(own.message) for own in caught)
    return "agrees" if agrees else "differs, with a warning" if is_warned else "differs"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=5000, help="networks that EPANET solves")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--outflows", action="store_true", help="add leaks and demand laws")
    parser.add_argument("--solver")
    parser.add_argument("--agreed", type=float, default=0.01, help="in m")
    arguments, verdicts = parser.parse_args(), Counter[str]()
    seed = arguments.first_seed
    with tempfile.TemporaryDirectory() as folder:
        while (
            verdicts.total() - verdicts["not solved by EPANET"] - verdicts["refused"]
            < arguments.count
        ):
            given = arguments.outflows, arguments.solver, arguments.agreed
            verdicts[verdict := verdict_on(seed, Path(folder), *given)] += 1
            if verdict in ("fails", "differs"):
                print(f"seed {seed}: {verdict}")
            seed += 1
    print(", ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common()))


if __name__ == "__main__":
    main()
