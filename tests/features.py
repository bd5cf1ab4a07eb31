"""The features of a problem, each as a change to one small town, so that any two can be combined."""

import json

from tests.samples import tower_inp, write

SIZES = {80: 42, 100: 55, 150: 80, 200: 115}


def _town():
    sizes = [{"diameter": d, "cost": cost, "roughness": 130} for d, cost in SIZES.items()]
    pipes = {"pipes": ["ab", "bc", "ad", "dc"], "actions": ["keep", "replace"], "catalog": "pe"}
    return {
        "format": 1,
        "network": "tower.inp",
        "catalogs": {"pe": {"sizes": sizes}},
        "decisions": [pipes],
        "limits": {"min_pressure": 28, "applies_to": "demand-junctions"},
        "loadings": [{"name": "peak", "hour": 8, "demand_multiplier": 1.7}],
        "objective": {},
    }


def _period(town):
    """The town's period, which is added if it has none."""
    if not any(own["name"] == "day" for own in town["loadings"]):
        town["loadings"].insert(0, {"name": "day", "hours": 24, "limits": {"max_tank_drop": 0.4}})
    return town["loadings"][0]


def _incident(town, name, **keys):
    town["loadings"].append({"name": name, "limits": {"min_pressure": 14}} | keys)


def sustained(town):
    _period(town).pop("hours")
    _period(town).update(sustained=True, limits={})


def demand_range(town):
    town["loadings"][0] |= {"from_multiplier": 0.9}
    town["loadings"][0].setdefault("demand_multiplier", 1.05)


def fires(town):
    _incident(town, "fire", hour=9, fire_flow=20)


def fire_during(town):
    _incident(town, "fire in service", during=_period(town)["name"], fire_flow=15, hydrants=["C"])


def outages(town):
    _incident(town, "outage", hour=10, outages=["bc", "ad"])


def energy(town):
    _period(town)
    town["energy"] = {"price_per_kwh": 0.1, "years": 20, "discount_rate": 0.04}


def schedule(town):
    energy(town)
    town["decisions"].append({"schedules": ["P"]})
    town["limits"] |= {"max_pump_starts": 4, "max_tank_fill": 0.99}


def devices(town):
    models = [{"label": "large", "curve": [[45, 56]], "efficiency": 0.75, "cost": 9000}]
    town["catalogs"] |= {
        "pumps": {"models": models},
        "tanks": {"volumes": [{"volume": 300, "cost": 8000}]},
    }
    town["decisions"] += [
        {"pumps": ["P"], "actions": ["keep", "replace"], "catalog": "pumps"},
        {"tanks": ["T"], "actions": ["keep", "enlarge"], "catalog": "tanks"},
    ]


def duplicates(town):
    town["decisions"][0]["actions"].append("duplicate")


def together(town):
    town["decisions"][0]["together"] = "by-run"


def ratings(town):
    weak = [own | {"max_pressure": 42} for own in town["catalogs"]["pe"]["sizes"]]
    strong = [
        own | {"max_pressure": 100, "cost": 1.3 * own["cost"], "diameter": own["diameter"] - 4}
        for own in weak
    ]
    town["catalogs"]["pe"]["sizes"] = weak + strong


def velocity(town):
    town["limits"] |= {"max_velocity": 1.6, "max_gradient": 25}


def resilience(town):
    town.setdefault("measures", {})["resilience"] = {"min": 0.1}


def leaks(town):
    town["decisions"][0]["actions"].append("repair")
    town["decisions"][0]["repair"] = {"cost": 8}
    town["water"] = {"price_per_m3": 0.3, "years": 10}


def pressure_driven(town):
    town["hydraulics"] = {"pressure_driven": {"required": 32}}
    town.setdefault("measures", {})["demand-served"] = {"min": 0.8}


def budget(town):
    town["objective"]["budget"] = 150000


def goal(town):
    town["hydraulics"] = {"pressure_driven": {"required": 32}}
    town["objective"] |= {"maximize": "demand-served", "budget": 120000}


def phases(town):
    town["objective"]["discount_rate"] = 0.04
    town["phases"] = [{"year": 0, "demand_multiplier": 0.8}, {"year": 10}]


def split(town):
    town["decisions"][0] |= {"split": True, "min_segment": 10}


FEATURES = {
    change.__name__: change
    for change in (
        *(sustained, fires, fire_during, outages, energy, schedule, demand_range),
        *(devices, duplicates, together, ratings, velocity, resilience),
        *(leaks, pressure_driven, budget, goal, phases, split),
    )
}


def _toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(own)}" for key, own in value.items()) + " }"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def town_with(folder, *features):
    """The problem file of the town with these features."""
    town = _town()
    for name in (name for name in FEATURES if name in features):
        FEATURES[name](town)
    leakage = "[LEAKAGE]\nab 8 0.1\ndc 15 0\nspur 3 0.1" * ("leaks" in features)
    thinner = "ab A B 500 150", "ab A B 500 80", "bc B C 450 150", "bc B C 450 80"
    tower_inp(folder, leakage, *thinner, "Timestep 2:00", "Timestep 1:00")
    return write(folder / "town.toml", "".join(f"{k} = {_toml(v)}\n" for k, v in town.items()))
