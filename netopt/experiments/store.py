"""Keeps each finished run on disk, under a name that changes whenever its inputs do."""

import re
from functools import cache
from pathlib import Path

from netopt.errors import InputError
from netopt.experiments.fingerprint import fingerprint
from netopt.experiments.trial import Order
from netopt.io.files import make_folder, write_atomically
from netopt.io.result_file import result_text
from netopt.registry.installed import installed
from netopt.registry.lookup import find_stages
from netopt.result import Result, read_result


def _slug(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40]


@cache
def _installed_versions() -> list[tuple[str, str]]:
    entries = (entry for known in installed().entries.values() for entry in known.values())
    return sorted({(entry.package, entry.version) for entry in entries})


class Store:
    """With no folder, it keeps nothing."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._problem_prints: dict[int, str] = {}

    def _path(self, folder: Path, order: Order) -> Path:
        problem, method, settings = order
        if id(problem) not in self._problem_prints:
            files = [source.sha256 for source in problem.input_files]
            self._problem_prints[id(problem)] = fingerprint(problem, files)
        strategies = find_stages(installed(), method)
        packages = {
            "netopt",
            *(o.package for s in strategies.values() if (o := installed().origin(s))),
        }
        versions = [entry for entry in _installed_versions() if entry[0] in packages]
        digest = fingerprint(
            self._problem_prints[id(problem)], method, strategies, settings, versions
        )
        name = f"{_slug(problem.name)}_{_slug(method.name)}_{settings.seed}_{digest}"
        return folder / "runs" / name / "result.json"

    def load(self, order: Order) -> Result | None:
        try:
            return read_result(self._path(self._folder, order)) if self._folder else None
        except InputError:  # not run yet, or damaged: either way it is run now
            return None

    def save(self, order: Order, result: Result) -> None:
        if self._folder:
            path = self._path(self._folder, order)
            make_folder(path.parent)
            write_atomically(path, result_text(result))
