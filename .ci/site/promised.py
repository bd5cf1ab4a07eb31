"""Reads the lists of promised names, for the reference and for the tests that pin the API."""

import re
from pathlib import Path

HERE = Path(__file__).resolve().parent
LISTS = (HERE.parents[1] / "tests" / "fixtures" / "public-api.txt", HERE / "public-members.txt")
MODULES = ("netopt", "netopt.model", "netopt.plugin", "netopt.kernels", "netopt.testing")
# What users get without naming its class. Its members are promised, and its path is not.
RETURNED = {
    **{
        name: f"netopt.model.outcome.{name}"
        for name in ("Cost", "Step", "Strategy", "Proof", "FrontTable", "PhaseSummary")
    },
    **{
        name: f"netopt.model.hydraulic_results.{name}"
        for name in (
            *("Margin", "Snapshot", "TimeSeries", "Envelope", "CaseSummary", "Extreme", "PumpDuty"),
            *("Audited", "Shortage"),
        )
    },
    "Scores": "netopt.engine.scoring.Scores",
    "Trial": "netopt.experiments.trial.Trial",
    "Summary": "netopt.experiments.summary.Summary",
    "RankTest": "netopt.experiments.rank_tests.RankTest",
    "Ranking": "netopt.experiments.rank_tests.Ranking",
    "Fault": "netopt.errors.Fault",
    "run.front": "netopt.engine.archive.Archive",
}


def lines() -> list[str]:
    """Every promise: a name, a member, a parameter, a flag, a strategy or an option."""
    every = (line for path in LISTS for line in path.read_text(encoding="utf-8").splitlines())
    return [line for line in every if line and not line.startswith("#")]


def names() -> set[str]:
    """The promised Python names and members, such as `netopt.Result.save`."""
    found = set()
    for line in lines():
        if line.startswith(("netopt.", "returned ")):
            name = re.split(r"\(| = ", line)[0]
            found.add(name.replace("returned Evaluator", "netopt.Evaluator"))
    return found


def inside(owner: str) -> list[str]:
    """The promised names directly in a module or a class."""
    parts = (name.rpartition(".") for name in names())
    return sorted((last for first, _, last in parts if first == owner), key=str.casefold)


def parameters(owner: str) -> list[str]:
    """The promised parameters of a function or of a class's constructor."""
    own = (line for line in lines() if line.startswith(f"{owner}("))
    return [re.split(r"[ )]", line.partition(": ")[2])[0] for line in own]
