"""An unfinished plan on disk: one Parquet file of moves, with a header and a checksum."""

from __future__ import annotations

import hashlib
import json
from typing import Any

import polars as pl

from fairwire._formats.folders import refuse_other_results, write_table
from fairwire._formats.format import CHECKPOINT
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import Location
from fairwire._tables import read_parquet

(CHECKPOINT_FILE,) = CHECKPOINT.files
_DAMAGE = pl.exceptions.PolarsError, LookupError, ValueError, TypeError


class UnusableCheckpoint(InputError):
    """A plan cannot go on from a checkpoint: it is damaged, newer, or made for another request."""


def write_checkpoint(file: Location, header: dict[str, Any], moves: pl.DataFrame) -> None:
    """Replace the file whole."""
    refuse_other_results(file.parent, CHECKPOINT)
    text = json.dumps(CHECKPOINT.header() | header)
    write_table(file, moves, metadata={CHECKPOINT.name: text, "sha256": _digest(text, moves)})


def read_checkpoint(file: Location) -> tuple[dict[str, Any], pl.DataFrame]:
    """Return the header and the moves, or raise UnusableCheckpoint."""
    content = file.read()
    try:
        moves, metadata = read_parquet(content)
        text = metadata[CHECKPOINT.name]
        header = CHECKPOINT.parse(text, file.name, remedy=start_anew())
        is_sound = metadata["sha256"] == _digest(text, moves)
    except InputError as error:
        raise UnusableCheckpoint(error.problem, advice=error.advice) from None
    except _DAMAGE:
        is_sound = False
    if not is_sound:
        raise UnusableCheckpoint(
            f"{file.name} is damaged.", advice=f"Restore it, or {start_anew()}."
        )
    return header, moves


def start_anew() -> str:
    """Return the end of the advice on an unusable checkpoint."""
    return f"leave out {option('resume')} to start anew"


def _digest(header: str, moves: pl.DataFrame) -> str:
    columns = (column.to_numpy().tobytes() for column in moves.iter_columns())
    return hashlib.sha256(b"".join([header.encode(), *columns])).hexdigest()
