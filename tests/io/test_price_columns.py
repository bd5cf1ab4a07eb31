"""No column of a price list is dropped in silence, and a label is one to order by."""

import pytest

import netopt
from netopt.evaluation.designs.options import has_grown_from
from tests.commands import netopt_command
from tests.price_lists import NETWORK, PRICES, sizes_in
from tests.samples import write

SIZES = [90, 20, 130.8, 40]


def catalog_of(tmp_path, content, **layout):
    return netopt.read_catalog(write(tmp_path / "prices.csv", content), NETWORK, **layout)


def test_a_roughness_under_a_short_header_is_used(tmp_path):
    flags = ["--min-pressure", 20, "--catalog", PRICES / "rug-column.csv", "--method", "exact"]
    ran = netopt_command("design", PRICES / "tiny.inp", *flags, "--jobs", 1, "--out", tmp_path)
    assert "roughness from 'Rug'" in ran.stdout and "not used" not in ran.stdout + ran.stderr
    pressure = netopt.read_result(tmp_path).loadings["base"].pressure
    assert pressure["B"] == pytest.approx(22.10, abs=0.005)


@pytest.mark.parametrize(
    "header", ["Ruwheid", "Discount", "Weight (kg/m)", "CO2", "Laying A;Laying B"]
)
def test_an_unused_column_of_numbers_is_named(tmp_path, header):
    names = header.split(";")
    content = f"Bore;Price;{header}\n90;20{';7' * len(names)}\n130,8;40{';9' * len(names)}"
    with pytest.warns(netopt.InputWarning, match="line 1: the numbers in .* not used") as given:
        assert sizes_in(write(tmp_path / "prices.csv", content)) == pytest.approx(SIZES)
    assert all(f"'{name}'" in str(given[0].message) for name in names)


@pytest.mark.parametrize("cells", [("", "130"), ("0", "-4"), ("5%", "7 %")])
def test_a_sparse_or_signed_column_is_named_too(tmp_path, cells):
    with pytest.warns(netopt.InputWarning, match="the numbers in 'X' are not used"):
        catalog_of(tmp_path, "Bore,Price,X\n90,20,{}\n130.8,40,{}".format(*cells))


def test_columns_that_cannot_matter_are_named_in_the_reading_alone(tmp_path):
    content = "Code,Bore,Wall,List price,Net price\n4711,90,10,25,20"
    reading = catalog_of(tmp_path, content, columns={"cost": "Net price"}).reading
    assert reading.endswith("not used: 'Code', 'Wall', 'List price'")


def test_bores_in_metres_are_refused_with_advice_that_works():
    path = PRICES / "bore-in-metres-no-header.csv"
    with pytest.raises(netopt.InputError, match=r'(?s)look like metres.*"diameter=3 \(m\)"'):
        sizes_in(path, columns={"diameter": 3, "cost": 4})
    with pytest.warns(netopt.InputWarning, match="'column 2', 'column 5' are not used"):
        sizes = sizes_in(path, columns={"diameter": "3 (m)", "cost": 4})
    assert sizes[::2] == pytest.approx([53, 56, 78, 82, 101, 105])


def test_a_label_in_an_older_result_still_names_its_product():
    assert has_grown_from("16 in DIP PC350", "DN 16 Pressure class (psi) 350 350 psi")
    assert not has_grown_from("DN 150 PN16", "PN10")
    assert not has_grown_from("DN 150 PE", "DN 150 PVC")


def test_labels_keep_the_material():
    labels = [size.label for size in netopt.read_catalog(PRICES / "materials.csv", NETWORK).sizes]
    assert labels[:3] == [
        "6 in PVC C900 DR18 235 psi",
        "6 in PVC C900 DR25 165 psi",
        "6 in DIP PC350",
    ]
    assert labels[-1] == "16 in DIP PC350"


@pytest.mark.parametrize(
    ("content", "label"),
    [
        ("Name,Material,DN,Bore,Price\nAqua,PE100,110,90,20", "Aqua DN 110 PE100"),
        ("Name,Material,OD,Bore,Price\nPE100 110 mm,PE100,110,90,20", "PE100 110 mm"),
        ("Soort,DN,Bore,Pressure (bar),Price\nPVC-O,110,90,16,20", "DN 110 PVC-O 16 bar"),
        ("Material,OD,Wall,Price\nPE100,110,10,20", "OD 110 PE100"),
    ],
)
def test_a_label_says_each_thing_once(tmp_path, content, label):
    assert catalog_of(tmp_path, content).sizes[0].label == label


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("Bore,Price,Laying\n90,12,8", {}),
        ("Bore,Supply,Installation cost\n90,12,8", {}),
        ("Bore,Material cost,Labour cost\n90,12,8", {}),
        ("Bore,Price excl. laying,Laying\n90,12,8", {}),
        ("Bore,Price incl. VAT,Laying\n90,12,8", {}),
        ("Di;Preis je 6 m;Verlegung €/m\n90;72;8", {}),
        ("Dint;Fourniture (€/ml);Pose (€/ml)\n90;12;8", {}),
        ("Bore,Price,Aanleg\n90,12,8", {"laying": "Aanleg"}),
        ("Bore,Price,Laying\n90,20,8", {"laying": "none"}),
        ("Bore,Pipe,Laying,Price\n90,12,8,20", {}),
        ("Bore,Installation cost\n90,20", {}),
        ("Dint;Prix fourniture et pose\n90;20", {}),
        ("Bore,Supply cost,Laying cost,Total cost\n90,12,8,20", {"cost": "Total cost"}),
        ("Bore,Supply cost,Laying cost,Total cost\n90,12,8,20", {"cost": "Supply cost"}),
    ],
)
def test_laying_is_paid_once(tmp_path, content, columns):
    path = write(tmp_path / "prices.csv", content)
    assert sizes_in(path, columns=columns) == pytest.approx([90, 20])


@pytest.mark.parametrize(
    "content",
    ["Bore,Price per 6 m,Laying\n90,72,8", "Bore,Price,Laying\n90,12,8\n100,14,9\n150,20,"],
)
def test_unclear_laying_is_refused(tmp_path, content):
    with pytest.raises(netopt.InputError, match=r"(?s)line \d: 'Laying': .*laying=none"):
        catalog_of(tmp_path, content)


@pytest.mark.parametrize(
    "content",
    [
        "diameter cost\n90 20\n130.8 40",
        "Bore (mm) Price (EUR/m)\n90 20,0\n130,8 40,0",
        "Inner diameter Price per m\n90 mm 20 €\n130.8 mm 40 €",
        "# bore price\r\n 90.0 20\r\n130.8 40\r\n",
        "Bore  C\tPrice\n90  140\t20\n130.8  140\t40",
        ";Bore  Price\n90     20\n130.8  40",
        "Pipes, 2026\n\nProduct name   Price\n------------   -----\nPE 110x10,0    20\nPE 160x14,6    40\nPrices exclude tax",
        'Name Bore Price\n"PE blue" 90 20\n"PE black" 130.8 40',
        "Size Bore Price\nDN 110 90 2000\nDN 160 130.8 4000\nPrices are per 100 m",
        "Bore    Price/100 m\n90      2 000,00\n130,8   4 000,00",
    ],
)
def test_columns_may_be_set_apart_by_spaces(tmp_path, content):
    assert sizes_in(write(tmp_path / "prices.txt", content)) == pytest.approx(SIZES)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Bore C Price\n90 140 20\n100 30\n150 140 40", "line 3: this row does not have 3 cells"),
        ("90 20\n130,8 40", "line 1: it has no header row"),
        ("Clear bore Price Weight\n90 20 3\n130.8 40 6", "no header row"),
    ],
)
def test_spaces_never_shift_a_column(tmp_path, content, cause):
    with pytest.raises(netopt.InputError, match=cause):
        catalog_of(tmp_path, content)
