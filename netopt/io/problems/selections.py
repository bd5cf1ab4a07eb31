"""Reads a set of pipes from a problem file: "all", a list of ids, or a selection."""

from netopt.errors import some_of
from netopt.io.toml_file import Table
from netopt.model import Network


def chosen_pipes(table: Table, key: str, network: Network) -> tuple[str, ...]:
    """The ids of the pipes that a key names. A selection is by tag, id pattern or diameter."""
    given = table.data.get(key)
    if not isinstance(given, dict):
        return network.select() if given == "all" else tuple(table.names(key))
    rule = table.table(key)
    rule.expect(["tag", "match", "min_diameter", "max_diameter"])
    sizes = dict.fromkeys(("min_diameter", "max_diameter"), network.units.diameter.size)
    tag = rule.text("tag")
    pipes = network.select(tag=tag, match=rule.text("match") or "*", **rule.given_numbers(sizes))
    if not pipes:
        tags = sorted(set(network.tags.values()))
        hint = f"; the tags are: {some_of(tags) or 'none'}" if tag and tag not in tags else ""
        table.fault(f"{key}: no pipe matches this selection{hint}", key)
    return pipes
