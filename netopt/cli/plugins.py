"""The `netopt plugins` command, which lists the installed strategies and methods."""

import json
from typing import Any

from netopt.cli.options import AsJson
from netopt.cli.terminal import reporting
from netopt.registry.installed import Entry, installed
from netopt.registry.introspection import options_of, summary_of
from netopt.registry.lookup import named_stages
from netopt.registry.method import Method


def _description(kind: str, name: str, entry: Entry) -> dict[str, Any]:
    about = {"name": name, "package": entry.package, "version": entry.version}
    if isinstance(entry.value, Method):
        method = entry.value
        return about | {"summary": method.summary, "stages": named_stages(method)}
    return about | {
        "stage": kind,
        "summary": summary_of(entry.value),
        "options": options_of(entry.value),
    }


def plugins(as_json: AsJson = False) -> None:
    """List the installed strategies and methods, with their options.

    \b
    Example:
      netopt plugins
    """
    with reporting():
        registry = installed()
    found = {
        kind: [_description(kind, name, entry) for name, entry in sorted(entries.items())]
        for kind, entries in registry.entries.items()
    }
    if as_json:
        strategies = [item for kind, items in found.items() if kind != "method" for item in items]
        listing = {"strategies": strategies, "methods": found["method"], "faults": registry.faults}
        print(json.dumps(listing, indent=2))
        return
    for kind, items in found.items():
        print(kind)
        for item in items:
            print(f"  {item['name']} ({item['package']}): {item['summary']}")
            if details := item.get("options") or item.get("stages"):
                print("      " + ", ".join(f"{key}={value}" for key, value in details.items()))
