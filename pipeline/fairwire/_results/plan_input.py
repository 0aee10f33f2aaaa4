"""The moves to make, from any of the forms that a plan comes in."""

from __future__ import annotations

import logging
import os
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from fairwire._formats import PLAN, SUMMARY_FILE
from fairwire._formats.plan.csv_file import as_rows, read_plan_csv
from fairwire._formats.plan.files import (
    CSV_FILE,
    PARQUET_FILE,
    describe_edit,
    is_two_way,
    parse_summary,
)
from fairwire._results.plan import Plan
from fairwire._runtime.errors import InputError
from fairwire._runtime.files import StrPath, is_copy, local_copy, redacted

_log = logging.getLogger("fairwire")


class PlanInput(NamedTuple):
    """What messages call the plan, its rows (see `csv_file.ROWS`), its summary and its files."""

    name: str
    rows: pl.DataFrame
    summary: dict[str, Any] | None
    both_directions: bool
    files: tuple[StrPath, ...] = ()


def read_plan_input(plan: Plan | StrPath) -> PlanInput:
    """Take a Plan, a plan's folder, its plan.parquet, or its plan.csv under any name."""
    if isinstance(plan, Plan):
        return _as_made("the plan", plan)
    if not isinstance(plan, str | os.PathLike):
        raise InputError(f"That needs a Plan or its path, not a {type(plan).__name__}.")
    with local_copy(plan, PLAN.files) as path:
        plan_input = _read(plan, path)
    return plan_input._replace(name=redacted(plan), files=(plan,)) if is_copy(path) else plan_input


def _read(plan: StrPath, path: Path) -> PlanInput:
    if not os.fspath(plan) or not (path.is_dir() or path.is_file()):
        raise InputError(
            f'There is no plan at "{redacted(plan)}".',
            advice=f"Give the folder that `rewire` wrote, or its {CSV_FILE} or {PARQUET_FILE}.",
        )
    folder = path if path.is_dir() else path.parent
    files = tuple(folder / name for name in PLAN.files)
    if path.is_file():
        files += (path,)
    if path.is_dir() and not (folder / PARQUET_FILE).exists() and (folder / CSV_FILE).exists():
        path = folder / CSV_FILE
    if path.is_dir() or _is_parquet(path):
        made = Plan.load(path)
        if path.name == PARQUET_FILE and describe_edit(folder / CSV_FILE, made.moves, made.summary):
            _log.warning(f"{folder / CSV_FILE} was edited, but {path} has none of those edits.")
        return _as_made(str(path), made)._replace(files=files)
    planned = summary = None
    if (folder / PARQUET_FILE).exists():
        made = Plan.load(folder / PARQUET_FILE)
        planned, summary = made.moves, made.summary
    elif (beside := folder / SUMMARY_FILE).is_file():
        summary = parse_summary(beside.read_bytes(), beside)
    expected = None if summary is None else is_two_way(summary["settings"])
    rows, both_directions = read_plan_csv(path, planned, both_directions=expected)
    return PlanInput(str(path), rows, summary, both_directions, files)


def _as_made(name: str, plan: Plan) -> PlanInput:
    return PlanInput(name, as_rows(plan.moves), plan.summary, is_two_way(plan.summary["settings"]))


def _is_parquet(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return path.suffix == ".parquet" or file.read(4) == b"PAR1"
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
