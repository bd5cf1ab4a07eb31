"""Writes a set of files into a folder, so that it never mixes with the set that was there.

One writer at a time moves all the old files aside, and then moves the new ones in. It keeps a
journal, with which the next writer or reader brings the old set back after a crash.
"""

import errno
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from netopt.errors import InputError
from netopt.io.files import file_error

# By file name. None removes the file of an earlier set.
Contents = Mapping[str, bytes | str | None]

_LOCK = ".netopt-lock"
_WORK = ".netopt-writing"
# The journal has the old files themselves, and an empty file for each new one that was moved in.
_JOURNAL = Path(_WORK, "journal")
_OLD, _ADDED = _JOURNAL / "old", _JOURNAL / "added"


def _wait_for_lock(descriptor: int) -> None:
    """Lock an open file, if its file system has locks. The lock ends when the process does."""
    while True:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(descriptor, msvcrt.LK_LOCK, 1)
            else:
                import fcntl

                fcntl.flock(descriptor, fcntl.LOCK_EX)
        except OSError as error:
            if error.errno == errno.EDEADLK:  # Windows gives up after ten seconds
                continue
        return


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep other writers out of the folder during a `with` block, and leave no file behind."""
    path = folder / _LOCK
    while True:
        with path.open("ab") as file:
            _wait_for_lock(file.fileno())
            try:
                if not os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    continue
            except FileNotFoundError:  # the writer before has removed it
                continue
            try:
                yield
            finally:
                # Windows cannot remove an open file. Elsewhere it must still be locked.
                if sys.platform == "win32":
                    file.close()
                with suppress(OSError):
                    path.unlink()
            return


def _clear_up(folder: Path) -> None:
    """Undo what a journal lists, and remove the drafts. This may itself be cut short."""
    for mark in list((folder / _ADDED).glob("*")):
        (folder / mark.name).unlink(missing_ok=True)
        mark.unlink()
    for old in list((folder / _OLD).glob("*")):
        old.rename(folder / old.name)
    shutil.rmtree(folder / _WORK, ignore_errors=True)


def _replace_set(folder: Path, contents: Contents) -> None:
    new = {name: content for name, content in contents.items() if content is not None}
    work, name = folder / _WORK, ""
    try:
        with _locked(folder):
            _clear_up(folder)
            try:
                (folder / _OLD).mkdir(parents=True)
                (folder / _ADDED).mkdir()
                for name, content in new.items():
                    with (work / name).open("wb") as draft:
                        draft.write(content.encode() if isinstance(content, str) else content)
                        draft.flush()
                        os.fsync(draft.fileno())
                for name in contents:
                    if (folder / name).is_dir():
                        raise file_error(folder / name, "it cannot be written: it is a folder")
                    with suppress(FileNotFoundError):
                        (folder / name).rename(folder / _OLD / name)
                for name in reversed(new):
                    (folder / _ADDED / name).touch()
                    (work / name).replace(folder / name)
                (folder / _JOURNAL).rename(work / "done")
            finally:
                _clear_up(folder)
    except OSError as error:
        raise file_error(folder / name, f"it cannot be written: {error.strerror}") from error


def write_set(folder: Path, contents: Contents) -> None:
    """Write a set of files into a folder, all or none. The first is there only with all the rest.

    If one cannot be replaced, the old set stays. The new set then goes to another folder, which the
    error names.
    """
    try:
        _replace_set(folder, contents)
    except InputError as error:
        for parent in (folder, None):
            try:
                other_folder = Path(tempfile.mkdtemp(prefix="netopt-new-", dir=parent))
                _replace_set(other_folder, contents)
            except (OSError, InputError):
                continue
            outcome = (
                f"the files in {folder} are as they were, and the new ones are in {other_folder}"
            )
            raise InputError(*error.faults, outcome) from error
        raise


def make_whole(folder: Path) -> None:
    """Wait for a set that is being written. If its writer has crashed, bring the old set back."""
    with suppress(OSError):  # a folder that cannot be changed is read as it is
        if (folder / _WORK).exists():
            with _locked(folder):
                _clear_up(folder)
