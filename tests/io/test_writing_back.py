import json

import pytest
from attrs import evolve

import netopt
from netopt import Choice
from netopt.io import files
from tests.samples import (
    EXTENSION,
    PUMPED_TOWN,
    SMALL_INP,
    SMALL_TOML,
    epanet_heads,
    series,
    small_problem_file,
)

KEEP = Choice("keep")
ANY_ACTION = SMALL_TOML.replace(
    '["new"]',
    '["keep", "omit", "replace", "duplicate", "reline"]\nreline = { cost = 5, roughness = 135 }',
)


def written(folder, inp, **choices):
    problem = small_problem_file(folder, ANY_ACTION, inp)
    netopt.evaluate(problem, dict.fromkeys(["p1", "p2", "p3", "p4"], KEEP) | choices).save(
        folder / "out"
    )
    return (folder / "out" / "design.inp").read_bytes()


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_only_the_changed_fields_differ(tmp_path, encoding, end):
    before = SMALL_INP.replace(
        "p2 A Bé 500 150 120 0 Open", "p2\tA  Bé 500.0 150  120 ;150 old"
    ).replace("[END]", "[MINE]\nx\n[END]\0\0")
    after = (
        before.replace("500.0 150 ", "500.0 80 ")
        .replace("600 100 110 2", "600 100 135 2")
        .replace(
            "400 100 110 0 Open\n", "400 100 110 0 Closed\n p1_dup  R  A  800  150  120  0  Open\n"
        )
    )
    choices = {
        "p1": Choice("duplicate", 0.15),
        "p2": Choice("replace", 0.08),
        "p3": Choice("reline"),
        "p4": Choice("omit"),
    }
    before, after = (text.replace("\n", end).encode(encoding) for text in (before, after))
    assert written(tmp_path, before, **choices) == after
    assert written(tmp_path, before) == before


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("110 0 Open", "110"),
        ("110 0 Open", "110 0"),
        ("110 0 Open", "110 CV"),
        ("[END]", "[STATUS]\np4 Open"),
        ("[END]", "[STATUS]\np1 p9 Open\n[END]"),
    ],
)
def test_an_omitted_pipe_is_closed_however_its_status_was_given(tmp_path, old, new):
    written(tmp_path, SMALL_INP.replace(old, new), p4=Choice("omit"))
    assert [
        p.id for p in netopt.read_network(tmp_path / "out" / "design.inp").pipes if p.closed
    ] == ["p4"]


def test_a_stray_byte_stays(tmp_path):
    before = SMALL_INP.encode().replace(b"church", b"caf\xe9")
    assert written(tmp_path, before, p3=Choice("reline")) == before.replace(b"110 2", b"135 2")


def test_a_duplicate_gets_an_id_that_is_free(tmp_path):
    inp = SMALL_INP.replace("[END]", "[VALVES]\nP1_DUP A C 100 TCV 9")
    written(tmp_path, inp, p1=Choice("duplicate", 0.1))
    links = netopt.read_network(tmp_path / "out" / "design.inp").links
    assert len({link.id.lower() for link in links}) == 6


def test_epanet_gives_the_heads_that_were_reported(toolkit, tmp_path):
    choices = {
        "n1": 0.1524,
        "n2": 0.2032,
        "n3": 0.1016,
        "n4": Choice("omit"),
        "old1": Choice("duplicate", 0.2032),
        "old2": Choice("reline"),
    }
    result, network, *_ = netopt.evaluate(EXTENSION, choices).save(tmp_path)
    reported = json.loads(result.read_text(encoding="utf-8"))["loadings"]["peak"]["head"]
    assert epanet_heads(toolkit, network, reported) == pytest.approx(reported, abs=1e-3)


def test_it_says_when_epanet_will_not(tmp_path):
    with pytest.warns(netopt.InputWarning, match="EPANET will not give netopt's heads.*loss law"):
        netopt.design(PUMPED_TOWN, "method1").save(tmp_path)


def test_a_network_changed_in_code_is_written_anew(tmp_path):
    problem = netopt.read_problem(small_problem_file(tmp_path))
    network = evolve(
        problem.network, junctions=[evolve(j, elevation=1) for j in problem.network.junctions]
    )
    result = netopt.design(evolve(problem, network=network), "method1")
    with pytest.warns(netopt.InputWarning, match="new file .* changed after it was read"):
        _, path, *_ = result.save(tmp_path / "out")
    assert {junction.elevation for junction in netopt.read_network(path).junctions} == {1}


def test_an_input_is_never_overwritten(tmp_path):
    problem = small_problem_file(tmp_path, SMALL_TOML.replace("town.inp", "design.inp"))
    (tmp_path / "town.inp").rename(tmp_path / "design.inp")
    with pytest.raises(netopt.InputError, match="would be overwritten"):
        netopt.design(problem, "method1").save(tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["design.inp", "town.toml"]


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def fill_the_disk(path, content):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "f").write_text("old")
    monkeypatch.setattr(files.Path, "write_bytes", fill_the_disk)
    with pytest.raises(netopt.InputError, match="No space left"):
        files.write_atomically(tmp_path / "f", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
@pytest.mark.parametrize("problem", [EXTENSION, series([1000], [0.02], 2)], ids=["feasible", "not"])
def test_a_saved_result_loads_back_whole(tmp_path, problem):
    result = netopt.design(problem, "method2")
    first, *_ = result.save(tmp_path / "first")
    loaded = netopt.read_result(first, result.problem)
    second, *_ = loaded.save(tmp_path / "second")
    assert second.read_bytes() == first.read_bytes()
    assert (loaded.cost, loaded.steps[0].cost, loaded.network) == (
        result.cost,
        result.steps[0].cost,
        result.network,
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("{", "line 1: not valid JSON"),
        ("[]", "not a netopt result"),
        ('{"format": 9}', "not 9"),
        ('{"format": 1}', "lacks the key"),
    ],
)
def test_a_damaged_result_is_refused_clearly(tmp_path, text, cause):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(netopt.InputError, match=cause):
        netopt.read_result(tmp_path)
