import codecs
import re

import pytest
from attrs import evolve
from hypothesis import given, settings
from hypothesis import strategies as st

import netopt
from netopt.io import files
from netopt.io.inp import document
from netopt.model import ConstantPower, FixedFriction, HazenWilliams, HeadCurve
from netopt.testing import networks
from tests.mutations import mutated
from tests.samples import SMALL_INP, write

SECTIONS = re.split(r"(?=\[)", SMALL_INP)[1:-1]
SAVED_AS = {
    "bom": codecs.BOM_UTF8 + SMALL_INP.encode(),
    "utf-16": SMALL_INP.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + SMALL_INP.encode("utf-16-be"),
    "utf-16 unmarked": SMALL_INP.encode("utf-16-le"),
    "utf-32": SMALL_INP.encode("utf-32"),
    "windows-1252": SMALL_INP.encode("cp1252"),
    "a stray byte": SMALL_INP.encode().replace(b"church", b"caf\xe9"),
    "crlf": SMALL_INP.replace("\n", "\r\n"),
    "cr": SMALL_INP.replace("\n", "\r"),
    "lower case": re.sub(r"\[\w+\]|Units LPS|H-W|Open", lambda m: m[0].lower(), SMALL_INP),
    "tabs": re.sub(r"(?<!Három) ", "\t", SMALL_INP),
    "nul padding": SMALL_INP.replace("[END]\n", "\0" * 300),
    "end-of-file mark": SMALL_INP.replace("[END]\n", "\x1a"),
    "quoted ids": SMALL_INP.replace("Bé", '"Bé"'),
    "optional columns": SMALL_INP.replace(" 0 Open", "").replace("2 Open", "2"),
    "status for minor loss": SMALL_INP.replace(" 0 Open", " Open"),
    "sections reversed": "".join(reversed(SECTIONS)),
    "section repeated": SMALL_INP.replace("p3", "[PIPES]\np3"),
    "units si": SMALL_INP.replace("LPS", "SI"),
    "no such default pattern": SMALL_INP.replace("[END]", "Pattern 7"),
    "demands replace": SMALL_INP.replace("C 8 6", "C 8 99").replace("[END]", "[DEMANDS]\nC 2\nC 4"),
    "reservoir as a tank row": SMALL_INP.replace("[RESERVOIRS]", "[TANKS]"),
    "other sections": SMALL_INP.replace(
        "[END]", "Quality Age\nTrials 90\n[REACTIONS]\nOrder Bulk 1\n[LEAKAGE]\np1 0 0"
    ),
    "text after the end": SMALL_INP + "[PIPES]\nrubbish",
    "exponents": SMALL_INP.replace("800", "8.0E+02"),
}


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: netopt.read_network(
        write(tmp_path / "town.inp", text), **options
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them(read, form):
    assert read(SAVED_AS[form]) == read(SMALL_INP)


def test_another_code_page_can_be_named(read):
    assert (
        read(SMALL_INP.replace("Bé", "Győr").encode("cp1250"), encoding="cp1250").junctions[1].id
        == "Győr"
    )


@pytest.mark.parametrize(
    ("name", "encoding"), [("Мира", "cp1251"), ("水塔", "gbk"), ("급수", "cp949")]
)
def test_text_that_is_not_western_gets_a_warning(read, name, encoding):
    with pytest.warns(netopt.InputWarning, match="line 2: this is not UTF-8"):
        read(SMALL_INP.replace("Három", name).replace("é", "").encode(encoding))


def test_pump_rows_of_version_1(read):
    with pytest.warns(netopt.InputWarning):
        power, point, curve = read(
            SMALL_INP.replace("[END]", "[PUMPS]\na R A 5\nb R A 40 20\nc R A 60 50 10 30 20 35")
        ).pumps
    litre = 0.3048**3 / 28.317
    assert power.curve == ConstantPower(5000)
    assert isinstance(point.curve, HeadCurve) and point.curve.points[0] == pytest.approx(
        (20 * litre, 40)
    )
    assert [head for _, head in curve.curve.points] == [60, 50, 30]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("C 8 6", "C 8 6\nA 1 1", "line 9: junction A: another node has the same id"),
        ("p4 Bé C", "p4 Bé c", "line 18: pipe p4: there is no node 'c'; the nearest is 'C'"),
        (
            "400 100 110 0 Open",
            "400",
            "line 18: pipe p4: the row is too short; it lacks diameter, roughness",
        ),
        ("8.5", "NaN", "line 7: junction Bé: demand must be a finite number, not 'NaN'"),
        ("8.5", "8,5", "line 7: .* write decimals with a point"),
        ("800 200", "0 200", "line 15: pipe p1: length must be a positive"),
        ("800 200", "800 -200", "line 15: pipe p1: diameter must be a positive"),
        ("200 120", "200 0", "line 15: pipe p1: roughness must be a positive"),
        (
            "C 8 6",
            "C 8 6\nX 1 1\nY 1 1",
            "line 9: no link joins these junctions to a reservoir or tank: X, Y",
        ),
        ("C 8 6", "C 8 6 night", "line 8: junction C: there is no pattern 'night'"),
        ("LPS", "litres", "line 21: Units must be one of CFS"),
        (
            "[END]",
            "[LEAKAGE]\np1 -1 0",
            "line 25: the leak of p1: its area and its expansion must not",
        ),
        ("[END]", "[PUMPS]\nu R A HEAD c", "line 25: pump u: there is no curve 'c'"),
        ("[END]", "[STATUS]\np9 Closed", "line 25: .*no link 'p9'"),
        (
            "[END]",
            "[VALVES]\nv R A 100 PRV 20",
            "line 25: valve v: a PRV cannot be joined directly",
        ),
    ],
)
def test_a_fault_names_the_file_the_line_and_the_cause(read, old, new, message):
    with pytest.raises(netopt.InputError, match=f"town.inp, {message}"):
        read(SMALL_INP.replace(old, new))


def test_all_faults_come_at_once(read):
    with pytest.raises(netopt.InputError) as raised:
        read(SMALL_INP.replace("8.5", "x").replace("800", "-1").replace("p4 Bé", "p4 Z"))
    assert [fault.line for fault in raised.value.faults] == [7, 15, 18]


@pytest.mark.parametrize(
    ("added", "note"),
    [
        ("[TIMES]\nPattern Start soon", "has no time"),
        ("[PMUPS]\nu R A", r"\[PMUPS\] is unknown"),
    ],
)
def test_what_is_passed_over_gets_one_line(read, added, note):
    with pytest.warns(netopt.InputWarning, match=note) as caught:
        read(SMALL_INP.replace("[END]", added))
    assert len(caught) == 1


def test_files_past_the_limits_are_refused(read, monkeypatch):
    monkeypatch.setattr(document, "MOST_LINKS", 3)
    with pytest.raises(netopt.InputError, match="limit of 3 links"):
        read(SMALL_INP)
    monkeypatch.setattr(files, "MOST_BYTES", 10)
    with pytest.raises(netopt.InputError, match="larger than the limit"):
        read(SMALL_INP)


RICH = SMALL_INP.replace(
    "[END]",
    "[TANKS]\nT 40 3 0 6 10\n[PUMPS]\nu T A HEAD c SPEED 1\n[VALVES]\nv A C 100 PRV 30\n[CURVES]\n"
    "c 0 50\nc 9 40\nc 20 10\n[PATTERNS]\n1 1.2\n[EMITTERS]\nC 0.1\n[STATUS]\np4 Open\n[TIMES]\n"
    "Pattern Start 1:00\n[CONTROLS]\nLINK u CLOSED IF NODE T ABOVE 5\nLINK v 20 IF NODE C BELOW 5\n",
)


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
@settings(max_examples=400)
@given(content=mutated(RICH))
def test_a_mutated_file_is_read_or_refused_clearly(read, content):
    try:
        assert netopt.simulate(read(content)).head
    except netopt.InputError as error:
        assert all("town.inp" in str(fault) for fault in error.faults)
    except netopt.SolveError as error:
        assert "converge" in str(error) or "finite" in str(error)


@given(network=networks(), title=st.text(max_size=20))
def test_read_write_read_changes_nothing(tmp_path, network, title):
    law = HazenWilliams() if isinstance(network.loss_law, FixedFriction) else network.loss_law
    netopt.write_network(evolve(network, loss_law=law, title=title), tmp_path / "first.inp")
    first = netopt.read_network(tmp_path / "first.inp")
    netopt.write_network(first, tmp_path / "second.inp")
    assert netopt.read_network(tmp_path / "second.inp") == first
