"""The first design of `auto`."""

import numpy as np
import pytest

from benchmarks.grids import street_grid
from netopt.testing import run_of
from netopt_plugins.auto.mains_routing import router, strategy


@pytest.mark.parametrize(("many_links", "is_crude"), [(0, False), (10**6, True)])
def test_a_large_network_gets_only_the_pipes_that_a_near_miss_needs(
    monkeypatch, many_links, is_crude
):
    run = run_of(street_grid(900))
    space, construct = run.space, strategy.MainsRouting().construct
    good = construct(run, None)
    near_miss, mains = good.copy(), np.argsort(good)[-2:]
    near_miss[mains] -= 2
    assert not run.evaluate(near_miss).feasible

    monkeypatch.setattr(router.Router, "route", lambda *_: near_miss)
    monkeypatch.setattr(strategy, "_MANY_LINKS", many_links)
    found = construct(run_of(run.problem), None)
    enlarged = np.count_nonzero(found > near_miss) / np.count_nonzero(near_miss > space.cheapest)
    assert run.evaluate(found).feasible
    assert enlarged >= 1 if is_crude else enlarged < 0.5
