"""What has been released keeps working: the API, the flags, and stored files."""

import enum
import importlib
import inspect
import json
from pkgutil import resolve_name
from types import SimpleNamespace

import attrs
import pytest
import typer

import netopt
import netopt.testing
from netopt.cli import app
from netopt.engine.archive import Archive
from netopt.engine.scoring import Scores
from netopt.errors import Fault
from netopt.io.result_file import result_text
from netopt.plugin import Probe, Readings, Term
from netopt.registry.installed import installed
from netopt.registry.introspection import options_of
from tests.pins import PROMISED
from tests.samples import EXTENSION, ROOT

NAMES = PROMISED.names()


def parameters(label, function):
    """A line each, so that a new keyword adds a line and changes none."""
    function = getattr(function, "py_func", function)
    for position, p in enumerate(inspect.signature(function).parameters.values()):
        place = position if p.kind is p.POSITIONAL_OR_KEYWORD else p.kind.name.lower()
        plain = isinstance(p.default, str | int | float | None)
        default = "" if p.default is p.empty else f" = {p.default!r}" if plain else " = ..."
        yield f"{label}({place}: {p.name}{default})"


def members(label, kind, instances):
    if issubclass(kind, enum.Enum):
        yield from (f"{label}.{member.name} = {member.value}" for member in kind)
        return
    if (attrs.has(kind) and ".model" in kind.__module__) or PROMISED.parameters(label):
        yield from parameters(label, kind)
    for name in {*dir(instances.get(kind, kind)), *inspect.get_annotations(kind)}:
        if f"{label}.{name}" in NAMES or (kind is netopt.Result and not name.startswith("_")):
            yield f"{label}.{name}"
            if inspect.isfunction(member := getattr(kind, name, None)):
                yield from parameters(f"{label}.{name}", member)


def returned():
    """What users get without naming its class."""
    for label, path in PROMISED.RETURNED.items():
        if attrs.has(kind := resolve_name(path)) and kind is not Fault:
            yield from (
                f"returned {label}.{field.name}"
                for field in attrs.fields(kind)
                if field.name[0] != "_"
            )
    yield from (f"returned Scores.{name}" for name in Scores._fields)
    partly_public = {
        "Evaluator": netopt.evaluator(EXTENSION),
        "run.front": Archive(1),
        "Fault": Fault(""),
    }
    pinned = set(PROMISED.lines())
    for label, value in partly_public.items():
        yield from pinned.intersection(f"returned {label}.{name}" for name in dir(value))


def surface():
    yield from returned()
    # These have attributes that their classes do not show.
    run = netopt.testing.run_of(netopt.read_problem(EXTENSION))
    instances = {type(value): value for value in (run, run.tree, netopt.InputError())}
    instances[Probe] = Probe(run._compiled, run.space.largest, None)
    instances[Term] = installed().get("term", "max_tank_fill")
    instances[Readings] = Readings(None, SimpleNamespace(seconds=None), {})
    for module in map(importlib.import_module, PROMISED.MODULES):
        for name in module.__all__:
            label, value = f"{module.__name__}.{name}", getattr(module, name)
            yield label
            if inspect.isclass(value) and value.__module__.startswith("netopt"):
                yield from members(label, value, instances)
            elif inspect.isfunction(value) or hasattr(value, "py_func"):
                yield from parameters(label, value)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"netopt {name} {o}" for p in command.params for o in p.opts if o[0] == "-")
    for stage, entries in installed().entries.items():
        for name, entry in entries.items():
            if entry.package == "netopt":
                yield f"{stage} {name}"
                if stage != "method":
                    yield from (f"{stage} {name}.{option}" for option in options_of(entry.value))


def test_the_public_api_is_the_pinned_one():
    pinned, found = set(PROMISED.lines()), set(surface())
    assert sorted(pinned - found) == [], "released names must keep working"
    public = {line for line in found if "(keyword_only: _" not in line}
    assert sorted(public - pinned) == [], "pin these, or keep them private"


@pytest.mark.parametrize("subject", [*PROMISED.MODULES, "returned", "strategies", "commands"])
def test_the_api_page_leads_to_each_part_of_the_reference(subject):
    """`make docs` fills these pages, and fails if they do not show every pinned line."""
    page = f"reference/{subject.rpartition('.')[2]}.md"
    assert f"<!-- reference: {subject} -->" in (ROOT / "docs" / page).read_text(encoding="utf-8")
    assert f"]({page})" in (ROOT / "docs" / "api.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", sorted(own.stem for own in EXTENSION.parent.glob("*.json")))
def test_a_result_of_format_1_loads_whole(name):
    path = EXTENSION.with_name(f"{name}.json")
    stored = json.loads(path.read_text(encoding="utf-8"))
    again = json.loads(result_text(netopt.read_result(path)))
    assert {key: again[key] for key in stored} == stored


def test_a_problem_of_format_1_means_what_it_meant():
    stored = netopt.read_result(EXTENSION.with_name("result.json"))
    again = netopt.evaluate(EXTENSION, stored.pipes)
    assert attrs.astuple(again.cost) == pytest.approx(attrs.astuple(stored.cost))
    assert again.loadings["fire"].head == pytest.approx(stored.loadings["fire"].head)


def test_a_problem_with_devices_means_what_it_meant():
    problem = netopt.read_problem(EXTENSION.with_name("station.toml"))
    stored = netopt.read_result(EXTENSION.with_name("station.json"), problem)
    again = netopt.evaluate(problem, stored.pipes, devices=stored.devices)
    assert attrs.astuple(again.cost) == pytest.approx(attrs.astuple(stored.cost))
    assert again.tightest.value == pytest.approx(stored.tightest.value)
    assert again.tightest.bound == pytest.approx(stored.tightest.bound)
    assert problem.title_block["project"] == "Mill lane"


@pytest.mark.filterwarnings("ignore:.*are not used:netopt.InputWarning")
def test_a_problem_with_new_and_larger_devices_means_what_it_meant():
    problem = netopt.read_problem(EXTENSION.with_name("works.toml"))
    stored = netopt.read_result(EXTENSION.with_name("works.json"), problem)
    again = netopt.evaluate(problem, stored.pipes, devices=stored.devices)
    assert attrs.astuple(again.cost) == pytest.approx(attrs.astuple(stored.cost), rel=1e-5)
    assert (again.tightest.at, again.tightest.bound) == (stored.tightest.at, stored.tightest.bound)
    assert [case.name for case in again.envelopes["fire"].cases] == [
        "fire at school",
        "fire at square",
    ]
    assert again.envelopes["service"].cases[-1].levels == pytest.approx(
        stored.envelopes["service"].cases[-1].levels, abs=0.01
    )
    assert [round(size.max_pressure) for size in problem.decisions[0].catalog.sizes] == [
        102,
        163,
    ] * 2


def test_a_stored_front_with_measures_means_what_it_meant():
    problem = netopt.read_problem(EXTENSION.with_name("measured.toml"))
    front = netopt.read_front(EXTENSION.with_name("measured.json"), problem)
    cheapest = front.result(0)
    assert cheapest.measures == pytest.approx(front.run.measures) and len(front) > 1
    assert attrs.astuple(cheapest.cost) == pytest.approx(attrs.astuple(front.run.cost))


@pytest.mark.filterwarnings("ignore:.*are not used:netopt.InputWarning")
def test_a_stored_renewal_for_days_fires_and_outages_means_what_it_meant():
    stored = netopt.read_result(EXTENSION.with_name("service.json"))
    again = netopt.evaluate(EXTENSION.with_name("service.toml"), stored.pipes)
    assert again.feasible and again.cost.total == pytest.approx(stored.cost.total)
    assert stored.envelopes.keys() == again.envelopes.keys() == {"day", "fire", "outage"}
    for name, envelope in stored.envelopes.items():
        then, now = (
            {case.name: case.tightest.value for case in own.cases}
            for own in (envelope, again.envelopes[name])
        )
        assert now == pytest.approx(then, abs=1e-3)


def test_a_problem_with_sets_of_cases_means_what_it_meant():
    stored = netopt.read_result(EXTENSION.with_name("ranges.json"))
    again = netopt.evaluate(EXTENSION.with_name("ranges.toml"), stored.pipes)
    assert again.feasible and again.audits.keys() == stored.audits.keys()
    for name, audit in stored.audits.items():
        assert again.audits[name].tightest.value == pytest.approx(audit.tightest.value, abs=1e-3)


@pytest.mark.filterwarnings("ignore::netopt.InputWarning")
@pytest.mark.parametrize("name", ["plan", "hourly", "split"])
def test_a_problem_with_phases_schedules_or_segments_means_what_it_meant(name):
    problem = netopt.read_problem(EXTENSION.with_name(f"{name}.toml"))
    stored = netopt.read_result(EXTENSION.with_name(f"{name}.json"), problem)
    again = netopt.evaluate(problem, stored.pipes, devices=stored.devices)
    assert attrs.astuple(again.cost) == pytest.approx(attrs.astuple(stored.cost), rel=1e-5)
    assert again.measures == pytest.approx(stored.measures, rel=1e-4)
    assert again.tightest.value == pytest.approx(stored.tightest.value, abs=1e-3)
