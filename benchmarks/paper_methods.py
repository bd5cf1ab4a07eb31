"""Measures the costs that the paper's two methods reach on the standard problems.

It also tries variants of method 2, and objectives in which head loss has a price.
"""

from attrs import evolve

import netopt
from benchmarks.common import confirmed_cost, load_problem, parser_with_networks, print_row

NAMES = (
    *("two-loop", "two-reservoir", "bakryan", "new-york", "blacksburg", "hanoi", "goyang"),
    *("fossolo", "pescara", "modena", "balerma", "exeter"),
)
VARIANTS = (
    netopt.variant("method2"),
    netopt.variant("method2", discretizer="round-up"),
    netopt.variant("method2", options={"improver.keep_closer": True}),
)


def cell(problem: netopt.Problem, method: netopt.Method | str) -> tuple[str, netopt.Result]:
    """Run a method. Return its cost as text, marked if the fallback gave it, and its result."""
    result = netopt.design(problem, method)
    return f"{confirmed_cost(problem, result):,.0f}{' ᶠ' * bool(result.step('fallback'))}", result


def with_priced_losses(problem: netopt.Problem, unpriced: netopt.Result) -> netopt.Problem:
    """The problem with a price on head loss, at which that equals `unpriced`'s capital cost."""
    priced = evolve(problem, objective=evolve(problem.objective, head_loss=1.0))
    cost = netopt.evaluate(priced, unpriced.pipes).cost
    assert cost
    return evolve(
        priced, objective=evolve(priced.objective, head_loss=cost.capital / cost.head_loss)
    )


def main() -> None:
    networks = parser_with_networks(__doc__).parse_args().networks
    print("| problem | method 1 | method 2 | round-up | keep_closer | priced: 1 | 2 | s: 1 | 2 |")
    for name in NAMES:
        problem = load_problem(name, networks)
        text, first = cell(problem, "method1")
        texts, second = zip(*(cell(problem, method) for method in VARIANTS), strict=True)
        priced = with_priced_losses(problem, first)
        both = [cell(priced, m)[0] if name != "exeter" else "" for m in ("method1", "method2")]
        print_row(name, text, *texts, *both, f"{first.seconds:.1f}", f"{second[0].seconds:.1f}")


if __name__ == "__main__":
    main()
