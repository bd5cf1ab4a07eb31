"""A time limit leaves room for the report, and the report does not repeat the run's set-up."""

import gc
import io

import openpyxl
from attrs import evolve

import netopt
from netopt.engine.preparation import judge_of
from netopt.evaluation.designs import space_builder
from netopt.io.workbook_writer import workbook_bytes
from tests.samples import TWO_LOOP


def test_a_space_is_built_once_for_its_decisions_and_ends_with_its_network():
    problem = netopt.read_problem(TWO_LOOP)
    space = judge_of(problem).problem.space
    assert judge_of(evolve(problem, measures=())).problem.space.options is space.options
    dearer = evolve(problem, objective=evolve(problem.objective, capital=2.0))
    assert (judge_of(dearer).problem.space.costs == 2 * space.costs).all()
    fewer = evolve(dearer, decisions=[evolve(problem.decisions[0], pipes=["1"])])
    assert judge_of(fewer).problem.space.pipes == ("1",)
    key = id(problem.network)
    del problem, dearer, fewer
    gc.collect()
    assert key not in space_builder._latest


def test_a_workbook_gives_back_its_values():
    rows = [(" <a> & ő\n", 1.25, None), ("=1\x07", 10**12, -1e-9)]
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes({"A & B": ("xyz", rows)})))
    sheet = book["A & B"]
    assert list(sheet.values) == [("x", "y", "z"), rows[0], ("=1\ufffd", 10**12, -1e-9)]
    assert (sheet.freeze_panes, sheet["A1"].font.b, sheet["A3"].quotePrefix) == ("A2", True, True)
