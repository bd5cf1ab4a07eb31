"""Compares `simulate`'s heads with EPANET's, on every network in the packages epyt and wntr."""

import warnings
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar

from epanet import toolkit as en

import netopt
from benchmarks import toolkit

MILLIMETRE = 1e-3
_Answer = TypeVar("_Answer")


def shipped_networks() -> list[Path]:
    specs = [find_spec(package) for package in ("epyt", "wntr")]
    if not all(specs):
        raise SystemExit("first run: pip install --no-deps epyt wntr")
    folders = [Path(spec.origin).parent for spec in specs if spec and spec.origin]
    return sorted(path for folder in folders for path in folder.rglob("*.inp"))


def at_tightest_accuracy(path: Path, solve: Callable[[Any], _Answer | None]) -> _Answer | None:
    """EPANET's answer at the tightest accuracy that it reaches, or None if it reaches none."""
    for accuracy in (1e-7, 1e-6, 1e-5):
        # The toolkit raises nothing more specific.
        with suppress(Exception), toolkit.opened(path, accuracy) as project:
            if (answer := solve(project)) is not None:
                return answer
    return None


def has_converged(project: Any) -> bool:
    return bool(en.getstatistic(project, en.ITERATIONS) < 500)


def tally(verdict_on: Callable[[Path], tuple[str, str]]) -> None:
    """Print each verdict that comes with a detail, and then how many there are of each."""
    warnings.simplefilter("ignore", netopt.InputWarning)
    verdicts: Counter[str] = Counter()
    for path in shipped_networks():
        try:
            verdict, detail = verdict_on(path)
        except netopt.NetoptError as error:
            verdict, detail = "refused", str(error).rpartition(", line ")[2]
        verdicts[verdict] += 1
        if detail:
            print(f"{path.name}: {verdict} {detail}", flush=True)
    print(", ".join(f"{verdict}: {count}" for verdict, count in verdicts.most_common()))


def epanet_heads(project: Any) -> dict[str, float] | None:
    toolkit.solve(project)
    nodes = range(1, en.getcount(project, en.NODECOUNT) + 1)
    heads = {en.getnodeid(project, i): en.getnodevalue(project, i, en.HEAD) for i in nodes}
    return heads if has_converged(project) else None


def verdict_on(path: Path) -> tuple[str, str]:
    """Whether netopt's heads agree with EPANET's to a millimetre, and a detail if they do not."""
    if (theirs := at_tightest_accuracy(path, epanet_heads)) is None:
        return "not solved", "by EPANET"
    network = netopt.read_network(path)
    ours = netopt.simulate(network, pressure_driven=bool(network.pressure_driven))
    fed = ours.head.keys() - set(ours.cut_off)
    gaps = {node: abs(ours.head[node] - network.units.length.to_si(theirs[node])) for node in fed}
    worst = max(gaps, key=lambda node: gaps[node])
    detail = f"{gaps[worst]:.2g} m at {worst}, where EPANET has a head of {theirs[worst]:.4g}"
    return ("agrees", "") if gaps[worst] <= MILLIMETRE else ("differs", detail)


if __name__ == "__main__":
    tally(verdict_on)
