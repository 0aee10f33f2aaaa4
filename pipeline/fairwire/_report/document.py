"""A report, whatever the medium."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple


class Report(NamedTuple):
    """Its parts for a terminal, and how to make its page."""

    parts: Iterable[Any]
    page: Callable[[], str] = str
