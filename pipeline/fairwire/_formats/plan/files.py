"""A plan's folder: writing its files, and reading them back."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from fairwire._formats.folders import Content, write_folder
from fairwire._formats.format import PLAN, REPORT_FILE, SUMMARY_FILE, json_text
from fairwire._formats.plan.csv_file import ENDS, read_plan_csv, write_plan_csv
from fairwire._runtime.errors import InputError
from fairwire._runtime.files import StrPath, local_copy
from fairwire._tables import read_parquet

_ONE_WAY_VERSION = 1
_TWO_WAY_VERSION = 2
PARQUET_FILE = "plan.parquet"
CSV_FILE = "plan.csv"
ROUNDS_FILE = "rounds.parquet"

_SUMMARY_KEYS = {
    "share_before": float | int,
    "share_after": float | int,
    "steps": int,
    "stop_reason": str,
    "settings": dict,
    "fingerprint": str,
    "nodes": int,
    "edges": int,
    "weighted": bool,
    "format_version": int,
}


def is_two_way(settings: dict[str, Any]) -> bool:
    """Tell whether a plan with these settings moves both directions of each edge."""
    return bool(settings.get("both_directions"))


def format_version(settings: dict[str, Any]) -> int:
    """Return the oldest format whose readers apply a plan with these settings correctly."""
    return _TWO_WAY_VERSION if is_two_way(settings) else _ONE_WAY_VERSION


def write_plan(
    out: StrPath,
    moves: pl.DataFrame,
    summary: dict[str, Any],
    rounds: pl.DataFrame | None,
    page: str | None,
    inputs: Iterable[object],
) -> None:
    """Write all of the files or none. `page` is the text of the report, if there is one."""
    both_directions = is_two_way(summary["settings"])
    files: dict[str, Content] = {
        PARQUET_FILE: partial(moves.write_parquet, metadata={PLAN.name: json_text(summary)}),
        CSV_FILE: partial(write_plan_csv, moves, both_directions=both_directions),
        ROUNDS_FILE: rounds,
        SUMMARY_FILE: summary,
        REPORT_FILE: page,
    }
    write_folder(out, PLAN, files, inputs)


def read_plan(path: StrPath) -> tuple[pl.DataFrame, dict[str, Any], pl.DataFrame | None]:
    """Return the moves, the summary and any rounds, from a folder or its plan.parquet."""
    with local_copy(path, PLAN.files) as given:
        file = given / PARQUET_FILE if given.is_dir() else given
        moves, summary = _read_parquet(file)
        if given.is_dir() and (edit := describe_edit(given / CSV_FILE, moves, summary)):
            raise InputError(
                f"{given / CSV_FILE} was edited: {edit}",
                advice=f"Instead of the folder, give that file for the reviewed moves, or {file} "
                "for the plan as it was made.",
            )
        rounds = None
        if "sources" in summary and (file.parent / ROUNDS_FILE).is_file():
            rounds = _read_frame(file.parent / ROUNDS_FILE)[0]
    return moves, summary, rounds


def parse_summary(text: str | bytes, origin: Path) -> dict[str, Any]:
    """Return the summary in this JSON, if it is that of a plan in a format that we know."""
    summary = PLAN.parse(text, f"{origin}", remedy="move it away and make the plan again")
    for key, kind in _SUMMARY_KEYS.items():
        if not isinstance(summary.get(key), kind):
            raise InputError(
                f'{origin} is damaged: "{key}" is unusable.', advice="Restore the file."
            )
    return summary


def describe_edit(csv_file: Path, moves: pl.DataFrame, summary: dict[str, Any]) -> str | None:
    """Say how a plan.csv differs from the planned moves; None if it does not, or is absent."""
    if not csv_file.exists():
        return None
    try:
        rows = read_plan_csv(csv_file, moves, both_directions=is_two_way(summary["settings"])).rows
    except InputError as error:
        return f"it no longer reads as the plan. ({error})"
    if rows.select(ENDS).equals(moves.select(ENDS)):
        return None
    own = int(rows["as_typed"].sum())
    kept = f"it has {rows.height - own:,} of the {moves.height:,} planned moves"
    return f"{kept}, and {own:,} without a step." if own else f"{kept}."


def _read_parquet(file: Path) -> tuple[pl.DataFrame, dict[str, Any]]:
    if not file.is_file():
        raise InputError(f"{file} does not exist.", advice="Give the folder that `rewire` wrote.")
    moves, metadata = _read_frame(file)
    summary = parse_summary(metadata.get(PLAN.name, ""), file)
    if "step" not in moves.columns or any(moves.schema.get(end) != pl.String for end in ENDS):
        raise InputError(
            f"{file} is damaged: it lacks a plan's columns.", advice="Restore the file."
        )
    return moves, summary


def _read_frame(file: Path) -> tuple[pl.DataFrame, dict[str, str]]:
    try:
        return read_parquet(file.read_bytes())
    except (pl.exceptions.PolarsError, OSError) as error:
        raise InputError(
            f"Cannot read {file} as the Parquet file of a plan ({error}).",
            advice="Give the folder that `rewire` wrote, or restore the file.",
        ) from None
