"""What the price reader does not understand it does not guess, and users can say it outright."""

import re
import shlex
import shutil

import pytest
from hypothesis import example, given, settings

import netopt
from netopt.model import Decision, Limits
from tests.commands import netopt_command
from tests.mutations import mutated
from tests.price_lists import NETWORK, PRICES, sizes_in
from tests.samples import write

STICKS = "OD (mm);SDR;Length (m);Price each\n110;11;6;1.250,5\n160;17;12;3000"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("stick.csv", [100, 20, 150, 40, 200, 60]),
        ("unit-column.csv", [100, 20, 150, 40, 200, 60]),
        ("actual-id.csv", [90, 20, 130.8, 40, 163.6, 60]),
        ("outside-and-wall.csv", [90, 20, 130.8, 40, 163.6, 60]),
        ("nominal-and-interior.csv", [90, 20, 130.8, 40]),
        ("per-mtr.csv", [100, 20, 150, 40]),
        ("portuguese.csv", [100, 20.5, 150, 40.5]),
        ("inch-fractions.csv", [38.1, 1.2 / 0.3048, 50.8, 1.8 / 0.3048, 63.5, 2.9 / 0.3048]),
    ],
)
def test_suppliers_lists_are_read(name, expected):
    assert sizes_in(PRICES / name) == pytest.approx(expected)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        "Diameter (mm),Price per m\n90,20",
        "Innendurchmesser [mm];Preis je 100 m\n90;2000",
        "Außendurchmesser (mm);Wanddicke (mm);Preis €/m\n110;10;20",
        "Diamètre extérieur (mm);Épaisseur (mm);Prix par barre de 6 m\n110;10;120",
        "Diámetro exterior (mm);SDR;Precio por metro\n110;11;20",
        "Diâmetro interno (mm);Preço por vara de 6 m\n90;120",
        "Diametro interno (mm);Prezzo al metro\n90;20",
        "Belső átmérő (mm);Egységár (Ft/fm)\n90;20",
        "Ø ext;Ép.;Prix;Unité\n110;10;120;barre de 6 m",
        "da x s;Preis/m\n110 x 10,0;20",
        "Diameter (mm),Price,Notes\n90,120,per 6 m stick",
        "Diameter (mm),Supply,Laying,Total cost\n90,12,8,20",
        "Diameter (mm),Price per metre (sold in 6 m lengths)\n90,20",
        "Size,Price/m\n110 x 10,20",
        "OD (mm),Description,Price/m\n110,PE100 SDR11,20",
        "Diameter (mm),Length (m),Price each\n90,6,120",
        "Diameter (mm),Price,Unit\n90,2000,100 m",
        "All prices per 100 m\nDiameter (mm),Price\n90,2000",
        "Diameter (mm),Price\n90,2000\nPrices are per 100 m",
        "Diameter (mm),Price\n90,120 / 6 m",
        "Diameter (mm),Price 2026 (EUR/m)\n90,20",
    ],
)
def test_all_that_is_said_of_a_bore_and_a_price_is_used(tmp_path, content):
    assert sizes_in(write(tmp_path / "prices.csv", content)) == pytest.approx([90, 20])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Diameter,Price per bundle\n90,20", "'per bundle' is not understood"),
        ("Diameter,Price,Unit\n90,20,kg", "weight"),
        ("Diameter,Price,Unit\n90,20,pcs", "length is not given"),
        ("Diameter,Price per m,Unit\n90,20,100 m", "do not agree"),
        ("Diameter,Length (m),Price\n90,6,120", "may be for the 'Length"),
        ("Diameter,Price,Notes\n90,2.5,per kg", "weight"),
        ("DN;Preis;PE;ME\n200;2000;100;m", "'PE' may be the length"),
        ("Diameter,Wall,Price\n110,10,20", "may be the inside or"),
        ("Diameter,Clear,Price\n110,90,20\n160,131,40", "could each be the inside diameter"),
        ("Diameter,Price,Roughness (mm)\n90,20,0.1", "not Darcy-Weisbach"),
    ],
)
def test_what_is_left_open_is_refused_with_a_way_out(tmp_path, content, cause):
    with pytest.raises(netopt.InputError, match=f"(?s)prices.csv, line .*{cause}.*or as a flag"):
        sizes_in(write(tmp_path / "prices.csv", content))


@pytest.mark.parametrize(
    ("name", "cause"),
    [("per-kg.csv", "line 2: .*weight"), ("formula-row.xlsx", "line 3: .*never calculated")],
)
def test_a_row_without_a_price_per_length_is_named(name, cause):
    with pytest.raises(netopt.InputError, match=cause):
        sizes_in(PRICES / name)


@pytest.mark.parametrize(
    ("name", "network", "cause"),
    [
        ("c-factor.csv", "net-dw.inp", "loss law"),
        ("roughness-in-mm.csv", "net.inp", "loss law"),
        ("two-sheets.xlsx", "net.inp", "'PN6', 'PN16'"),
        ("two-materials.csv", "net.inp", "listed twice"),
    ],
)
@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
def test_the_lines_that_a_refusal_prints_settle_it(tmp_path, name, network, cause):
    for file in (name, network):
        shutil.copy(PRICES / file, tmp_path)
    command = ["design", tmp_path / network, "--catalog", tmp_path / name, "--min-pressure", 1]
    command += ["--method", "method1", "--out", tmp_path / "out"]
    refusal = netopt_command(*command)
    assert refusal.exit_code == 2
    assert cause in refusal.stderr
    for flag in re.findall("or as a flag: +(.*)", refusal.stderr):
        assert f"Price list      {name}" in netopt_command(*command, *shlex.split(flag)).stdout
    keys = re.findall("problem file's catalog: +(.*)", refusal.stderr)
    assert keys
    for key in keys:
        text = f'format = 1\nnetwork = "{network}"\n[limits]\nmin_pressure = 1\n[[decisions]]\npipes = "all"\n'
        text += f'actions = ["new"]\ncatalog = "pe"\n[catalogs.pe]\nfile = "{name}"\n{key}\n'
        assert netopt.read_problem(write(tmp_path / "net.toml", text)).decisions[0].catalog.sizes


@settings(max_examples=300)
@given(content=mutated(STICKS))
@example(content=STICKS.replace(";6;", ";0 m;"))
@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
def test_a_mutated_list_of_sticks_is_read_or_refused_clearly(tmp_path, content):
    try:
        assert min(sizes_in(write(tmp_path / "prices.csv", content))) >= 0
    except netopt.InputError as error:
        assert all(fault.line for fault in error.faults)


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
def test_python_says_it_outright_too(tmp_path):
    path = write(tmp_path / "prices.csv", "kind,a,b\nPE,90,120\nPVC,90,150\nPE,130,240")
    layout = {"columns": {"diameter": "a", "cost": 3}, "rows": {"kind": "PE"}, "price_per": "6 m"}
    assert sizes_in(path, **layout) == pytest.approx([90, 20, 130, 40])


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
def test_a_size_has_its_trade_label(tmp_path):
    path = write(tmp_path / "p.csv", "DN,Material,PN,Price\n110,PE100,10,20")
    assert netopt.read_catalog(path, NETWORK).sizes[0].label == "DN 110 PE100 PN 10"


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
def test_two_products_of_one_bore_keep_their_labels_through_a_design(tmp_path):
    path = write(
        tmp_path / "p.csv", "Name,Diameter,Roughness,Price\nPVC <200>,200,150,60\nIron,200,120,65"
    )
    catalog = netopt.read_catalog(path, NETWORK, columns={"label": "Name"})
    decision = Decision([pipe.id for pipe in NETWORK.pipes], catalog)
    netopt.design(problem := netopt.Problem(NETWORK, [decision], Limits(min_pressure=20))).save(
        tmp_path
    )
    result = netopt.read_result(tmp_path, problem)
    assert {choice.label for choice in result.pipes.values()} == {"PVC <200>"}
    assert "PVC <200>" in (tmp_path / "pipes.csv").read_text("utf-8")
    assert "PVC &lt;200&gt;" in (tmp_path / "report.html").read_text("utf-8")


def test_a_long_list_is_refused_before_its_end_is_read(tmp_path):
    rows = "".join(f"{100 + n},1\n" for n in range(5000))
    with pytest.raises(netopt.InputError, match="limit of 200 sizes") as refusal:
        sizes_in(write(tmp_path / "prices.csv", f"diameter,cost\n1,none\n{rows}"))
    assert "none" not in str(refusal.value)


def test_a_column_of_units_is_ignored_if_the_user_says_so(tmp_path):
    path = write(tmp_path / "prices.csv", "DN,Price,Unit\n100,2000,100 m")
    assert sizes_in(path) == [100, 20]
    assert sizes_in(path, columns={"per": "none"}) == [100, 2000]
