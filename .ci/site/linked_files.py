"""A MkDocs hook that adds the site's assets, and the repository's files that the manual links to.

A link such as `../examples/with_scipy.py` works in the repository, but leads out of the site. So
each such file or folder gets a page that shows its source, and the link is turned to that page.
"""

import json
import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
LINK = re.compile(r"(?<=\]\()\.\./[^)#]*")


def path_outside_docs(page: File, link: str) -> str | None:
    """The link's path from the repository's root, or None if it stays within the manual."""
    path = posixpath.normpath(posixpath.join("docs", posixpath.dirname(page.src_uri), link))
    return None if path.startswith("docs/") else path


def as_markdown(path: Path) -> str:
    """The source of a file, of a notebook's cells, or of the Python and TOML files in a folder."""
    if path.is_dir():
        inside = sorted(p for p in path.rglob("*") if p.suffix in (".py", ".toml"))
        return "\n\n".join(
            f"## `{p.relative_to(path).as_posix()}`\n\n{as_markdown(p)}" for p in inside
        )
    text = path.read_text(encoding="utf-8")
    if path.suffix != ".ipynb":
        return f"````{path.suffix[1:]}\n{text}````"
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
    return "\n\n".join(
        f"````python\n{source}\n````" if kind == "code" else re.sub("(?m)^#", "##", source)
        for kind, source in cells
    )


def on_files(files: Files, config: MkDocsConfig) -> None:
    linked = {
        path
        for page in files.documentation_pages()
        for link in LINK.findall(page.content_string)
        if (path := path_outside_docs(page, link))
    }
    for path in sorted(linked):
        content = f"---\nsearch:\n  exclude: true\n---\n# {path}\n\n{as_markdown(ROOT / path)}\n"
        hidden = InclusionLevel.NOT_IN_NAV
        files.append(File.generated(config, f"source/{path}.md", content=content, inclusion=hidden))
    for asset in (HERE / "assets").iterdir():
        files.append(File.generated(config, f"assets/{asset.name}", abs_src_path=str(asset)))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    def redirected(link: re.Match[str]) -> str:
        path = path_outside_docs(page.file, link[0])
        up = "../" * page.file.src_uri.count("/")
        return f"{up}source/{path}.md" if path else link[0]

    return LINK.sub(redirected, markdown)
