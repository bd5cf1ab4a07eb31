"""The standard benchmark problems: netopt ships their problem files and downloads networks."""

import hashlib
import logging
import os
import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from netopt.errors import InputError, nearest_hint
from netopt.io.files import PathLike, file_error, make_folder, read_source, write_atomically

SHIPPED = Path(__file__).parents[2] / "standard"
_TIMEOUT = 20  # seconds


def shipped_table(name: str) -> dict[str, Any]:
    """Parse one of the TOML files that ship in `netopt/standard`."""
    return tomllib.loads((SHIPPED / f"{name}.toml").read_text(encoding="utf-8"))


@cache
def sources() -> dict[str, Any]:
    """The download address and the SHA-256 of each standard network."""
    return shipped_table("sources")


def is_standard(path: PathLike) -> bool:
    """Whether this is the name of a standard problem, and not also of an existing file."""
    return str(path) in sources()["networks"] and not Path(path).is_file()


def _cache_folder() -> Path:
    import pooch

    return Path(os.environ.get("NETOPT_CACHE") or pooch.os_cache("netopt")) / "problems"


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _from_folder(folder: Path, name: str, source: dict[str, Any]) -> bytes | None:
    """Read a standard network from a local folder, if it is there, and check its hash.

    It may have its published file name or the problem's name, and be as published or as netopt
    edits it.
    """
    for path in filter(Path.is_file, (folder / source["file"], folder / f"{name}.inp")):
        content = read_source(path).content
        # A clone on Windows may have changed the ends of its lines.
        plain = content.replace(b"\r\n", b"\n")
        for form in (content, plain, plain.replace(b"\n", b"\r\n")):
            if _sha256(form) in (source["sha256"], source.get("edited_sha256")):
                return form
        cause = f"this is not the standard network of {name}, whose SHA-256 is {source['sha256']}"
        raise file_error(path, cause)
    return None


def _downloaded(name: str, source: dict[str, Any]) -> bytes:
    import pooch

    folder, base = _cache_folder(), os.environ.get("NETOPT_NETWORKS_URL") or sources()["url"]
    url = f"{base.rstrip('/')}/{source['file']}"
    make_folder(folder)
    pooch.get_logger().setLevel(logging.WARNING)
    if not (folder / source["file"]).exists():
        logging.getLogger("netopt").info("Fetching %s. Later runs skip this.", url)
    download = pooch.HTTPDownloader(timeout=_TIMEOUT)
    try:
        path = pooch.retrieve(url, source["sha256"], source["file"], folder, downloader=download)
    except (OSError, ValueError) as error:
        wrong_hash = not isinstance(error, OSError)
        cause = "the downloaded file has the wrong SHA-256" if wrong_hash else type(error).__name__
        raise InputError(
            f"the network of {name} could not be fetched ({cause}). Download {url} and put it in"
            f" {folder}, or set NETOPT_NETWORKS to a folder that has it"
        ) from None
    return read_source(path).content


def _network(name: str) -> bytes:
    source, folder = sources()["networks"][name], os.environ.get("NETOPT_NETWORKS")
    if folder and not Path(folder).is_dir():
        raise InputError(f"NETOPT_NETWORKS is {folder}, which is not a folder")
    content = (folder and _from_folder(Path(folder), name, source)) or _downloaded(name, source)
    if "edit" in source and _sha256(content) == source["sha256"]:
        pattern, replacement = (text.encode() for text in source["edit"])
        return re.sub(pattern, replacement, content)
    return content


def fetch_problem(name: str, folder: Path | None = None) -> Path:
    """Write a standard problem's file and network to a folder, and give the problem's path.

    The default folder is the cache. In any other, a file that differs is an error and is not
    replaced.
    """
    if name not in (known := sources()["networks"]):
        raise InputError(f"there is no standard problem '{name}'{nearest_hint(name, known)}")
    path = (folder or _cache_folder()) / f"{name}.toml"
    wanted = {path: (SHIPPED / path.name).read_bytes(), path.with_suffix(".inp"): _network(name)}
    due = {p: c for p, c in wanted.items() if not p.is_file() or read_source(p).content != c}
    if folder and (changed := next(filter(Path.exists, due), None)):
        raise file_error(changed, "this differs from the standard file, and was not replaced")
    make_folder(path.parent)
    for file, content in due.items():
        write_atomically(file, content)
    return path
