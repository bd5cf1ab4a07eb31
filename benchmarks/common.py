"""What the benchmarks share: finding the problems, and confirming a design."""

import argparse
import os
import shutil
import tempfile
import tomllib
import warnings
from pathlib import Path

import netopt

HERE = Path(__file__).parent


def parser_with_networks(description: str | None) -> argparse.ArgumentParser:
    """A command-line parser that takes the folder of networks. It also hides input warnings."""
    warnings.simplefilter("ignore", netopt.InputWarning)
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("networks", type=Path, help="the folder of the public .inp files")
    return parser


def load_problem(name: str, networks: Path) -> netopt.Problem:
    """Read a standard problem or one of benchmarks/problems, with its network from the folder."""
    if name in ("pumped-town", "pump-station", "hillside"):
        return netopt.read_problem(HERE.parent / "examples" / "problems" / f"{name}.toml")
    os.environ["NETOPT_NETWORKS"] = str(networks)
    if not (HERE / "problems" / f"{name}.toml").exists():
        return netopt.read_problem(name)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(shutil.copy(HERE / "problems" / f"{name}.toml", folder))
        shutil.copy(networks / tomllib.loads(path.read_text(encoding="utf-8"))["network"], folder)
        return netopt.read_problem(path)


def confirmed_cost(problem: netopt.Problem, result: netopt.Result) -> float:
    """The result's cost. Exits unless EPANET finds the design feasible and of the same cost."""
    check = netopt.evaluate(problem, result.pipes, devices=result.devices, solver="epanet")
    if not (result.cost and check.cost and abs(check.cost.total / result.cost.total - 1) < 1e-5):
        raise SystemExit(f"EPANET does not confirm this design:\n{result}\n{check}")
    return result.cost.total


def compile_everything(problem: netopt.Problem) -> None:
    """Make a short run, so that numba's compilation is not part of a later timing."""
    has_cases = any(loading.has_cases for loading in problem.loadings)
    netopt.design(problem, max_evaluations=5000 if has_cases else 50)


def print_row(*cells: str | float) -> None:
    """A row of a Markdown table, with numbers rounded to whole ones."""
    print("|", *(f"{c} |" if isinstance(c, str) else f"{c:,.0f} |" for c in cells), flush=True)
