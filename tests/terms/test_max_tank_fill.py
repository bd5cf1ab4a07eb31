import pytest

import netopt
from tests.samples import tower_problem

# The tower's levels run from 0.5 to 6, it starts at 3, and its pump stops at 5.2.
LARGE = dict.fromkeys(["main", "ab", "bc", "ad", "dc", "riser", "spur"], 0.2)


def day(folder, limits):
    return tower_problem(folder, f"[[loadings]]\nhours = 24\nlimits = {{ {limits} }}\n")


@pytest.mark.parametrize(
    ("limits", "ceiling"),
    [
        ("max_tank_fill = 0.8", 4.9),
        ("max_tank_fill = 0.2", 3.0),
        ("max_tank_fill = 0.99, max_tank_fill_at = { T = 0.6 }", 3.8),
        ("max_tank_fill_at = { T = 0.6 }, exempt = ['T']", 3.8),
        ("max_tank_fill = 0.9", None),
        ("max_tank_fill = 0.2, exempt = ['T']", None),
    ],
)
def test_a_tank_stays_under_its_share_or_its_start(tmp_path, limits, ceiling):
    result = netopt.evaluate(day(tmp_path, limits), LARGE)
    found = [(m.at, m.value, m.bound) for m in result.misses if m.limit == "max_tank_fill"]
    expected = [("T", pytest.approx(5.2, abs=1e-3), pytest.approx(ceiling))] if ceiling else []
    assert found == expected


def test_a_design_keeps_to_it(tmp_path):
    free, held = (
        netopt.design(day(tmp_path, limits), max_evaluations=10_000, jobs=1)
        for limits in ("max_tank_drop = 0.5", "max_tank_drop = 0.5, max_tank_fill = 0.7")
    )
    highest = [
        max(case.levels["T"] for case in own.envelopes["loading 1"].cases) for own in (free, held)
    ]
    assert held.feasible and highest[1] <= 4.35 < highest[0]


def test_it_must_be_a_share(tmp_path):
    with pytest.raises(netopt.InputError, match=r"line 17: .*max_tank_fill must be a share"):
        netopt.read_problem(day(tmp_path, "max_tank_fill = 99"))
