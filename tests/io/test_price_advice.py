"""A price list is read, or its refusal names the true cause and gives advice that works."""

import re
import shlex
import tomllib
import warnings

import openpyxl
import pytest

import netopt
from tests.commands import netopt_command
from tests.price_lists import PRICES, sizes_in
from tests.samples import write

SIZES = [90, 20, 130.8, 40, 163.6, 60]


def design(path, out, *flags):
    command = ["design", PRICES / "net.inp", "--catalog", path, "--min-pressure", 20]
    return netopt_command(*command, "--method", "exact", "--jobs", 1, "--out", out, *flags)


def design_as_advised(path, out):
    """Add the first flags of each refusal, until the list is read."""
    flags = []
    for _ in range(3):
        if (ran := design(path, out, *flags)).exit_code != 2:
            break
        flags += shlex.split(re.search("or as a flag: +(.*)", ran.stderr)[1])
    assert ran.exit_code == 0, ran.stderr
    return ran


@pytest.mark.parametrize("name", ["por-tubo.csv", "d-int.csv"])
def test_usual_words_need_no_flags(tmp_path, name):
    assert design(PRICES / name, tmp_path).exit_code == 0
    assert netopt.read_result(tmp_path).cost.total == pytest.approx(84_000)


def test_unknown_prices_are_blamed_and_a_plastic_dn_gets_a_warning(tmp_path):
    cause = design(PRICES / "nominal-pe.csv", tmp_path).stderr.splitlines()[0]
    assert "price" in cause.partition("line 1")[2] and "diameter" not in cause
    ran = design_as_advised(PRICES / "nominal-pe.csv", tmp_path)
    assert "prices from 'total_xof_per_m'" in ran.stdout
    assert "DN is the outside" in ran.stderr


def test_a_list_without_a_header_is_read_once_its_columns_are_named(tmp_path):
    path = PRICES / "no-header.csv"
    assert "no header row" in design(path, tmp_path).stderr
    assert "inside diameters from 'column 1'" in design_as_advised(path, tmp_path).stdout
    columns = {"diameter": 1, "cost": 2}
    assert sizes_in(path, columns=columns) == pytest.approx([80, 20, 100, 27, 150, 41])


def test_a_price_on_request_is_left_out_with_a_warning():
    with pytest.warns(netopt.InputWarning, match="line 13: the price is 'POA'"):
        assert len(sizes_in(PRICES / "two-classes.csv")) == 2 * 14


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "content",
    [
        "Nom. size,Int. dia. (mm),RRP (£/m)\n110,90,20",
        "O.D. (mm),W.T. (mm),Rate/lin. m\n110,10,20",
        "O.D.,Thk,Price per l.m.\n110,10,20",
        "Art.-Nr.;AD;Wdst.;VK/lfd. m\n4711;110;10;20",
        "DN;Innen-Ø;Preis pro Rohr (6 m)\n110;90;120",
        "NW;d_i [mm];Preis/Stg. 6 m\n110;90;120",
        "Durchm. innen;UVP je m\n90;20",
        "Réf.;Øe;Épaiss.;P.U. HT;Unité\nA1;110;10;20;ml",
        "DN;Dint;PU HT/ml\n110;90;20",
        "D ext.;Ép. (mm);Prix par tuyau de 6 m\n110;10;120",
        "DN;D. int.;P.V.P. €/m.l.\n110;90;20",
        "Ø ext.;Esp.;Long. (m);Precio/tubo\n110;10;6;120",
        "DE (mm);DI (mm);Valor (R$/m)\n110;90;20",
        "DN;Diâm. int.;Compr. (m);Preço por tubo\n110;90;6;120",
        "Ø est.;Spess.;Listino €/mt\n110;10;20",
        "Øi (mm);Prezzo al tubo da 6 m\n90;120",
        "Belső átm. (mm);Listaár (Ft/fm)\n90;20",
        "Külső átm.;Falv. (mm);Nettó ár Ft/m\n110;10;20",
    ],
)
def test_usual_abbreviations_are_read(tmp_path, content):
    assert sizes_in(write(tmp_path / "prices.csv", content)) == pytest.approx([90, 20])


ADVISED = {
    "no header, semicolons": "90;20,0\n130,8;40,0\n163,6;60,0",
    "no header, units in cells": "DN 90,20 €/m\nDN 130.8,40 €/m\nDN 163.6,60 €/m",
    "no header, price first": "$20,90\n$40,130.8\n$60,163.6",
    "no header, a title": "Acme pipes\n\n1,pipe a,90,20\n2,pipe b,130.8,40\n3,pipe c,163.6,60",
    "no header, outside and bore": "110,90,20\n160,130.8,40\n200,163.6,60",
    "dutch": "Buitenmaat (mm);Binnenmaat (mm);Prijs (€)\n110;90;20\n160;130,8;40\n200;163,6;60",
    "dutch, per piece": "Binnenmaat (mm);Lengte (m);Prijs per stuk\n90;6;120\n130,8;6;240\n163,6;12;720",
    "polish": "Lp.;Średnica [mm];Ścianka [mm];Cena zł/m\n1;110;10;20\n2;160;14,6;40\n3;200;18,2;60",
    "czech, a title": "Ceník;2026;\nKód;Světlost (mm);Cena\n70412;90;20\n70455;130,8;40\n70519;163,6;60",
    "turkish, a row of units": "Çap;Et;Fiyat\nmm;mm;TL/m\n110;10;20\n160;14,6;40\n200;18,2;60",
    "swedish, a length": "Innermått (mm);Längd (m);Pris\n90;6;120\n130,8;6;240\n163,6;6;360",
    "indonesian": "Ukuran,Harga/batang (6 m)\n90,120\n130.8,240\n163.6,360",
    "german ep": "Pos;Art.Nr;Di;EP\n1;50012;90;20\n2;50018;130,8;40\n3;50025;163,6;60",
    "russian": "Диаметр;Цена\n90;20\n130,8;40\n163,6;60",
    "a year over the prices": "Bore (mm),2026\n90,20\n130.8,40\n163.6,60",
    "a bare id": "OD,ID,Price\n110,90,20\n160,130.8,40\n200,163.6,60",
    "a total": "Bore,Supply cost,Laying cost,Total cost\n90,12,8,20\n130.8,30,10,40\n163.6,45,15,60",
    "a dollar in a header": "Bore,Price $US,Price $CA\n90,20,27\n130.8,40,54\n163.6,60,81",
    "a length in a name": "Name,Bore,Price\nA coil 50 m,90,1000\nB 6 m,130.8,240\nC 6 m,163.6,360",
    "classes": "Code,Bore,Range,Price\na,90,x,20\nb,130.8,x,40\nc,163.6,x,60\nd,90,y,30",
}


@pytest.mark.filterwarnings("ignore:.*are not used:netopt.InputWarning")
@pytest.mark.parametrize("name", ADVISED)
def test_the_advised_flags_and_keys_give_the_right_sizes(tmp_path, name):
    path, layout = write(tmp_path / "prices.csv", ADVISED[name]), {}
    with pytest.raises(netopt.InputError):
        sizes_in(path)
    for _ in range(3):
        try:
            sizes = sizes_in(path, **layout)
            break
        except netopt.InputError as error:
            layout |= tomllib.loads(re.search("file's catalog: +(.*)", str(error))[1])
    assert sizes == pytest.approx(SIZES, abs=0.01)
    design_as_advised(path, tmp_path / "out")
    assert netopt.read_result(tmp_path / "out").cost.total == pytest.approx(84_000)


def test_a_workbook_without_a_header(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Pipes"], [90, 20], [130.8, 40], [163.6, 60]):
        book.active.append(row)
    book.save(tmp_path / "prices.xlsx")
    design_as_advised(tmp_path / "prices.xlsx", tmp_path)
    assert netopt.read_result(tmp_path).cost.total == pytest.approx(84_000)


@pytest.mark.parametrize(
    ("content", "columns", "cause"),
    [
        ("Diameter,Colour\n90,blue", {}, "no table of diameters and prices"),
        ("Diameter,Weight\n90,3", {}, "no column's values look like prices"),
        ("Diameter,Price\n90,3", {"cost": "Prise"}, "no column 'Prise'; the nearest is 'Price'"),
        ("90,20\n110,30", {"diameter": 1, "cost": 3}, "a number from 1 to 2"),
        (",20\n110,30\n160,40", {"diameter": 1, "cost": 2}, "line 1: the diameter must be"),
        ('2",1.8\n3",2.9\n4",4.4', {}, "diameter: 'column 1'"),
        ("90,x\n110,30\n160,40", {"diameter": 1, "cost": 2}, "line 1: the cost must be"),
    ],
)
def test_a_refusal_names_the_true_cause(tmp_path, content, columns, cause):
    with pytest.raises(netopt.InputError, match=cause):
        sizes_in(write(tmp_path / "prices.csv", content), columns=columns)


@pytest.mark.parametrize(
    ("content", "warns"),
    [
        ("DN,Material,Price\n200,PVC-U,20", True),
        ("Tubería PEAD\nDiámetro;Precio\n90;20", True),
        ("Size,Description,Price\n125,PE100 blue,20", True),
        ("DN,Price\n110,20\n160,40", True),
        ("DN,Material,Price\n200,ductile iron,20", False),
        ("DN,Price\n100,20\n200,40", False),
        ("DN,Bore,Material,Price\n110,90,PE,20", False),
    ],
)
def test_only_a_plastic_pipes_outside_gets_the_warning(tmp_path, content, warns):
    with warnings.catch_warnings(record=True, action="always") as given:
        sizes_in(write(tmp_path / "prices.csv", content))
    assert ["DN is the outside" in str(warning.message) for warning in given] == [True] * warns
