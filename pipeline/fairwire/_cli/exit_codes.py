"""Run a command, and turn each way that it can end into a message and an exit code."""

from __future__ import annotations

import io
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TextIO

import click

from fairwire._report.formatting import printable
from fairwire._runtime.errors import FairwireError, InputError, called_from
from fairwire._runtime.process import exit_on_sigterm
from fairwire._runtime.progress import showing_progress

FAILED = 1
BAD_INPUT = 2
UNFAIR = 3
INTERRUPTED = 130


def run(command: click.Command, arguments: Sequence[str] | None) -> int:
    """Return the exit code. Only a defect in fairwire gets as far as a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with (
            exit_on_sigterm(),
            called_from("command line"),
            _printing_warnings(),
            showing_progress(),
        ):
            code = command.main(arguments, prog_name="fairwire", standalone_mode=False)
        return code or 0
    except click.ClickException as error:
        with suppress(OSError):
            error.show()
        return error.exit_code
    except (Exception, KeyboardInterrupt) as error:
        if _is_interrupt(error):
            _print_to_stderr("Interrupted.")
            return INTERRUPTED
        if isinstance(error, FairwireError):
            _print_to_stderr(f"Error: {error}")
        elif isinstance(error, OSError):
            place = f"{error.filename}: " if error.filename else ""
            _print_to_stderr(f"Error: {place}{error.strerror or error}.")
        elif isinstance(error, MemoryError):
            _print_to_stderr("Error: out of memory. Free some, or use a larger machine.")
        else:
            raise
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    finally:
        _flush_or_discard(sys.stdout)
        _flush_or_discard(sys.stderr)


def _is_interrupt(error: BaseException | None) -> bool:
    # click wraps Ctrl-C in its Abort, and numba in a SystemError.
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__ or error.__context__
    return error is not None


def _print_to_stderr(message: str) -> None:
    with suppress(OSError):
        print("\n".join(map(printable, message.split("\n"))), file=sys.stderr)


def _flush_or_discard(stream: TextIO | None) -> None:
    """Drop output that cannot be written; Python would try again at exit, and complain."""
    if stream is None:  # closed before Python started
        return
    try:
        stream.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # Looks up sys.stderr each time, as progress bars replace it to keep lines above them.
        _print_to_stderr(f"{record.levelname.capitalize()}: {record.getMessage()}")


@contextmanager
def _printing_warnings() -> Iterator[None]:
    log = logging.getLogger("fairwire")
    handler = _Warnings(logging.WARNING)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
