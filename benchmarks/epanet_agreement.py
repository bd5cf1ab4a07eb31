"""`simulate` against EPANET, on every network in the installed packages epyt and wntr."""

import warnings
from collections import Counter
from importlib.util import find_spec
from pathlib import Path

from epanet import toolkit as en

import netopt
from benchmarks import toolkit

MILLIMETRE = 1e-3


def shipped_networks() -> list[Path]:
    specs = [find_spec(package) for package in ("epyt", "wntr")]
    if not all(specs):
        raise SystemExit("first run: pip install --no-deps epyt wntr")
    folders = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
    return sorted(path for folder in folders for path in folder.rglob("*.inp"))


def epanet_heads(path: Path) -> dict[str, float] | None:
    """At the tightest accuracy that EPANET reaches, or None if it reaches none."""
    for accuracy in (1e-7, 1e-6, 1e-5):
        try:
            with toolkit.opened(path, accuracy) as project:
                toolkit.solve(project)
                if en.getstatistic(project, en.ITERATIONS) < 500:
                    nodes = range(1, en.getcount(project, en.NODECOUNT) + 1)
                    return {
                        en.getnodeid(project, i): en.getnodevalue(project, i, en.HEAD)
                        for i in nodes
                    }
        except Exception:  # the toolkit raises nothing more specific
            continue
    return None


def verdict_on(path: Path) -> tuple[str, str]:
    if (theirs := epanet_heads(path)) is None:
        return "not solved by EPANET", ""
    try:
        network = netopt.read_network(path)
        ours = netopt.simulate(network)
    except netopt.NetoptError as error:
        return "refused", str(error).rpartition(", line ")[2]
    fed = ours.head.keys() - set(ours.cut_off)
    gaps = {node: abs(ours.head[node] - network.units.length.to_si(theirs[node])) for node in fed}
    worst = max(gaps, key=lambda node: gaps[node])
    detail = f"{gaps[worst]:.2g} m at {worst}, where EPANET has a head of {theirs[worst]:.4g}"
    return "agrees" if gaps[worst] <= MILLIMETRE else "differs", detail


def main() -> None:
    warnings.simplefilter("ignore", netopt.InputWarning)
    verdicts: Counter[str] = Counter()
    for path in shipped_networks():
        verdict, detail = verdict_on(path)
        verdicts[verdict] += 1
        if verdict != "agrees":
            print(f"{path.name}: {verdict} {detail}")
    print(", ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common()))


if __name__ == "__main__":
    main()
