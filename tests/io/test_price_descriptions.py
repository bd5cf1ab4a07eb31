"""A size, a wall and a pressure class are read out of a description, as national lists give them."""

import pytest
from hypothesis import given, settings

import netopt
from tests.mutations import mutated
from tests.price_lists import NETWORK, PRICES, sizes_in
from tests.samples import write

BAR = 10.197


def catalog_of(tmp_path, *descriptions, header="Description;Price", **layout):
    rows = "".join(f"\n{text};20" for text in descriptions)
    return netopt.read_catalog(write(tmp_path / "prices.csv", header + rows), NETWORK, **layout)


def test_a_national_list_is_read_with_no_flag():
    catalog = netopt.read_catalog(PRICES / "size-in-description.csv", NETWORK)
    assert [1000 * s.diameter for s in catalog.sizes] == pytest.approx([61.2, 90, 130.8, 163.6])
    assert [s.cost for s in catalog.sizes] == [60.1, 120.5, 250.9, 390.3]
    assert [s.max_pressure / BAR for s in catalog.sizes] == pytest.approx([12.5] * 4, abs=0.01)
    assert catalog.sizes[0].label == "TUBO PEAD DE = 75 MM X 6,9 MM, SDR 11, PN 12,5"
    assert "61.2 mm from 75 x 6.9" in catalog.reading and "(PN12,5)" in catalog.reading


@pytest.mark.parametrize(
    ("text", "bore", "bar"),
    [
        ("PE100 SDR11 PN16 110x10,0", 90, 16),
        ("PE 100 RC Druckrohr SDR 11 da 110 x 10,0 mm, DIN 8074/75", 90, None),
        ("PE-HD Rohr DN/OD 110 SDR 11 nach EN 12201-2", 90, None),
        ("Rohr DN 100 d110 SDR11", 90, None),
        ("Betonrohr DN/ID 300", 300, None),
        ("Tube PEHD Ø110 ép. 10 mm PN 16", 90, 16),
        ("Tube PE100 bande bleue Ø 110 x 6,6 - 10 bar", 96.8, 10),
        ("Tuyau fonte ductile DN 150 C40 avec manchon", 150, None),
        (
            "Tubo de polietileno PE 100, de 110 mm de diámetro exterior y 10 mm de espesor, PN=16 atm",
            90,
            16,
        ),
        ("Tubería PEAD RDE 17 de 160 mm 10 atm", 141.18, 10),
        ("Tubo de fundición dúctil de 100 mm de diámetro nominal", 100, None),
        (
            "TUBO DE POLIETILENO DE ALTA DENSIDADE, PEAD, PE-80, DE = 110 MM X 10,0 MM PAREDE, ( SDR 11 - PN 12,5 ) PARA REDE DE AGUA (NBR 15561)",
            90,
            12.5,
        ),
        ("Tubo PE100 PFA 16 diametro esterno 110 mm spessore 10,0 mm", 90, 16),
        ("Tubo in PE 100 De 63 sp. 5,8 PN16", 51.4, 16),
        ("KPE nyomócső D110×6,6 mm 10 bar", 96.8, 10),
        ("Труба ПЭ 100 SDR 17 - 110х6,6", 96.8, None),
        ("HDPE pipe 110mm OD 10mm wall", 90, None),
        ("HDPE pipe OD 110 ID 96.8", 96.8, None),
        ("PE100 DN 110 SDR 17 6,6 mm", 96.8, None),
        ("Tubo PE DN 110 SDR 11 en zanja de 600 mm, arena de 10 cm", 90, None),
        ("GGG DN 200 x 6,3", 200, None),
        ("Tubo di polietilene Ø 200 x 18,2", 163.6, None),
        ("PE100 SDR17 160", 141.18, None),
        ("PE 63 x 5.8 SDR11", 51.4, None),
        ("uPVC 110 mm dia x 4.2 mm, 6 kg/cm2, IS 4985", 101.6, 6),
        ("PVC-U DN 160 e=6,2 1,0 MPa", 147.6, 10),
        ("Steel pipe DN100 114.3x3.6", 107.1, None),
        ("Steel pipe DN 1.200", 1200, None),
        ("PE100 1200 x 71,1", 1057.8, None),
        ('PVC 4" (110 mm) SDR 26', 101.54, None),
        ('PVC C900 DR18 6" 235 psi', 155.79, 16.2),
        ("HDPE 2 in IPS DR 11", 49.36, None),
        ('PVC 1-1/2" IPS SDR 21', 43.66, None),
        ('Steel 6.625" x 0.280"', 154.05, None),
        ("Ductile iron 8-inch PC350", 203.2, 24.1),
    ],
)
def test_the_styles_of_many_countries(tmp_path, text, bore, bar):
    (size,) = catalog_of(tmp_path, text).sizes
    assert 1000 * size.diameter == pytest.approx(bore, abs=0.01)
    assert (size.max_pressure and round(size.max_pressure / BAR, 1)) == bar
    assert size.label == text


@pytest.mark.parametrize(
    "text", ["PVC PN10 110 mm x 6 m", "PE100 DN 110", "PVC 110 x 6000", "Pipe OD 110"]
)
def test_a_size_without_a_wall_is_warned_of(tmp_path, text):
    with pytest.warns(netopt.InputWarning, match="no wall is known for the sizes 110 mm"):
        (size,) = catalog_of(tmp_path, text, price_per="1 m").sizes
    assert size.diameter == 0.11


@pytest.mark.parametrize(
    "content",
    [
        "Item;Price\nPE100 110x10;20",
        "Size;Price\nPE 110x10 PN16;20",
        "DN;Description;Price\n110;PE100 SDR11 110x10;20",
        "Description;SDR;Price\nPE100 110 mm;11;20",
        "Description;OD;Price\nPE100 110x10;110;20",
        "Description;Price each\nPE100 110x10, 6 m;120",
        "PE100 SDR 11 pipes\nDescription;Price\nPipe 110 mm;20",
    ],
)
def test_the_words_and_the_columns_complete_each_other(tmp_path, content):
    assert sizes_in(write(tmp_path / "prices.csv", content)) == pytest.approx([90, 20])


@pytest.mark.parametrize("header", ["Omschrijving;Prijs", ""])
def test_descriptions_under_an_unknown_header(tmp_path, header):
    rows = ("PE100 110x10", "PE100 160x14,6")
    with pytest.raises(netopt.InputError, match='--catalog-column "cost='):
        catalog_of(tmp_path, *rows, header=header)
    sizes = catalog_of(tmp_path, *rows, header=header, columns={"cost": 2}).sizes
    assert [size.diameter for size in sizes] == [0.09, 0.1308]


def test_fittings_and_rows_without_a_size_are_left_out_with_a_warning(tmp_path):
    with pytest.warns(netopt.InputWarning, match="line 3: 'Codo 90° PE 160 mm' .* lines 4"):
        catalog = catalog_of(tmp_path, "Tubo PE 110x10", "Codo 90° PE 160 mm", "Lubricante")
    assert [size.diameter for size in catalog.sizes] == [0.09]


def test_a_number_of_inches_that_no_pipe_has_is_no_size(tmp_path):
    with pytest.warns(netopt.InputWarning, match="line 3"):
        catalog = catalog_of(tmp_path, "PVC 6 in C900 DR18", "PVC 900 in DR18")
    assert len(catalog.sizes) == 1


def test_an_item_without_a_length_is_left_out_with_a_warning(tmp_path):
    rows = ("TUBO PEAD 110 X 10;M", "TAMPAO PEAD 160 MM;UN")
    with pytest.warns(netopt.InputWarning, match="line 3: 'TAMPAO"):
        assert len(catalog_of(tmp_path, *rows, header="DESCRICAO;UNIDADE;PRECO").sizes) == 1


def test_a_wall_that_contradicts_the_sdr_is_refused(tmp_path):
    with pytest.raises(netopt.InputError, match="line 2: a wall of 6 mm does not fit SDR 11"):
        catalog_of(tmp_path, "PE100 SDR11 110 x 6")


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
@settings(max_examples=150)
@given(
    content=mutated('Name;Laying;Price\nPE SDR11 PN16 110x10,0;5;20\nPVC 1-1/2" IPS DR 21;4;9')
    | mutated("DN  Bore (mm)  Price\n110  90  20,5\n160 130,8 40")
)
def test_a_mutated_list_is_read_or_refused_clearly(tmp_path, content):
    try:
        assert min(sizes_in(write(tmp_path / "prices.csv", content))) >= 0
    except netopt.InputError as error:
        assert all(fault.line for fault in error.faults)
