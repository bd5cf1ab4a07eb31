"""The files that go to a client: the numbered map, the workbook and the map for a GIS."""

import csv
import json
import re

import openpyxl
import pytest
from attrs import evolve

import netopt
from netopt.model import Loading
from tests.samples import HILLSIDE, SMALL_INP, SMALL_TOML, series, small_problem_file

TITLE_BLOCK = {"project": "Phase <2>", "client": "=Water & Co", "revision": "B"}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    problem = evolve(netopt.read_problem(HILLSIDE), crs="EPSG:32632", title_block=TITLE_BLOCK)
    result = netopt.design(problem, jobs=1, max_evaluations=3000)
    folder = tmp_path_factory.mktemp("hillside")
    result.save(folder)
    return result, folder


def text(path):
    return path.read_text(encoding="utf-8-sig")


def test_the_map_for_a_gis_is_in_degrees_and_has_the_nodes(saved):
    """The degrees are from the series of Krüger for UTM zone 32, whose meridian is at 9° east."""
    collection = json.loads(text(saved[1] / "design.geojson"))
    features = {own["properties"]["id"]: own["geometry"] for own in collection["features"]}
    assert features["J00"]["coordinates"] == pytest.approx([9.16323, 46.99024], abs=2e-5)
    assert features["P0"]["type"] == "LineString" and "coordinate_system" not in collection


def test_without_a_crs_the_map_says_whose_coordinates_it_has(tmp_path):
    netopt.design(small_problem_file(tmp_path), "method1").save(tmp_path / "out")
    collection = json.loads(text(tmp_path / "out" / "design.geojson"))
    assert "the network file's own" in collection["coordinate_system"]


def test_a_work_has_one_number_in_every_file(saved):
    folder = saved[1]
    rows = list(csv.DictReader(text(folder / "works.csv").splitlines()))
    numbers = {row["pipe"]: int(row["number"]) for row in rows}
    assert sorted(numbers.values()) == list(range(1, 41))
    features = [
        own["properties"] for own in json.loads(text(folder / "design.geojson"))["features"]
    ]
    assert {own["id"]: own["work"] for own in features if own["type"] == "pipe"} == numbers
    listed = re.findall(
        r'<td class="figure">(\d+)</td><td class="id">(\w+)', text(folder / "report.html")
    )
    assert {pipe: int(number) for number, pipe in listed} == numbers
    assert all(row["reason"] and "not checked" not in row["reason"] for row in rows)


def test_the_first_page_is_for_the_client(saved):
    first, _, rest = text(saved[1] / "report.html").partition("Schedule of works")
    assert "Phase &lt;2&gt;" in first and "=Water &amp; Co" in first
    assert "solves" not in first and "solves" in rest.partition("Appendix")[2]


def test_the_bill_gives_supply_and_laying_as_numbers(saved):
    result, folder = saved
    header, *rows, total = openpyxl.load_workbook(folder / "works.xlsx").worksheets[1].values
    columns = {name.split()[0]: own for name, *own in zip(header, *rows, strict=True)}
    assert total[-1] == pytest.approx(result.cost.total)
    lengths = {pipe.id: pipe.length for pipe in result.network.pipes}
    laying = 45 * sum(lengths.values()) + (140 - 45) * lengths["P0"]
    assert sum(columns["laying"]) == pytest.approx(laying)
    assert sum(columns["supply"]) == pytest.approx(result.cost.total - laying)


def test_users_text_is_no_formula_in_the_workbook(tmp_path):
    path = small_problem_file(tmp_path, SMALL_TOML, SMALL_INP.replace("p1", "=1+1"))
    netopt.design(path, "method1").save(tmp_path / "out")
    sheet = openpyxl.load_workbook(tmp_path / "out" / "works.xlsx").worksheets[0]
    assert [cell.data_type for row in sheet for cell in row if cell.value == "=1+1"] == ["s"]


def test_a_period_gives_the_volumes_of_its_sources():
    problem = series([100], [0.01], 50, loadings=[Loading("days", hours=48)])
    sources = netopt.evaluate(problem, {"P0": 0.2}).envelopes["days"].sources
    assert sources["R"] == pytest.approx((864, 0))
