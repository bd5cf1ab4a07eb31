"""Saves the finished runs of a comparison, under names that hash their inputs, for reuse."""

import re
from functools import cache
from pathlib import Path

from netopt.errors import InputError
from netopt.experiments.input_hash import fingerprint
from netopt.experiments.trial import TrialInput
from netopt.io.files import make_folder, write_atomically
from netopt.io.result_file import result_text
from netopt.registry.installed import installed
from netopt.registry.lookup import find_measure, find_stages
from netopt.registry.method import Method
from netopt.result import Result, read_result


def _slug(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40]


@cache
def _installed_versions() -> list[tuple[str, str]]:
    entries = (entry for known in installed().entries.values() for entry in known.values())
    return sorted({(entry.package, entry.version) for entry in entries})


def _method_hash(method: Method) -> str:
    strategies = find_stages(installed(), method)
    origins = (installed().origin(strategy) for strategy in strategies.values())
    packages = {"netopt", *(origin.package for origin in origins if origin)}
    return fingerprint(method, strategies, [v for v in _installed_versions() if v[0] in packages])


class Store:
    """The folder of a comparison's saved runs.

    With no folder it saves nothing, and with `redo` it loads nothing.
    """

    def __init__(self, folder: Path | None, redo: bool) -> None:
        self._folder, self._redo = folder, redo
        self._hashes: dict[int, str] = {}

    def path_of(self, trial_input: TrialInput) -> Path | None:
        """The path of this run's result.json, which changes whenever its inputs do."""
        if self._folder is None:
            return None
        problem, method, settings, traded = trial_input
        if id(problem) not in self._hashes:
            files = [source.sha256 for source in problem.input_files]
            measures = [find_measure(installed(), criterion) for criterion in problem.measures]
            self._hashes[id(problem)] = fingerprint(problem, files, measures)
        if id(method) not in self._hashes:
            self._hashes[id(method)] = _method_hash(method)
        hashes = self._hashes[id(problem)], self._hashes[id(method)]
        digest = fingerprint(hashes, settings, traded and find_measure(installed(), traded))
        name = f"{_slug(problem.name)}_{_slug(method.name)}_{settings.seed}_{digest}"
        return self._folder / "runs" / name / "result.json"

    def load(self, path: Path | None) -> Result | None:
        try:
            return read_result(path) if path and not self._redo else None
        except InputError:  # not run yet, or damaged: either way it is run now
            return None

    def save(self, path: Path | None, result: Result) -> None:
        if path:
            make_folder(path.parent)
            write_atomically(path, result_text(result))
