"""Records seeded designs at fixed budgets, to show that a change of the code changes none.

Run it once before the change and once after, with the same record file. The second run compares.
"""

import hashlib
import json
import time
from pathlib import Path
from typing import Any, NamedTuple

from attrs import evolve

import netopt
from benchmarks.common import load_problem, parser_with_networks, print_row


class Trial(NamedTuple):
    """A problem, a method, a budget in solves, and limits to add to the problem's own."""

    problem: str
    method: str
    solves: int
    limits: tuple[tuple[str, float], ...] = ()

    @property
    def label(self) -> str:
        return " ".join([self.problem, self.method, *dict(self.limits)])


_STANDARD = "two-loop two-reservoir bakryan new-york blacksburg hanoi goyang fossolo pescara modena"
_SLOW_AND_STEEP = (("min_velocity", 0.05), ("max_gradient", 30.0))
TRIALS = [
    *(Trial(name, "auto", 20_000) for name in (*_STANDARD.split(), "balerma", "pumped-town")),
    Trial("exeter", "auto", 3000),
    *(Trial(name, "method1", 5000) for name in ("hanoi", "pescara", "pumped-town")),
    *(Trial(name, "method2", 5000) for name in ("hanoi", "new-york", "pescara", "pumped-town")),
    *(Trial("hanoi", method, 5000, _SLOW_AND_STEEP) for method in ("auto", "method2")),
    Trial("two-loop", "exact", 20_000),
    Trial("hanoi", "genetic", 20_000),
    *(Trial("net3-day", method, 10_000) for method in ("auto", "method1")),
    Trial("net3-day", "auto", 10_000, (("max_pump_starts", 1),)),
    Trial("net3-sustained", "auto", 100_000),
    Trial("modena-fire", "auto", 20_000),
    *(Trial("two-loop-outage", method, 20_000) for method in ("auto", "method2")),
    Trial("pescara-outage", "auto", 20_000),
    Trial("ky2-renewal", "auto", 5000),
    *(Trial(name, "auto", 20_000) for name in ("hanoi-tower", "pump-station", "hillside")),
]


def record_of(trial: Trial, networks: Path) -> dict[str, Any]:
    """The design's hash, its cost, and the seconds of its search."""
    problem = load_problem(trial.problem, networks)
    changes: dict[str, Any] = dict(trial.limits)
    problem = evolve(problem, limits=evolve(problem.limits, **changes))
    result = netopt.design(problem, trial.method, max_evaluations=trial.solves, seed=1, jobs=1)
    choices = [(pipe, own.action, own.diameter) for pipe, own in result.pipes.items()]
    design = hashlib.sha256(repr((choices, result.devices)).encode()).hexdigest()[:12]
    return {"design": design, "cost": result.cost and result.cost.total, "seconds": result.seconds}


def main() -> None:
    parser = parser_with_networks(__doc__)
    parser.add_argument("record", type=Path, help="the JSON file to write, or to compare with")
    parser.add_argument("--only", default="", help="run the trials whose label has this text")
    arguments = parser.parse_args()
    known = json.loads(arguments.record.read_text()) if arguments.record.exists() else {}
    changed, began = 0, time.perf_counter()
    print_row("trial", "cost", "seconds", "design", "time against the record")
    for trial in (own for own in TRIALS if arguments.only in own.label):
        now = record_of(trial, arguments.networks)
        then = known.setdefault(trial.label, now)
        is_same = now["design"] == then["design"]
        changed += not is_same
        verdict = "same" if is_same else f"CHANGED, from a cost of {then['cost']}"
        ratio = f"{now['seconds'] / then['seconds']:.2f}"
        print_row(trial.label, now["cost"] or "none", f"{now['seconds']:.2f}", verdict, ratio)
    arguments.record.write_text(json.dumps(known, indent=1))
    print(f"{changed} designs changed, in {time.perf_counter() - began:.0f} s")
    raise SystemExit(bool(changed))


if __name__ == "__main__":
    main()
