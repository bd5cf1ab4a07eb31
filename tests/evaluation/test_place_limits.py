"""Limits of single pipes, tanks and junctions."""

import attrs
import pytest

import netopt
from netopt.model import Limits
from tests.samples import ALL_KEPT, SLOW_DRAIN_TOML, slow_drain, write


def missed(tmp_path, period="hours = 24", **limits):
    problem = netopt.read_problem(slow_drain(tmp_path, period))
    result = netopt.evaluate(
        attrs.evolve(problem, limits=Limits(max_tank_drop=1, **limits)), ALL_KEPT
    )
    return {(miss.limit, miss.at) for miss in result.misses}


def test_a_pipe_or_a_tank_may_have_a_limit_of_its_own(tmp_path):
    assert missed(tmp_path, max_velocity=0.5) == {("max_velocity", "rising")}
    assert missed(tmp_path, max_velocity=0.5, max_velocity_at={"rising": 2}) == set()
    assert missed(tmp_path, max_velocity_at={"main": 0.1}) == {("max_velocity", "main")}
    assert missed(tmp_path, min_tank_fill=0.9) == {("min_tank_fill", "T")}
    assert missed(tmp_path, min_tank_fill=0.9, min_tank_fill_at={"T": 0.2}) == set()
    assert missed(tmp_path, exempt=["T"], min_tank_fill_at={"T": 0.9}) == {("min_tank_fill", "T")}


def test_only_the_junctions_that_may_be_cut_off_are_excused(tmp_path):
    closed = 'hours = 2\nclosed = ["main"]'
    assert missed(tmp_path, closed, exempt=["A", "B"]) == {("supply", "A"), ("supply", "B")}
    assert missed(tmp_path, closed, may_be_cut_off=["A"]) == {("supply", "B")}
    assert missed(tmp_path, closed, may_be_cut_off=["A", "B"]) == set()


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("max_velocity_at = { T = 2 }", "there is no pipe 'T'"),
        ("max_velocity_at = { main = 0 }", "main must be"),
        ("min_tank_fill_at = { A = 0.1 }", "there is no tank 'A'"),
        ("min_tank_fill_at = { T = 5 }", "T must be"),
        ('may_be_cut_off = ["T"]', "there is no junction 'T'"),
    ],
)
def test_a_wrong_limit_of_a_place_is_refused_with_its_line(tmp_path, entry, cause):
    path = slow_drain(tmp_path)
    text = SLOW_DRAIN_TOML.replace("[limits]", f"[limits]\n{entry}")
    with pytest.raises(
        netopt.InputError, match=f"line {text.splitlines().index(entry) + 1}: .*{cause}"
    ):
        netopt.read_problem(write(path, text))


def test_a_junction_that_may_be_cut_off_does_not_spoil_the_resilience(tmp_path):
    problem = netopt.read_problem(slow_drain(tmp_path, 'closed = ["spur"]'))
    limits = Limits(min_pressure=10, exempt=["B"], may_be_cut_off=["B"])
    result = netopt.evaluate(attrs.evolve(problem, limits=limits), ALL_KEPT)
    assert result.feasible and result.loadings["service"].cut_off == ("B",)
    assert 0 < result.measures["resilience"] < 1
