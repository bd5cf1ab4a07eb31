import re
import shutil

import pytest
from attrs import evolve

import netopt
from netopt.experiments.trial import Trial
from netopt.model import Limits
from tests.samples import HILL_TOWN, SMALL_INP, SMALL_TOML, small_problem_file

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    program = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    if program is None:
        pytest.skip("no Chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a saved page, which must log no error and ask for nothing else."""
    page, errors, requests = browser.new_page(viewport={"width": 1200, "height": 1400}), [], []
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))

    def open_last(paths):
        page.goto(paths[-1].as_uri())
        return page

    yield open_last
    assert (errors, requests) == ([], [page.url])
    page.close()


def point_at(page, selector):
    box = page.locator(selector).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    return page.inner_text("#tip")


def test_the_maps_controls_work(visit, tmp_path):
    result = netopt.design(HILL_TOWN, "method1")
    page = visit(result.save(tmp_path))
    assert f"{round(result.cost.total, -3):,.0f} EUR" in page.inner_text(".answer")
    school, shades = [j.id for j in result.network.junctions].index("School"), []
    for loading, envelope in result.envelopes.items():
        page.select_option("#loading", loading)
        least, tip = (
            envelope.min_pressure["School"],
            point_at(page, f'#junctions [data-node="{school}"]'),
        )
        assert f"least pressure {least.value:.5g} m ({least.case})" in tip
        assert ("pressure during a fire here" in tip) == (loading == "fire")
        shades.append(page.inner_html("#junctions"))
    assert shades[0] != shades[1]

    def view():
        return [float(x) for x in page.get_attribute("#map", "viewBox").split()]

    whole = view()
    page.click("#zoom-in")
    assert view()[2] < whole[2]
    point_at(page, "#map")
    zoomed = view()
    page.mouse.down()
    box = page.locator("#map").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 4, box["y"] + box["height"] / 2)
    page.mouse.up()
    assert view()[0] > zoomed[0]
    page.click("#zoom-reset")
    assert view() == whole


def test_in_print_the_summary_is_one_page_and_no_id_breaks(visit, tmp_path):
    inp = re.sub(r"\bC\b", "C-of-the-long-lane/7", SMALL_INP)
    problem = small_problem_file(tmp_path, SMALL_TOML.replace("30", "45"), inp)
    page = visit(netopt.design(problem, "method1").save(tmp_path / "out"))
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 690, "height": 1020})  # A4, less its margins
    assert page.locator(".summary").bounding_box()["height"] < 1020
    ids = page.locator("span.id", has_text="long-lane")
    assert ids.count() > 2 and set(
        ids.evaluate_all("all => all.map(e => e.getClientRects().length)")
    ) == {1}


def test_without_a_design_the_map_shows_where_it_fails(visit, tmp_path):
    problem = netopt.read_problem(small_problem_file(tmp_path))
    result = netopt.design(
        evolve(problem, limits=Limits(min_pressure=45, max_velocity=1)), "method1"
    )
    page = visit(result.save(tmp_path / "out"))
    assert "No feasible design" in page.inner_text(".answer")
    assert (
        page.locator("#junctions .n0").count()
        == sum(m.limit == "min_pressure" for m in result.misses)
        > 0
    )
    assert (
        page.get_attribute("#halos", "d").count("M")
        == sum(m.limit == "max_velocity" for m in result.misses)
        > 0
    )


def test_users_text_stays_text(visit, tmp_path):
    markup = "</script><b>x"
    problem = small_problem_file(
        tmp_path, f'name = "{markup}"\n' + SMALL_TOML, SMALL_INP.replace("Bé", markup)
    )
    page = visit(netopt.design(problem, "method1").save(tmp_path / "out"))
    assert page.inner_text("h1") == markup and markup in point_at(
        page, '#junctions [data-node="1"]'
    )
    assert page.locator("b").count() == 0 and "\npressure " in page.inner_text("#tip")


def test_the_comparison_page(visit, tmp_path):
    result = netopt.design(small_problem_file(tmp_path), "method1")
    runs = (Trial("<b>town", "<b>one", 0, result), Trial("<b>town", "two", 0, None, "<b>broke"))
    page = visit(netopt.Comparison(runs).save(tmp_path / "out"))
    assert page.locator("svg.chart").count() == 2 and page.locator("b").count() == 0
    assert "<b>broke" in page.inner_text("main") and "<b>one" in page.inner_text("table")


def test_picking_a_point_of_the_front_shows_what_differs(visit, tmp_path):
    marked = SMALL_INP.replace("p4", "<b>p4")
    front = netopt.front(small_problem_file(tmp_path, SMALL_TOML, marked), max_evaluations=600)
    page = visit(front.save(tmp_path / "out"))
    assert page.inner_text("#heading").startswith(f"Design {front.knee + 1}:")
    box = page.locator("#front").bounding_box()
    page.mouse.click(box["x"] + box["width"] - 40, box["y"] + 5)
    cheapest, dearest = front.choices(0), front.choices(-1)
    differing = [pipe for pipe in cheapest if cheapest[pipe] != dearest[pipe]]
    assert page.locator("#differences td:first-child").all_inner_texts() == differing
    assert "<b>p4" in differing and page.get_attribute("#more", "d").count("M") == len(differing)
    assert page.inner_text("#flag") == f"--pick {len(front)}"
    page.keyboard.press("ArrowLeft")
    assert f"{front.costs[-2]:,.2f}" in page.inner_text("#heading")
    page.click("#to-cheapest")
    assert page.locator("#differences tr").count() == 0 and not page.get_attribute("#more", "d")
