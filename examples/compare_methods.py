"""The paper's method 1 against its method 2, and against a variant of method 2."""

from pathlib import Path

import netopt

PROBLEMS = Path(__file__).parent / "problems"

methods = ["method1", "method2", netopt.variant("method2", discretizer="round-up")]
print(netopt.compare([PROBLEMS / "two-loop.toml", PROBLEMS / "hanoi.toml"], methods))
