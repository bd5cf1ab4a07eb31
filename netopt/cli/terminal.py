"""What every command shares: errors without tracebacks, warnings, progress and exit statuses."""

import errno
import io
import logging
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

import typer

from netopt.errors import InputError, InputWarning, NetoptError, SolveError
from netopt.interrupts import sigterm_as_ctrl_c
from netopt.processes import open_missing_streams

NO_DESIGN = FAILED_RUNS = 1
BAD_INPUT, INTERRUPTED = 2, 130
_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)  # the second is what Windows gives


class _TolerantFile(io.FileIO):
    """A file or pipe that drops what it cannot take, and keeps the first error as `failure`."""

    failure: OSError | None = None

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError as error:
            self.failure = self.failure or error
            return len(data)


def _tolerant(stream: TextIO) -> TextIO:
    """The stream, changed so that printing never fails, whatever the text and wherever it goes."""
    if not isinstance(stream, io.TextIOWrapper):
        return stream
    stream.reconfigure(errors="backslashreplace")
    if stream.isatty() or stream not in (sys.__stdout__, sys.__stderr__):
        return stream
    file = io.BufferedWriter(_TolerantFile(stream.fileno(), "w", closefd=False))
    return io.TextIOWrapper(file, stream.encoding, stream.errors, line_buffering=True)


@contextmanager
def tolerant_output() -> Iterator[None]:
    """Let a command finish its work even if it cannot print, and report that at the end.

    A closed pipe is no error: its reader, such as `head`, has all that it wants.
    """
    open_missing_streams()
    sys.stdout, sys.stderr = _tolerant(sys.stdout), _tolerant(sys.stderr)
    file = getattr(getattr(sys.stdout, "buffer", None), "raw", None)
    try:
        yield
    finally:
        sys.stdout.flush()
        failure = file.failure if isinstance(file, _TolerantFile) else None
        if failure and failure.errno not in _CLOSED_PIPE:
            tell(f"error: the standard output cannot be written: {failure.strerror}")
            sys.exit(BAD_INPUT)


def tell(message: object) -> None:
    """Print a message to standard error."""
    if sys.stderr:
        print(message, file=sys.stderr, flush=True)


class _StderrHandler(logging.Handler):
    """A logging handler that prints each message to standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


@contextmanager
def reporting() -> Iterator[None]:
    """Send notices, warnings and errors to standard error, and exit with the right status."""
    logger, handler = logging.getLogger("netopt"), _StderrHandler()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with sigterm_as_ctrl_c(), warnings.catch_warnings(action="default", category=InputWarning):
            warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
            yield
    except NetoptError as error:
        if os.environ.get("NETOPT_TRACEBACK"):
            raise
        for line in str(error).splitlines():
            tell(f"error: {line}")
        raise typer.Exit(NO_DESIGN if isinstance(error, SolveError) else BAD_INPUT) from None
    except MemoryError:
        tell("error: there is not enough memory. Use fewer hours, loadings or jobs.")
        raise typer.Exit(BAD_INPUT) from None
    except KeyboardInterrupt:
        tell("Interrupted.")
        raise typer.Exit(INTERRUPTED) from None
    finally:
        logger.removeHandler(handler)


@contextmanager
def progress_line(first: str) -> Iterator[Callable[[str], None]]:
    """A spinner with a line of text that can be replaced, shown only on a terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(
        *columns, console=Console(stderr=True), transient=True, refresh_per_second=5
    ) as display:
        task = display.add_task(first, total=None)
        yield lambda text: display.update(task, description=text)


def key_and_value(text: str, form: str) -> tuple[str, str]:
    """Split a text at its first equals sign. `form` tells the user what was expected."""
    key, sign, value = text.partition("=")
    if not (key and sign):
        raise InputError(f"'{text}' must have the form {form}")
    return key.strip(), value.strip()


def assignments(texts: Iterable[str]) -> dict[str, str]:
    """Parse texts of the form KEY=VALUE into a dictionary."""
    return dict(key_and_value(text, "STAGE.OPTION=VALUE") for text in texts)
