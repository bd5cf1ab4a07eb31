"""The methods `method1`, `method2` and `exact`, from section 5 of the paper by Grósz (1978)."""

from netopt.plugin import Method, hookimpl


@hookimpl
def netopt_methods() -> list[Method]:
    return [
        Method(
            "method1",
            continuous=None,
            improver="simplified-enumeration",
            summary="The paper's method 1: the heuristic, then a simplified enumeration.",
        ),
        Method(
            "method2",
            summary="The paper's method 2: a continuous optimum, rounded and then improved.",
        ),
        Method(
            "exact",
            continuous=None,
            improver="implicit-enumeration",
            summary="Method 1 with the full enumeration: a proof, for small problems.",
        ),
    ]
