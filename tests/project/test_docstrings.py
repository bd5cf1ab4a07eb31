"""The public docstrings name every parameter, and their examples run."""

import doctest
import importlib
import inspect
import re

import attrs
import pytest

from tests.pins import PROMISED

PINNED = set(PROMISED.lines())
NEED_AN_EXAMPLE = [
    *("design", "evaluate", "evaluator", "simulate", "front", "variant"),
    *("Method", "Network", "Problem", "Result"),
    *("model.Catalog", "model.Decision", "model.Limits", "model.Loading"),
]


def public_objects():
    """Each public function, class and released method, once, by its first public name."""
    found = {}
    for module in map(importlib.import_module, PROMISED.MODULES):
        for name in module.__all__:
            label, value = f"{module.__name__}.{name}", getattr(module, name)
            value = getattr(value, "py_func", value)
            if inspect.isfunction(value):
                found.setdefault(value, label)
            elif inspect.isclass(value) and value.__module__.startswith("netopt"):
                found.setdefault(value, label)
                for method, function in inspect.getmembers(value, inspect.isroutine):
                    if f"{label}.{method}" in PINNED and hasattr(function, "__code__"):
                        found.setdefault(function, f"{label}.{method}")
    return {label: value for value, label in found.items()}


PUBLIC = public_objects()


def parameters_of(value):
    """Those of a class are its public fields. Users call no other class's constructor."""
    if not inspect.isclass(value):
        names = inspect.signature(value).parameters
    elif attrs.has(value):
        names = attrs.fields_dict(value)
    else:
        names = getattr(value, "_fields", ())
    return [name for name in names if name != "self" and not name.startswith("_")]


def names_in(docstring):
    """The names in backticks, and those that head an entry of a NumPy-style section."""
    entries = re.findall(r"^([*\w]+(?:, [*\w]+)*)(?: ?:.*)?\n +\S", docstring, re.MULTILINE)
    return {*re.findall(r"`\**(\w+)", docstring), *re.findall(r"\w+", " ".join(entries))}


def examples_of(label):
    """They run in an empty namespace, so that a reader can paste them as they are."""
    return doctest.DocTestParser().get_doctest(PUBLIC[label].__doc__ or "", {}, label, None, 0)


@pytest.mark.parametrize("label", PUBLIC)
def test_a_public_docstring_names_each_parameter(label):
    docstring = inspect.cleandoc(PUBLIC[label].__doc__ or "")
    assert docstring, "it has no docstring"
    assert [name for name in parameters_of(PUBLIC[label]) if name not in names_in(docstring)] == []


@pytest.mark.parametrize("name", NEED_AN_EXAMPLE)
def test_a_main_name_has_an_example(name):
    assert examples_of(f"netopt.{name}").examples


@pytest.mark.parametrize("label", [label for label in PUBLIC if examples_of(label).examples])
def test_an_example_gives_what_it_shows(label, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    outcome = doctest.DocTestRunner(verbose=False).run(examples_of(label), out=report.append)
    assert not outcome.failed, "".join(report)
