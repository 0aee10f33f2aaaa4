"""A graph's notes, and the warnings among them: those that ask something of the operator."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_log = logging.getLogger("fairwire")


def warn(text: str) -> None:
    """Log what must reach the operator even on a good night."""
    _log.warning(text, extra={"needs_operator": True})


@contextmanager
def collecting_notes(summary: dict[str, Any]) -> Iterator[None]:
    """Put what is logged into a graph's summary: on an actor nobody would see it."""

    def keep(record: logging.LogRecord) -> bool:
        text = record.getMessage()
        if text not in summary["notes"]:  # a snapshot may be read again for its plan
            summary["notes"].append(text)
            if hasattr(record, "needs_operator"):
                summary["warnings"].append(text)
        return False

    _log.addFilter(keep)
    try:
        yield
    finally:
        _log.removeFilter(keep)
