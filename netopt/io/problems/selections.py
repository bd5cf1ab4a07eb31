"""Reads a set of pipes or junctions from a problem file: "all", a list of ids, or a selection."""

from collections.abc import Collection
from fnmatch import fnmatchcase

from netopt.errors import some_of
from netopt.io.inp.document import Document
from netopt.io.toml_file import Table
from netopt.model import Network


def _tag_hint(tag: str | None, tags: Collection[str]) -> str:
    return (
        f"; the tags are: {some_of(sorted(set(tags))) or 'none'}" if tag and tag not in tags else ""
    )


def chosen_junctions(
    table: Table, key: str, network: Network, exempt: Collection[str]
) -> list[str]:
    """The ids of the junctions in a selection by id pattern or tag, less those that are exempt."""
    rule = table.table(key)
    rule.expect(["tag", "match"])
    tag, pattern = rule.text("tag"), rule.text("match") or "*"
    rows = Document(network.file).rows("TAGS") if network.file and tag else ()
    tags = {row.words[1]: row.words[2] for row in rows if row.word(0) == "NODE" and row.word(2)}
    named = (j.id for j in network.junctions if fnmatchcase(j.id, pattern) and j.id not in exempt)
    if not (junctions := [name for name in named if tag is None or tags.get(name) == tag]):
        table.fault(
            f"{key}: no junction matches this selection{_tag_hint(tag, tags.values())}", key
        )
    return junctions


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
        hint = _tag_hint(tag, network.tags.values())
        table.fault(f"{key}: no pipe matches this selection{hint}", key)
    return pipes
