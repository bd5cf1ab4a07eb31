"""Pressure ratings are read from a price list, in the forms in which suppliers give them."""

import pytest
from hypothesis import given, settings

import netopt
from tests.mutations import mutated
from tests.price_lists import NETWORK, PRICES, sizes_in
from tests.samples import write

BAR = 10.197


def bars(path, **layout):
    sizes = netopt.read_catalog(path, NETWORK, **layout).sizes
    return [size.max_pressure and round(size.max_pressure / BAR, 1) for size in sizes]


@pytest.mark.parametrize(
    "content",
    [
        "diameter,PN,cost\n100,10,20\n100,16,28",
        "diameter,Class,cost\n100,PN10,20\n100,PN 16,28",
        "diameter,Pressure (bar),cost\n100,10,20\n100,16,28",
        "diameter,Rating (psi),cost\n100,145,20\n100,232,28",
        "diameter,Rating (kPa),cost\n100,1000,20\n100,1600,28",
        "diameter,Rating (MPa),cost\n100,1,20\n100,1.6,28",
        "diameter,Price PN10,Price PN16\n100,20,28",
        "diameter,Price PN6,Price PN10,Price PN16\n100,-,20,28",
        "Description,diameter,cost\nPE 10 bar,100,20\nPE 16 bar,100,28",
    ],
)
def test_each_form_gives_the_same_ratings(tmp_path, content):
    assert bars(write(tmp_path / "prices.csv", content)) == [10, 16]


def test_a_trade_list_is_read_with_no_flag():
    with pytest.warns(netopt.InputWarning, match="line 13: the price is 'POA'"):
        sizes = netopt.read_catalog(PRICES / "two-classes.csv", NETWORK).sizes
    assert {round(size.max_pressure / BAR) for size in sizes} == {10, 16}
    assert (sizes[0].diameter, sizes[0].cost) == pytest.approx((0.0514, 6.05))


def test_a_size_that_a_class_lacks_is_left_out_with_a_warning(tmp_path):
    path = write(tmp_path / "prices.csv", "diameter,Price PN10,Price PN16\n100,20,28\n150,40,")
    with pytest.warns(netopt.InputWarning, match="line 3: there is no price"):
        assert sorted(bars(path)) == [10, 10, 16]


def test_one_class_can_be_chosen_and_ratings_can_be_ignored():
    path = PRICES / "class-columns.csv"
    assert bars(path, columns={"cost": "Price PN16"}) == [16, 16]
    assert bars(path, columns={"cost": "Price PN16", "rating": "none"}) == [None, None]


def test_an_impossible_rating_is_refused(tmp_path):
    with pytest.raises(netopt.InputError, match=r"line 2: .*is not one pressure rating"):
        bars(write(tmp_path / "prices.csv", "diameter,PN,cost\n100,1600,20"))


WALLS = "OD,Wall PN10,Wall PN16,Price PN10,Price PN16\n110,6.6,10,20,28"


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (WALLS, {}),
        (WALLS, {"wall": "Wall PN10"}),
        ("Inner diameter PN10,Inner diameter PN16,Price PN10,Price PN16\n96.8,90,20,28", {}),
    ],
)
def test_each_class_gets_its_own_inside_diameter(tmp_path, content, columns):
    path = write(tmp_path / "prices.csv", content)
    assert sizes_in(path, columns=columns) == pytest.approx([90, 28, 96.8, 20])


@pytest.mark.parametrize(
    ("content", "columns", "cause"),
    [
        (WALLS, {"rating": "none"}, "could each be the cost"),
        ("Inner diameter,Price\n100,20", {"diameter": "none"}, "diameters cannot be 'none'"),
    ],
)
def test_columns_that_do_not_fit_together_are_refused(tmp_path, content, columns, cause):
    with pytest.raises(netopt.InputError, match=f"prices.csv, line 1: .*{cause}"):
        sizes_in(write(tmp_path / "prices.csv", content), columns=columns)


def test_a_wall_of_another_class_is_warned_of(tmp_path):
    path = write(tmp_path / "prices.csv", "OD,Wall PN10,Price PN10,Price PN16\n110,6.6,20,28")
    with pytest.warns(netopt.InputWarning, match="line 1: 'Wall PN10' is for one class"):
        sizes_in(path)


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
@settings(max_examples=100)
@given(content=mutated(WALLS) | mutated("DN,Pressure (bar),Class,Price\n100,10,PN10,20"))
def test_a_mutated_list_of_classes_is_read_or_refused_clearly(tmp_path, content):
    try:
        assert sizes_in(write(tmp_path / "prices.csv", content))
    except netopt.InputError as error:
        assert all(fault.file for fault in error.faults)
