"""Reads and writes result.json, whose quantities are in the network file's units."""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import attrs
import numpy as np

from netopt.io.files import PathLike, decode, file_error, read_source
from netopt.io.quantities import snapshot_units
from netopt.model import Units
from netopt.model.hydraulic_results import (
    Audited,
    CaseSummary,
    Envelope,
    Extreme,
    Margin,
    PumpDuty,
    Shortage,
    Snapshot,
)
from netopt.model.outcome import (
    Choice,
    Cost,
    FrontTable,
    Given,
    Outcome,
    PhaseSummary,
    Proof,
    Segment,
    Step,
    Strategy,
    by_device_name,
)
from netopt.model.terms.wording import WORDINGS, Wording, unit_of
from netopt.model.units import Unit

FORMAT = 1
# What stands in for the keys that an earlier release did not write.
_LATER_KEYS: dict[str, Any] = {"envelopes": {}, "warnings": [], "proof": None}
_LATER_KEYS |= {"measures": {}, "front": None, "devices": {}, "audits": {}, "tree": []}
_LATER_KEYS |= {"shortages": [], "phases": []}
# The keys of a margin and of a cost that are stored only if they are set.
_OPTIONAL = ("case", "_wording", "measures", "terms")
_OPTIONAL_IN_A_STEP = ("passes", "trace", "reason")
_OUTFLOWS = {"shortfall", "leakage"}
_NOT_STORED = ("problem", "_trials")

Json = dict[str, Any]
Convert = Callable[[Unit, float], float]


def _converted_choices(pipes: Mapping[Any, Json], units: Units, convert: Convert) -> Json:
    def segment(own: Json) -> Json:
        sizes = {key: convert(getattr(units, key), own[key]) for key in ("diameter", "length")}
        return sizes | ({"label": own["label"]} if own.get("label") else {})

    return {
        name: {"action": choice["action"]}
        | ({"label": choice["label"]} if choice.get("label") else {})
        | (
            {"segments": [segment(own) for own in choice["segments"]]}
            if choice.get("segments")
            else {}
        )
        | ({} if choice.get("year") is None else {"year": choice["year"]})
        | (
            {}
            if choice.get("diameter") is None
            else {"diameter": convert(units.diameter, choice["diameter"])}
        )
        for name, choice in pipes.items()
    }


def _converted_margin(margin: Json, units: Units, convert: Convert) -> Json:
    given = {key.lstrip("_"): x for key, x in margin.items() if x or key not in _OPTIONAL}
    name = given["wording"]["unit"] if "wording" in given else WORDINGS[given["limit"]].unit
    unit = unit_of(name, units)
    return given | {key: convert(unit, margin[key]) for key in ("value", "bound")}


def _converted_step(step: Json, units: Units, convert: Convert) -> Json:
    pipes, diameters = step["pipes"], step["diameters"]
    return {key: x for key, x in step.items() if x or key not in _OPTIONAL_IN_A_STEP} | {
        "pipes": pipes and _converted_choices(pipes, units, convert),
        "diameters": diameters and {k: convert(units.diameter, d) for k, d in diameters.items()},
    }


def converted_snapshot(snapshot: Json, units: Units, convert: Convert = Unit.from_si) -> Json:
    """Convert the units of a snapshot's heads, pressures, flows and velocities."""
    given = {key: own for key, own in snapshot.items() if own or key not in _OUTFLOWS}
    of_outflows = dict.fromkeys(given.keys() & _OUTFLOWS, units.flow)
    return given | {
        key: {name: convert(unit, value) for name, value in snapshot[key].items()}
        for key, unit in (snapshot_units(units) | of_outflows).items()
    }


def _converted_case(case: Json, units: Units, convert: Convert) -> Json:
    given = {key: value for key, value in case.items() if value not in (None, {}, [], ())}
    for key in given.keys() & {"tightest", "lowest"}:
        given[key] = _converted_margin(given[key], units, convert)
    if "pressure" in given:
        given["pressure"] = convert(units.pressure, given["pressure"])
    if "levels" in given:
        given["levels"] = {tank: convert(units.length, x) for tank, x in given["levels"].items()}
    return given


def _with_converted_tightest(audit: Json, units: Units, convert: Convert) -> Json:
    tightest = audit["tightest"]
    return audit | {"tightest": tightest and _converted_margin(tightest, units, convert)}


def _converted_duty(duty: Json, units: Units, convert: Convert) -> Json:
    ranges = {"flows": units.flow, "lifts": units.length}
    converted = {key: tuple(convert(unit, x) for x in duty[key]) for key, unit in ranges.items()}
    return duty | converted | {"energy": tuple(map(tuple, duty["energy"]))}


def _converted_envelope(envelope: Json, units: Units, convert: Convert) -> Json:
    pumps = {
        name: _converted_duty(own, units, convert)
        for name, own in envelope.get("pumps", {}).items()
    }
    volume = Unit("", units.length.size**3)
    sources = {
        name: tuple(convert(volume, x) for x in own)
        for name, own in envelope.get("sources", {}).items()
    }
    extremes = {
        key: {name: x | {"value": convert(unit, x["value"])} for name, x in envelope[key].items()}
        for key, unit in _extreme_units(units).items()
    }
    return {
        "cases": [_converted_case(case, units, convert) for case in envelope["cases"]],
        **extremes,
        **({"pumps": pumps} if pumps else {}),
        **({"sources": sources} if sources else {}),
        "governing": {
            k: converted_snapshot(s, units, convert) for k, s in envelope["governing"].items()
        },
    }


def _converted_front(front: Json, units: Units, convert: Convert) -> Json:
    choices = _converted_choices(dict(enumerate(front["choices"])), units, convert)
    given = {key: value for key, value in front.items() if key != "options" or value}
    return given | {"choices": [*choices.values()], "designs": np.array(front["designs"]).tolist()}


def _extreme_units(units: Units) -> dict[str, Unit]:
    pressures = dict.fromkeys(("min_pressure", "max_pressure", "margin"), units.pressure)
    return pressures | {"max_velocity": units.velocity}


def _converted(data: Json, units: Units, convert: Convert) -> Json:
    """The same data with every quantity converted, to SI or from it."""
    return data | {
        "pipes": _converted_choices(data["pipes"], units, convert),
        "cost": data["cost"] and {k: x for k, x in data["cost"].items() if x or k not in _OPTIONAL},
        "front": data["front"] and _converted_front(data["front"], units, convert),
        "tightest": data["tightest"] and _converted_margin(data["tightest"], units, convert),
        "misses": [_converted_margin(miss, units, convert) for miss in data["misses"]],
        "steps": [_converted_step(step, units, convert) for step in data["steps"]],
        "loadings": {k: converted_snapshot(s, units, convert) for k, s in data["loadings"].items()},
        "phases": [_with_converted_tightest(own, units, convert) for own in data["phases"]],
        "audits": {
            k: _with_converted_tightest(own, units, convert) for k, own in data["audits"].items()
        },
        "envelopes": {
            k: _converted_envelope(e, units, convert) for k, e in data["envelopes"].items()
        },
    }


def _layout(data: Json) -> str:
    """Format JSON with a line for each top-level key, and for each item under it."""

    def compact(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False, default=float)

    def spread(value: Any) -> str:
        if isinstance(value, dict) and value:
            items, brackets = [f"{compact(k)}: {compact(v)}" for k, v in value.items()], "{}"
        elif isinstance(value, list | tuple) and value:
            items, brackets = list(map(compact, value)), "[]"
        else:
            return compact(value)
        return f"{brackets[0]}\n    " + ",\n    ".join(items) + f"\n  {brackets[1]}"

    return "{\n" + ",\n".join(f"  {compact(k)}: {spread(v)}" for k, v in data.items()) + "\n}\n"


def _storable(number: float) -> float | str:
    """The number, or its text if it is one that JSON lacks, such as infinity."""
    return number if math.isfinite(number) else str(number)


def result_text(outcome: Outcome) -> str:
    """The content of result.json."""
    data = attrs.asdict(
        outcome, filter=lambda field, _: field.name not in (*_NOT_STORED, "loadings")
    )
    # A deep copy of every snapshot would take most of the time.
    data["loadings"] = {k: attrs.asdict(v, recurse=False) for k, v in outcome.loadings.items()}
    data = {own.name: data[own.name] for own in attrs.fields(Outcome) if own.name in data}
    for step in data["steps"]:
        step["trace"] = [{k: _storable(x) for k, x in row.items()} for row in step["trace"]]
    stored = _converted(data, outcome.units, Unit.from_si)
    left_out = [
        key for key in ("devices", "audits", "tree", "shortages", "phases") if not stored[key]
    ]
    return _layout({"format": FORMAT} | {k: x for k, x in stored.items() if k not in left_out})


def _choices(pipes: Mapping[str, Json]) -> dict[str, Choice]:
    def choice(stored: Json) -> Choice:
        fields: Json = stored | {"segments": [Segment(**own) for own in stored.get("segments", ())]}
        return Choice(**fields)

    return {name: choice(stored) for name, stored in pipes.items()}


def _snapshot(stored: Json) -> Snapshot:
    fields: Json = stored | {key: tuple(stored[key]) for key in ("closed", "cut_off")}
    return Snapshot(**fields)


def _snapshots(stored: Mapping[str, Json]) -> dict[str, Snapshot]:
    return {name: _snapshot(snapshot) for name, snapshot in stored.items()}


def _step(stored: Json) -> Step:
    rows = stored.get("trace", ())
    trace = ({k: float(x) if isinstance(x, str) else x for k, x in row.items()} for row in rows)
    pipes = stored["pipes"] and _choices(stored["pipes"])
    fields: Json = stored | {"pipes": pipes, "trace": tuple(trace)}
    return Step(**fields)


def _margin(stored: Json) -> Margin:
    wording = Wording(**stored["wording"] | {"sentence": ""}) if "wording" in stored else None
    fields: Json = stored | {"wording": wording}
    return Margin(**fields)


def _case(stored: Json) -> CaseSummary:
    fields: Json = stored | {"cut_off": tuple(stored.get("cut_off", ()))}
    fields |= {key: stored.get(key) and _margin(stored[key]) for key in ("tightest", "lowest")}
    return CaseSummary(**fields)


def _envelope(stored: Json, units: Units) -> Envelope:
    return Envelope(
        cases=tuple(map(_case, stored["cases"])),
        pumps={name: PumpDuty(**duty) for name, duty in stored.get("pumps", {}).items()},
        sources=stored.get("sources", {}),
        governing=_snapshots(stored["governing"]),
        **{
            key: {name: Extreme(**x) for name, x in stored[key].items()}
            for key in _extreme_units(units)
        },
    )


def _front(stored: Json, pipes: int) -> FrontTable:
    fields: Json = stored | {key: tuple(stored[key]) for key in ("costs", "values")}
    fields["choices"] = tuple(Choice(**choice) for choice in stored["choices"])
    fields["options"] = dict(stored.get("options", {}))
    designs, count = np.array(stored["designs"], np.int64), len(fields["costs"])
    fits = (len(designs), len(fields["values"]), designs.size) == (count, count, count * pipes)
    if not (fits and ((designs >= 0) & (designs < len(fields["choices"]))).all()):
        raise ValueError("its front's costs, values, choices and designs do not match")
    fields["designs"] = designs.reshape(count, pipes)
    return FrontTable(**fields)


def _fields(stored: Json) -> Json:
    """Build the fields of an `Outcome`, in SI units, from the stored JSON."""
    units, stored = Units(**stored["units"]), _LATER_KEYS | stored
    names = [field.name for field in attrs.fields(Outcome) if field.name not in _NOT_STORED]
    data = _converted({name: stored[name] for name in names}, units, Unit.to_si)
    return data | {
        "units": units,
        "cost": data["cost"] and Cost(**data["cost"]),
        "pipes": _choices(data["pipes"]),
        "tightest": data["tightest"] and _margin(data["tightest"]),
        "misses": tuple(map(_margin, data["misses"])),
        "loadings": _snapshots(data["loadings"]),
        "envelopes": {name: _envelope(e, units) for name, e in data["envelopes"].items()},
        "audits": {
            name: Audited(**own | {"tightest": own["tightest"] and _margin(own["tightest"])})
            for name, own in data["audits"].items()
        },
        "phases": tuple(
            PhaseSummary(**own | {"tightest": own["tightest"] and _margin(own["tightest"])})
            for own in data["phases"]
        ),
        "shortages": tuple(
            Shortage(**own | {"junctions": tuple(own["junctions"])}) for own in data["shortages"]
        ),
        "warnings": tuple(data["warnings"]),
        "front": data["front"]
        and _front(data["front"], len(data["pipes"]) + len(by_device_name(data["devices"]))),
        "proof": data["proof"] and Proof(**data["proof"]),
        "steps": tuple(map(_step, data["steps"])),
        "tree": tuple(data["tree"]),
        "history": tuple(map(tuple, data["history"])),
        "strategies": {slot: Strategy(**entry) for slot, entry in data["strategies"].items()},
    }


def _read_json(path: PathLike) -> Any:
    try:
        return json.loads(decode(read_source(path)).text)
    except json.JSONDecodeError as error:
        raise file_error(path, f"not valid JSON: {error.msg}", error.lineno) from None


@contextmanager
def _naming_damage(path: PathLike) -> Iterator[None]:
    """Turn the errors that a malformed result causes into an `InputError`."""
    try:
        yield
    except KeyError as error:
        raise file_error(path, f"this result lacks the key {error}") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise file_error(path, f"this result is damaged: {error}") from None


def read_result_fields(path: PathLike) -> Json:
    """Read result.json into the fields of an `Outcome`."""
    stored = _read_json(path)
    if not isinstance(stored, dict) or "format" not in stored:
        raise file_error(path, "this is not a netopt result: it has no 'format'")
    if stored["format"] != FORMAT:
        raise file_error(path, f"this netopt reads format {FORMAT}, not {stored['format']}")
    with _naming_damage(path):
        return _fields(stored)


def read_choices(path: PathLike, units: Units) -> dict[str, Given]:
    """Read the design from result.json, or from a JSON file with only its `pipes` and `devices`.

    `units` apply if the file names none.
    """
    stored = _read_json(path)
    with _naming_damage(path):
        own = Units(**stored["units"]) if "units" in stored else units
        pipes = _choices(_converted_choices(stored["pipes"], own, Unit.to_si))
        return {**pipes, **by_device_name(stored.get("devices", {}))}
