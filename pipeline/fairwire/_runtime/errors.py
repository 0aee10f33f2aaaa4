"""The exceptions that fairwire raises on purpose, and how their messages name an option."""

from __future__ import annotations

import json
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal


class FairwireError(Exception):
    """A run failed. The command line exits with code 1.

    Attributes:
        where: The file, line or key that is at fault, or None.
        problem: What is wrong.
        advice: What to do next, or None.
    """

    def __init__(self, *args: object, where: str | None = None, advice: str | None = None) -> None:
        self.where = where
        self.problem = str(Exception(*args))
        self.advice = advice
        if where:
            args = (f"{where}: {self.problem}",)
        if advice:
            args = (f"{args[0]} {advice}",)
        super().__init__(*args)


class InputError(FairwireError, ValueError):
    """The input or an option is unusable. The command line exits with code 2."""


class ConvergenceError(FairwireError):
    """A solver did not reach its residual, so there is no result to report."""


Interface = Literal["python", "command line", "job file", "job file from python"]
_interface: ContextVar[Interface] = ContextVar("interface", default="python")
# A job file has no key for these: they are given by whoever runs it.
_RUN_OPTIONS = ("accept", "resume", "date")
_RUN_BY: dict[Interface, Interface] = {"job file": "command line", "job file from python": "python"}


@contextmanager
def called_from(interface: Interface) -> Iterator[None]:
    """Have `option` spell options for this interface, in this thread."""
    token = _interface.set(interface)
    try:
        yield
    finally:
        _interface.reset(token)


def current_interface() -> Interface:
    """Return the interface in force, to hand to `called_from` in another process."""
    return _interface.get()


def option(keyword: str, value: object = None, *, flag: str | None = None) -> str:
    """Spell an option, with a value if one is given, as the caller would write it.

    Args:
        keyword: Its name in Python.
        value: Its value. True and False are the two settings of a switch.
        flag: All that the command line writes for it, where that does not follow from `keyword`.

    Example:
        >>> option("max_per_target"), option("method", "exact"), option("header", False)
        ('max_per_target', 'method="exact"', 'header=False')
        >>> with called_from("command line"):
        ...     option("max_per_target"), option("method", "exact"), option("header", False)
        ('--max-per-target', '--method exact', '--no-header')
    """
    interface = _interface.get()
    if keyword in _RUN_OPTIONS:
        interface = _RUN_BY.get(interface, interface)
    if interface == "command line":
        return flag or _as_flag(keyword.replace("_", "-"), value)
    if value is None:
        return keyword
    if interface == "python" and not isinstance(value, str):
        return f"{keyword}={value}"
    literal = json.dumps(value, ensure_ascii=False, default=str)
    return f"{keyword}={literal}" if interface == "python" else f"{keyword} = {literal}"


def _as_flag(name: str, value: object) -> str:
    if value is None or value is True:
        return f"--{name}"
    if isinstance(value, list):
        return " ".join(f"--{name} {shlex.quote(item)}" for item in value)
    if value is False:
        return f"--no-{name}"
    return f"--{name} {value}"
