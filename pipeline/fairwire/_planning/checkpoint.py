"""Saving a plan's progress, and going on from it if it was made for the same request."""

from __future__ import annotations

import json
import logging
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from fairwire._formats.checkpoint import (
    CHECKPOINT_FILE,
    UnusableCheckpoint,
    read_checkpoint,
    start_anew,
    write_checkpoint,
)
from fairwire._planning.planned_moves import MOVE, renumbered
from fairwire._rank import Links
from fairwire._runtime.errors import option
from fairwire._runtime.files import StrPath, locate
from fairwire_kernels.jit import Array

_log = logging.getLogger("fairwire")

# The file's columns, and the fields of MOVE that they hold.
_COLUMNS = {
    "source": "source",
    "old_target": "old",
    "new_target": "new",
    "round": "round",
    "owner": "beneficiary",
    "share_before": "share_before",
    "share_after": "share_after",
}


class PlanProgress(NamedTuple):
    """A plan so far.

    Attributes:
        moves: Of type MOVE. The file keeps no weights, so they come back as NaN.
        resume_state: All else that the method needs to go on, in values that JSON can hold.
    """

    moves: Array
    rounds: int
    resume_state: dict[str, Any]


class CheckpointStore:
    """Where a plan saves its progress. Until `open` and `claim` are called, it saves nothing.

    Attributes:
        saved: What the plan goes on from. It has no moves unless the plan resumes.
    """

    def __init__(self, working: Links) -> None:
        self.saved = PlanProgress(np.empty(0, MOVE), 0, {})
        self._working = working
        self._identity: dict[str, Any] | None = None
        self._found: tuple[dict[str, Any], pl.DataFrame] | None = None

    @property
    def saved_forests(self) -> int | None:
        """The ψ that the saved plan was given, if any."""
        return self._found[0]["identity"].get("forests") if self._found else None

    def open(self, folder: StrPath, *, resume: bool) -> None:
        """Use the checkpoint in a folder."""
        self._file = locate(folder) / CHECKPOINT_FILE
        name = self._file.name
        exists = self._file.exists()
        if resume and exists:
            self._found = read_checkpoint(self._file)
        elif resume:
            _log.warning(f"There is no {name}, so the plan starts from its first move.")
        elif exists:
            flag = option("resume", True)
            _log.warning(f"Starting anew. To go on from {name} instead, add {flag}.")

    def claim(self, identity: dict[str, Any]) -> None:
        """State all that decides the plan, and refuse a saved one that differs in it."""
        self._identity = json.loads(json.dumps(identity, default=lambda value: value.item()))
        if self._found:
            self.saved = self._load(*self._found)

    def save(self, progress: PlanProgress) -> None:
        """Replace the file. In it, nodes have the graph's own numbers."""
        if self._identity is None:
            return
        moves = renumbered(progress.moves, self._working.to_graph_number)
        table = pl.DataFrame({column: moves[field].copy() for column, field in _COLUMNS.items()})
        header = {
            "identity": self._identity,
            "rounds": progress.rounds,
            "memory": progress.resume_state,
        }
        write_checkpoint(self._file, header, table)

    def mismatch(self, difference: str) -> UnusableCheckpoint:
        """Return the error for a saved plan that was made with something that this one lacks."""
        return UnusableCheckpoint(
            f"{self._file.name} was made with {difference}.",
            advice=f"Repeat the command that wrote it, or {start_anew()}.",
        )

    def _load(self, header: dict[str, Any], table: pl.DataFrame) -> PlanProgress:
        self._check_identity(header["identity"])
        moves = np.empty(table.height, MOVE)
        moves["weight"] = np.nan
        for column, field in _COLUMNS.items():
            moves[field] = table[column].to_numpy()
        moves = renumbered(moves, self._working.to_working_number)
        return PlanProgress(moves, header["rounds"], header["memory"])

    def _check_identity(self, saved: dict[str, Any]) -> None:
        for key, value in saved.items():
            if (given := (self._identity or {}).get(key)) == value:
                continue
            difference = {
                "fingerprint": "another graph, or other labels",
                "keep": f"another plan in {option('keep')}",
                "rules": "other constraints",
                "sources": f"other {option('sources')}",
            }.get(key, f"{key} {_spelt(value)}, not {_spelt(given)}")
            raise self.mismatch(difference)


def _spelt(value: Any) -> str:
    return "unset" if value is None else json.dumps(value)
