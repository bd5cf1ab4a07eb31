import openpyxl
import pytest
from attrs import evolve
from hypothesis import given, settings

import netopt
from netopt.model import Units
from tests.mutations import mutated
from tests.samples import series, write

NETWORK = series([1], [0], 1).network
SIZES = [0.1, 27.5, 0.15, 40.25, 1.2, 1250.5]
CLEAN = "diameter,cost\n100,27.5\n150,40.25\n1200,1250.5\n"
SAVED_AS = {
    "clean": CLEAN,
    "bom and crlf": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'diameter,cost\n100,"27,5"\n150,"40,25"\n1200,"1.250,5"',
    "excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Pipe prices by diameter, 2026\nValid until May\n\n" + CLEAN,
    "empty rows and columns": ",diameter,cost,\n,,,\n,100,27.5,\n\n,150,40.25,\n,1200,1250.5,\n,,,",
    "remarks": CLEAN + "Prices exclude tax\nTotal,1318.25\n",
    "unsorted, with other columns": "Item,Unit Price,Material,DN\n7,1250.5,steel,1200\n8,27.5,PVC,100\n9,40.25,PVC,150",
    "spellings": CLEAN.replace("diameter,cost", " Pipe_Size (mm) , COST per m "),
    "inner diameter": "Nominal diameter,Inner diameter,Price\n110,100,27.5\n160,150,40.25\n1250,1200,1250.5",
    "units in the header": "Diameter [m],Price (EUR/km)\n0.1,27500\n0.15,40250\n1.2,1250500",
    "units in a row": "Diameter,Price\ncm,EUR/100 m\n10,2750\n15,4025\n120,125050",
    "units in the cells": "size,price\nDN100,27.5 EUR/m\n15 cm,40.25\n1200 mm,1250.5",
    "currency signs": 'diameter,cost\n100,$27.50\n150,$ 40.25\n"1,200","$1,250.50"',
    "continental": "Durchmesser;Preis\n100;27,50 €\n150;40,25 €\n1.200;1.250,50 €".encode("cp1252"),
    "id for inner diameter": "OD (mm),ID (mm),Price\n110,100,27.5\n160,150,40.25\n1250,1200,1250.5",
    "per thousand": 'Diameter,"Price per 1,000 m"\n100,27500\n150,40250\n1200,1250500',
    "per stock length": "Diameter,Price per 2.5 m\n100,68.75\n150,100.625\n1200,3126.25",
    "forints": "Átmérő;Ár (Ft)\n100;27,5 Ft\n150;40,25 Ft\n1200;1250,5 Ft",
    "spaces in thousands": "diameter;cost\n100;27,5\n150;40,25\n1\u00a0200;1\u202f250,5",
    "apostrophes in thousands": CLEAN.replace("1250", "1'250"),
}


@pytest.fixture
def read(tmp_path):
    def flat(content, network=NETWORK, name="prices.csv"):
        path = tmp_path / name if content is None else write(tmp_path / name, content)
        return [
            x
            for size in netopt.read_catalog(path, network).sizes
            for x in (size.diameter, size.cost)
        ]

    return flat


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them(read, form):
    assert read(SAVED_AS[form]) == pytest.approx(SIZES)


def test_a_workbook_with_a_cover_sheet_and_numbers_as_text(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Price list"])
    sheet = book.create_sheet()
    for row in (
        ["Pipes"],
        [],
        ["Diameter (mm)", "Price"],
        [150, 40.25],
        ["100", "27,50 €"],
        [1200, 1250.5],
    ):
        sheet.append(row)
    book.save(tmp_path / "prices.xlsx")
    assert read(None, name="prices.xlsx") == pytest.approx(SIZES)


def test_without_units_the_networks_are_meant(read):
    us = evolve(NETWORK, units=Units("GPM"))
    assert read("diameter,cost\n10,30.48", us) == pytest.approx([0.254, 100])
    assert read("diameter in mm,cost per metre\n254,100", us) == pytest.approx([0.254, 100])
    assert read("Diameter (in),Cost ($/ft)\n10,30.48") == pytest.approx([0.254, 100])


def test_diameters_in_the_wrong_unit_get_a_warning(read):
    with pytest.warns(netopt.InputWarning, match="look like millimetres"):
        read("diameter,cost\n100,1\n300,2", evolve(NETWORK, units=Units("GPM")))


@pytest.mark.parametrize(
    ("units", "sizes", "guess"),
    [("LPS", (4, 12), "inches"), ("LPS", (0.1, 0.3), "metres"), ("GPM", (0.1, 0.3), "metres")],
)
def test_diameters_that_no_pipe_has_are_refused(read, units, sizes, guess):
    with pytest.raises(netopt.InputError, match=f"look like {guess}"):
        read("diameter,cost\n{},1\n{},2".format(*sizes), evolve(NETWORK, units=Units(units)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("diameter;cost\n100;1.250\n150;2.500", "line 2: the cost '1.250' could be 1.25 or 1250"),
        ("diameter,cost\n100,27,5", "line 2: this row has more cells than the header"),
        (
            "diameter,cost\n100,on request",
            "line 2: the cost must be a positive number, not 'on request'",
        ),
        ("diameter,cost\n100,", "line 2: the cost must be"),
        ("diameter,cost\n100,-$5", "line 2: the cost must be"),
        ("diameter,cost\n0,5", "line 2: the diameter must be"),
        ("diameter,cost\n100,5\n100,6", "line 3: the diameter 100 is listed twice"),
        ("diameter,cost\n", "line 1: catalog prices: it has no sizes"),
        (
            "diameter,net price,gross price\n100,5,6",
            "line 1: 'net price' and 'gross price' could each be the cost",
        ),
        ("100,5\n150,6", "line 1: it has no header row"),
        (
            "diameter,cost\n" + "".join(f"{d},1\n" for d in range(100, 301)),
            "line 1: .*limit of 200 sizes",
        ),
    ],
    ids=range(11),
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, message):
    with pytest.raises(netopt.InputError, match=f"prices.csv, {message}"):
        read(content)


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
@settings(max_examples=300)
@given(content=mutated(SAVED_AS["currency signs"]))
def test_a_mutated_file_is_read_or_refused_clearly(read, content):
    try:
        assert min(read(content)) >= 0
    except netopt.InputError as error:
        assert all("prices.csv, line" in str(fault) for fault in error.faults)


@pytest.mark.parametrize(
    "cell", ["#DIV/0!", "#N/A", "NaN", "inf", "(5)", ">50", "12k", "5%", "=B1", "20-30"]
)
def test_a_cell_that_is_no_plain_number_is_never_read_as_one(read, cell):
    with pytest.raises(netopt.InputError, match="line 2: the cost must be a positive number"):
        read(CLEAN.replace("27.5", cell))


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("Price (EUR/kg)", "per length"),
        ("Price per piece", "per length"),
        ("Price (kEUR/km)", "whole currency units"),
    ],
)
def test_a_header_that_would_be_misread_is_refused(read, header, cause):
    with pytest.raises(netopt.InputError, match=f"line 1: .*{cause}"):
        read(f"Diameter,{header}\n100,5")


def test_outside_diameters_get_a_warning(read):
    with pytest.warns(netopt.InputWarning, match="used as inside ones"):
        read("Outside diameter (mm),Price\n110,5")
