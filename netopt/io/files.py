"""Reading input files in whatever encoding they have, and writing outputs whole or not at all."""

import codecs
import os
import re
import uuid
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from pathlib import Path

from attrs import frozen

from netopt.errors import Fault, InputError, nearest_hint
from netopt.model.network import SourceFile

PathLike = str | os.PathLike[str]

MOST_BYTES = 200 * 1024**2
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
WESTERN_GUESS = "this is not UTF-8, and is read as Windows-1252; if that is wrong, save it as UTF-8"
_LEGACY = ("cp1252", "latin-1")
_STRAY = re.compile("[\udc80-\udcff]")
_UNWESTERN = re.compile(r"[^\x00-\x7f\xa0]{3}|[\x80-\x9f¡-¯±´¶-¿][^\x00-\x7f]")
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")


@frozen
class Text:
    """A file's decoded text, with the encoding and byte-order `mark` to write it back."""

    text: str
    encoding: str
    mark: bytes = b""

    def lines(self) -> list[str]:
        """The lines with their ends. Unlike `splitlines`, only CR and LF end one."""
        return _LINE.findall(self.text)

    def legible_lines(self) -> list[str]:
        """The same lines, with any stray bytes of a UTF-8 file read as Latin-1."""
        return _LINE.findall(_STRAY.sub(lambda byte: chr(ord(byte[0]) - 0xDC00), self.text))

    def encode(self, text: str) -> bytes:
        return self.mark + text.encode(self.encoding, "surrogateescape")

    @property
    def misdecoded_line(self) -> int | None:
        """The number of the first line that suggests that Windows-1252 was a wrong guess."""
        if self.encoding not in _LEGACY:
            return None
        return next((n for n, line in enumerate(self.lines(), 1) if _UNWESTERN.search(line)), None)


def file_error(path: PathLike, cause: str, line: int | None = None) -> InputError:
    """Make an `InputError` about a file, and perhaps a line of it."""
    return InputError(Fault(cause, file=str(path), line=line))


def read_source(path: PathLike) -> SourceFile:
    """Read an input file's bytes, or raise an `InputError` that says why not."""
    path = Path(path)
    try:
        if path.is_dir():
            raise file_error(path, "this is a folder, not a file")
        with path.open("rb") as file:
            content = b"" if path.stat().st_size > MOST_BYTES else file.read(MOST_BYTES + 1)
        if max(len(content), path.stat().st_size) > MOST_BYTES:
            raise file_error(path, f"it is larger than the limit of {MOST_BYTES // 1024**2} MB")
    except FileNotFoundError:
        alike = path.parent.glob(f"*{path.suffix}") if path.parent.is_dir() else ()
        hint = nearest_hint(path.name, [other.name for other in alike])
        raise file_error(path, f"there is no such file{hint}") from None
    except OSError as error:
        raise file_error(path, f"it cannot be read: {error.strerror}") from error
    modified = date.fromtimestamp(max(path.stat().st_mtime, 0))
    return SourceFile(path, content, location=path.resolve(), modified=modified)


def _likely_encodings(content: bytes) -> list[str]:
    head = content[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4 > 2 * head[1 - offset :: 2].count(0):
            return [encoding]
    return ["utf-8", *_LEGACY]


def _is_mostly_utf8(content: bytes) -> bool:
    """Whether it has UTF-8 letters, and no more stray bytes than those."""
    text = content.decode("utf-8", "surrogateescape")
    strays = len(_STRAY.findall(text))
    return 0 < strays <= len(text) - len(text.encode("ascii", "ignore")) - strays


def decode(source: SourceFile) -> Text:
    """Decode a file: by its byte-order mark, its named encoding, UTF-8 or else Windows-1252."""
    content = source.content
    mark, marked = next(((m, e) for m, e in _MARKS if content.startswith(m)), (b"", None))
    named = marked or source.encoding
    if named in (None, "utf-8") and _is_mostly_utf8(content):
        return Text(content[len(mark) :].decode("utf-8", "surrogateescape"), "utf-8", mark)
    encodings = [named] if named else _likely_encodings(content)
    for encoding in encodings:
        try:
            return Text(content[len(mark) :].decode(encoding), encoding, mark)
        except LookupError:
            raise file_error(source.path, f"there is no text encoding '{encoding}'") from None
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
    raise file_error(source.path, f"the text here is not valid {encodings[0]}", line)


def refuse_inputs(paths: Iterable[Path], inputs: Iterable[SourceFile]) -> None:
    """Raise if writing any of the paths would replace one of the inputs."""
    locations = [source.location for source in inputs if source.location.exists()]
    for path in paths:
        if path.exists() and any(path.samefile(location) for location in locations):
            raise file_error(path, "this is an input, and would be overwritten; write elsewhere")


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise file_error(folder, f"this folder cannot be made: {error.strerror}") from error
    if not os.access(folder, os.W_OK):
        raise file_error(folder, "this folder cannot be written to")


def write_atomically(path: Path, content: bytes | str) -> None:
    """Replace a file, which is never seen half written."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.tmp")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(path)
    except OSError as error:
        raise file_error(path, f"it cannot be written: {error.strerror}") from error
    finally:
        with suppress(OSError):
            draft.unlink()
