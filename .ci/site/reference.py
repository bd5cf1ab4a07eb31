"""A MkDocs hook that fills the pages of docs/reference/ with exactly the promised names.

A page ends with a note for readers of the repository, and a comment such as
`<!-- reference: netopt.model -->`. Both are replaced by a mkdocstrings entry for each promised
name. The build fails if the site lacks a promise, or shows a member that is not promised.
"""

import copy
import html
import inspect
import json
import re
from collections.abc import Iterator
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import griffe
import promised
import typer
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError

from netopt.cli import app
from netopt.registry.installed import installed
from netopt.registry.introspection import options_of

PAGES = {module: f"{module.rpartition('.')[2]}.md" for module in promised.MODULES}
# Names that two modules export are described once, under the second name.
SAME_AS = {
    "netopt.Network": "netopt.model.Network",
    "netopt.Problem": "netopt.model.Problem",
    "netopt.plugin.Method": "netopt.Method",
    "netopt.plugin.SolveError": "netopt.SolveError",
}
LISTING = (griffe.DocstringSectionAttributes, griffe.DocstringSectionFunctions)


def add_constructor(described: Any, path: str, public: list[str]) -> None:
    """Give a class its signature, which attrs makes at run time and the source does not show."""
    parameters = []
    for name, parameter in inspect.signature(resolve_name(path)).parameters.items():
        if name in public and not name.startswith("_"):
            default = None if parameter.default is parameter.empty else repr(parameter.default)
            parameters.append(
                griffe.Parameter(
                    name,
                    annotation=getattr(described.all_members.get(name), "annotation", None),
                    kind=griffe.ParameterKind[parameter.kind.name.lower()],
                    default="..." if default == "NOTHING" or len(default or "") > 40 else default,
                )
            )
    constructor = griffe.Function("__init__", parameters=griffe.Parameters(*parameters))
    described.set_member("__init__", constructor)


def keep_promised(described: Any, members: list[str], parameters: list[str]) -> set[str]:
    """Drop all else from the lists in a class's docstring, and give the names that they keep."""
    if not described.docstring:
        return set()
    sections, listed = described.docstring.parsed, set()
    own_count = len(sections)
    for base in described.mro():
        inherited = getattr(base.docstring, "parsed", ())
        sections += [copy.copy(section) for section in inherited if isinstance(section, LISTING)]
    public = {name for name in (*members, *parameters) if not name.startswith("_")}
    for position, section in enumerate(sections):
        if isinstance(section, (*LISTING, griffe.DocstringSectionParameters)):
            wanted = public if position < own_count else public - listed
            section.value = [i for i in section.value if wanted & set(re.findall(r"\w+", i.name))]
            listed.update(name for i in section.value for name in re.findall(r"\w+", i.name))
    sections[:] = [section for section in sections if section.value]
    return listed


def entry(label: str, path: str, handler: Any) -> str:
    """The mkdocstrings entry of one promised name."""
    if same := SAME_AS.get(label):
        link = f"[`{same}`]({PAGES[same.rpartition('.')[0]]}#{same})"
        return f"## {label.rpartition('.')[2]} {{#{label}}}\n\nThe same as {link}."
    described = handler.collect(path, handler.get_options({}))
    described = described.final_target if described.is_alias else described
    options: dict[str, Any] = {}
    if label == "returned run.front":
        options |= {"heading": "run.front", "toc_label": "run.front"}
    if described.is_class:
        members, parameters = promised.inside(label), promised.parameters(label)
        listed = keep_promised(described, members, parameters)
        if parameters:
            add_constructor(described, path, parameters)
        # The parser does not see attributes that are assigned several in one statement.
        for name in set(members) - listed - set(described.all_members) - {"count"}:
            described.set_member(name, griffe.Attribute(name))
        shown = [
            name
            for name, member in described.all_members.items()
            if name in members and (member.docstring or name not in {*listed, *parameters})
        ]
        options |= {"members": shown or False, "inherited_members": bool(shown)}
        options["merge_init_into_class"] = bool(parameters)
    return f"::: {path}\n    options: {json.dumps(options)}"


def commands() -> Iterator[str]:
    group: Any = typer.main.get_command(app)
    for name, command in group.commands.items():
        yield f"## `netopt {name}` {{#netopt-{name}}}\n\n{inspect.cleandoc(command.help or '')}"
        rows = ["| argument or flag | meaning |", "|---|---|"]
        for parameter in command.params:
            flags = ", ".join(f"`{o if o[0] == '-' else o.upper()}`" for o in parameter.opts)
            meaning = html.escape(" ".join((parameter.help or "").split()), quote=False)
            rows.append(f"| {flags} | {meaning.replace('|', '&#124;')} |")
        yield "\n".join(rows)


def strategies() -> Iterator[str]:
    for stage, entries in installed().entries.items():
        yield f"## {stage}"
        for name, own in entries.items():
            if own.package == "netopt":
                yield f"### `{name}` {{#{stage}-{name}}}"
                yield own.value.summary if stage == "method" else strategy_text(own.value)


def strategy_text(strategy: object) -> str:
    """A strategy's docstring as Markdown, and its options with their defaults."""
    parts = []
    docstring = griffe.Docstring(inspect.getdoc(strategy) or "")
    for section in docstring.parse("numpy", warnings=False):
        if isinstance(section, griffe.DocstringSectionText):
            parts.append(section.value)
        elif isinstance(section, griffe.DocstringSectionAdmonition):
            parts.append(section.value.description)
        elif isinstance(section, (*LISTING, griffe.DocstringSectionParameters)):
            items = (f"- `{i.name}`: {' '.join(i.description.split())}" for i in section.value)
            parts.append("\n".join(items))
    if options := options_of(strategy):
        defaults = (f"`{name}={getattr(strategy, name)!r}`" for name in options)
        parts.append(f"Options and their defaults: {', '.join(defaults)}.")
    return "\n\n".join(parts)


def on_page_markdown(markdown: str, config: MkDocsConfig, **_: object) -> str:
    def filled(comment: re.Match[str]) -> str:
        subject, plugin = comment[1], config.plugins["mkdocstrings"]
        if subject in ("commands", "strategies"):
            return "\n\n".join(commands() if subject == "commands" else strategies())
        if subject == "returned":
            paths = {f"returned {name}": path for name, path in promised.RETURNED.items()}
        else:
            paths = {f"{subject}.{n}": f"{subject}.{n}" for n in promised.inside(subject)}
        handler = plugin.get_handler("python")
        return "\n\n".join(entry(label, path, handler) for label, path in paths.items())

    return re.sub(r"(?s)`make docs` fills this page.*<!-- reference: (\S+) -->", filled, markdown)


def place_of(line: str) -> tuple[str, list[str]]:
    """The id of the entry that should show a promise, and the words that it should have."""
    if line.startswith("netopt "):
        _, command, flag = line.split()
        return f"netopt-{command}", [flag]
    if not line.startswith(("netopt.", "returned ")):
        entry_id, _, option = line.replace(" ", "-").partition(".")
        return entry_id, [option]
    name = re.split(r"\(| = ", line.replace("returned Evaluator", "netopt.Evaluator"))[0]
    parameter = re.split(r"[ )]", line.partition(": ")[2])[0]
    owner, _, member = name.rpartition(".")
    if owner in promised.MODULES:
        owner, member = name, ""
    path = promised.RETURNED.get(owner.removeprefix("returned "), SAME_AS.get(owner, owner))
    # These are pinned, but are not for users: `count` is that of every named tuple.
    words = [word for word in (member, parameter) if word not in ("self", "count", "_known_for")]
    return path, words


def on_post_build(config: MkDocsConfig) -> None:
    texts, members = {}, set()
    for page in Path(config.site_dir, "reference").glob("*.html"):
        level = 3 if page.stem == "strategies" else 2
        parts = re.split(rf'<h{level} id="([^"]+)"', page.read_text(encoding="utf-8"))
        for entry_id, text in zip(parts[1::2], parts[2::2], strict=True):
            members.update(re.findall(rf'<h3 id="({re.escape(entry_id)}\.\w+)"', text))
            texts[entry_id] = {"", *re.findall(r"[\w-]+", re.sub(r"<[^>]*>", " ", text))}
    places = {line: place_of(line) for line in promised.lines()}
    missing = [
        line for line, (at, words) in places.items() if not {"", *words} <= texts.get(at, set())
    ]
    if missing:
        raise PluginError("The reference does not show these:\n" + "\n".join(missing))
    allowed = {f"{at}.{word}" for at, words in places.values() for word in words}
    if extra := sorted(members - allowed):
        raise PluginError("The reference shows these, which are not pinned:\n" + "\n".join(extra))
