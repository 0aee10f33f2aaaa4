"""plan.csv: written so that a spreadsheet runs none of it, and read as spreadsheets save it."""

from __future__ import annotations

import logging
import re
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from fairwire._runtime.errors import InputError
from fairwire._tables import (
    LIKELY_CODE_PAGE,
    PADDING,
    Table,
    TextOptions,
    check_points,
    normalise_name,
    open_table,
)

_log = logging.getLogger("fairwire")

ENDS = ("source", "old_target", "new_target")
# The header of a plan that moves both directions. A fairwire that knows only format 1 misses its
# own names there, so it refuses the file instead of moving one direction.
_TWO_WAY_NAMES = {"old_target": "old_neighbour", "new_target": "new_neighbour"}
# `as_typed` marks a row that no plan.parquet confirms. Its ids are the cells as they stand.
ROWS = pl.Schema(
    {
        "line": pl.Int64(),
        "step": pl.Int64(),
        **dict.fromkeys(ENDS, pl.String()),
        "weight": pl.Float64(),
        "group": pl.String(),
        "as_typed": pl.Boolean(),
    }
)

# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first. Text that has
# its own apostrophe gets one more, so that taking one off always gives the text back.
_FORMULA = r"^(['\t\r\n]|\s*[=+\-@＝＋－＠])"
# A step as a spreadsheet may show it: 12, 12.00 or 1,200.
_STEP = r"^'?(?:([0-9]{1,15})(?:[.,]00?)?|([0-9]{1,3}(?:[.,' \u00a0\u202f][0-9]{3}){1,4}))$"
_PLAIN_NUMBER = r"^[0-9]{1,20}(\.[0-9]+)?([eE][+-]?[0-9]{1,2})?$"
_SPREADSHEET_DIGITS = 15  # the significant digits that a spreadsheet keeps of a number
_MAX_EXPONENT = 400  # past that of any float, and so of any number in a spreadsheet


class CsvPlan(NamedTuple):
    """The rows of a plan.csv, as `ROWS`, and what its header says."""

    rows: pl.DataFrame
    both_directions: bool


def write_plan_csv(moves: pl.DataFrame, path: Path, *, both_directions: bool) -> None:
    """Write a plan's moves as CSV."""
    text = pl.col(pl.String)
    padded = moves.select(pl.any_horizontal(text != text.str.strip_chars(PADDING)).any()).item()
    guarded = moves.with_columns(text.str.replace(_FORMULA, "'${1}"))
    if both_directions:
        guarded = guarded.rename(_TWO_WAY_NAMES)
    guarded.write_csv(path, quote_style="non_numeric" if padded else "necessary")


def as_rows(moves: pl.DataFrame) -> pl.DataFrame:
    """Return a plan's own moves in the shape that `read_plan_csv` gives."""
    absent = {name: pl.lit(None) for name in ROWS if name not in moves.columns}
    return moves.with_columns(**absent | {"as_typed": False}).select(ROWS.names()).cast(ROWS)


def read_plan_csv(
    path: Path, planned: pl.DataFrame | None, *, both_directions: bool | None
) -> CsvPlan:
    """Return the rows in the order of their steps, and after them those that have no step.

    `planned` holds the moves of the plan.parquet beside the file. A row with a step must be that
    step's move, and takes its ids and weight from there. The header must agree with
    `both_directions`, if a summary says that.
    """
    table = _open(path, has_parquet=planned is not None)
    is_two_way = _is_two_way(table, both_directions)
    headers = _TWO_WAY_NAMES if is_two_way else {}
    rows = _read_cells(table, headers)
    step = pl.col("step")
    digits = pl.coalesce(pl.col("step_cell").str.extract(_STEP, group) for group in (1, 2))
    rows = rows.with_columns(step=digits.str.replace_all("[^0-9]", "").cast(pl.Int64))
    known = as_rows(rows.clear().select(ENDS) if planned is None else planned)
    known = known.unique("step", keep="last").select(pl.all().name.prefix("planned_"))
    rows = rows.with_columns(
        as_typed=step.is_null() | (planned is None),
        first_line=pl.when(step.is_not_null()).then(pl.col("line").first().over("step")),
    ).join(known, left_on="step", right_on="planned_step", how="left", maintain_order="left")

    restored = []
    for row in rows.filter(_needs_a_look()).iter_rows(named=True):
        restored += _check(row, table.where(row["line"]), headers)
    if restored:
        _log.warning(
            f"A spreadsheet has rewritten {len(restored):,} of the ids ({restored[0]}). "
            "They are taken from plan.parquet instead."
        )
    typed_weights = rows.select(pl.when("as_typed").then("weight")).to_series()
    if typed_weights.str.contains(r"^[0-9]*,[0-9]+$").any():
        check_points(table, typed_weights, rows["line"].to_numpy(), "weight")
    rows = rows.with_columns(weight=_weights(typed_weights)).with_columns(
        pl.when("as_typed").then(name).otherwise(f"planned_{name}")
        for name in (*ENDS, "weight", "group")
    )
    rows = rows.select(ROWS.names()).cast(ROWS)
    return CsvPlan(rows.sort("step", nulls_last=True, maintain_order=True), is_two_way)


def _open(path: Path, *, has_parquet: bool) -> Table:
    encoding = LIKELY_CODE_PAGE if has_parquet else None
    named = (*ENDS, *_TWO_WAY_NAMES.values())
    options = TextOptions(encoding=encoding, comments=False, named=named, keep_quotes=True)
    try:
        table = open_table(path, options)
        table.read([0])
    except InputError as error:
        # The reader's own advice names options for edge files, which a plan does not take.
        raise InputError(
            error.problem,
            where=error.where,
            advice='Save the plan as "CSV UTF-8", with its header and only whole rows.',
        ) from None
    return table


def _is_two_way(table: Table, expected: bool | None) -> bool:
    names = set(map(normalise_name, table.columns))
    one_way = [name for name in _TWO_WAY_NAMES if normalise_name(name) in names]
    two_way = [name for name in _TWO_WAY_NAMES.values() if normalise_name(name) in names]
    if len(one_way) == len(two_way):
        if not one_way:
            return bool(expected)
        raise InputError(
            f'{table.name} has both "{one_way[0]}" and "{two_way[0]}", which leaves open whether '
            "its moves change one direction or both.",
            advice="Remove or rename the columns that you added.",
        )
    is_two_way = len(two_way) > len(one_way)
    if expected not in (None, is_two_way):
        found, meant = ("both directions", "one") if is_two_way else ("one direction", "both")
        header = " and ".join(_TWO_WAY_NAMES.values() if expected else _TWO_WAY_NAMES)
        raise InputError(
            f"The header of {table.name} is for moves in {found}, but the plan beside it moves "
            f"{meant}.",
            advice=f"Name the columns {header}. If the file belongs to another plan, move it out "
            "of this folder.",
        )
    return is_two_way


def _read_cells(table: Table, headers: dict[str, str]) -> pl.DataFrame:
    """Return the rows that name a node, as text, under the names of `ROWS`."""
    names = [normalise_name(name) for name in table.columns]
    columns = {}
    for name in (*ENDS, "step", "weight", "group"):
        header = headers.get(name, name)
        count = names.count(normalise_name(header))
        if (name in ENDS and count != 1) or (name == "step" and count > 1):
            found = f"{count} columns" if count else "no column"
            old, new = (headers.get(end, end) for end in ENDS[1:])
            raise InputError(
                f'{table.name} has {found} "{header}".',
                advice=f"A plan needs a header with step, source, {old} and {new}, each once.",
            )
        if count:
            columns[name] = names.index(normalise_name(header))
    cells, lines = table.read(list(columns.values()))
    cells = [column.cast(pl.String, strict=False) for column in cells]
    rows = pl.DataFrame(dict(zip(columns, cells, strict=True)) | {"line": lines})
    absent = (name for name in ("step", "weight", "group") if name not in columns)
    rows = rows.with_columns(pl.lit(None, pl.String).alias(name) for name in absent)
    # Any other row is a note, a total, or a move that was cleared.
    return rows.rename({"step": "step_cell"}).filter(pl.any_horizontal(map(_is_filled, ENDS)))


def _is_filled(name: str) -> pl.Expr:
    return pl.col(name).fill_null("") != ""


def _needs_a_look() -> pl.Expr:
    """Select at least the rows that `_check` would refuse or describe."""
    has_bad_step = pl.col("step").is_null() & pl.col("step_cell").is_not_null()
    is_repeat = pl.col("first_line").fill_null(pl.col("line")) != pl.col("line")
    is_whole = _is_filled("source") & (_is_filled("old_target") | _is_filled("new_target"))
    is_as_planned = pl.all_horizontal(
        pl.col(end).eq_missing(pl.col(f"planned_{end}"))
        | pl.col(end).eq_missing("'" + pl.col(f"planned_{end}"))
        for end in ENDS
    )
    return has_bad_step | is_repeat | ~pl.when("as_typed").then(is_whole).otherwise(is_as_planned)


def _check(row: dict[str, Any], where: str, headers: dict[str, str]) -> list[str]:
    """Refuse a row that is no move of the plan; describe the ids that a spreadsheet rewrote."""
    if row["step"] is None and row["step_cell"] is not None:
        raise InputError(
            f'step "{row["step_cell"]}" is not a whole number.',
            where=where,
            advice="Restore it, or delete the row to leave the move out.",
        )
    if row["first_line"] not in (None, row["line"]):
        raise InputError(
            f"step {row['step']} is also on line {row['first_line']}.",
            where=where,
            advice="Remove one of the rows, or clear its step if it is a move of your own.",
        )
    if not row["as_typed"]:
        return _compare_with_plan(row, where, headers)
    old, new = (headers.get(end, end) for end in ENDS[1:])
    raise InputError(
        f"a move needs a source, and an {old}, a {new} or both.",
        where=where,
        advice="Fill them in, or delete the row.",
    )


def _compare_with_plan(row: dict[str, Any], where: str, headers: dict[str, str]) -> list[str]:
    advice = (
        "For a move of your own, clear the row's step. If the file belongs to another plan, "
        "move it out of this folder."
    )
    if row["planned_source"] is None:
        raise InputError(
            f"the plan.parquet beside it has no step {row['step']}.", where=where, advice=advice
        )
    restored = []
    for end in ENDS:
        cell = row[end] or ""
        id_ = row[f"planned_{end}"] or ""
        # Reading makes all line ends alike, and drops the padding of a cell without quotes.
        bare = re.sub(r"\r+\n?", "\n", id_)
        if cell in (bare, f"'{bare}", bare.strip(PADDING), f"'{bare}".strip(PADDING)):
            continue
        if not _is_rewritten(cell, id_):
            raise InputError(
                f'{headers.get(end, end)} is "{cell}", but step {row["step"]} of the plan.parquet '
                f'beside it has "{id_}".',
                where=where,
                advice="If a spreadsheet changed the id, type it again after an apostrophe. "
                f"{advice}",
            )
        restored.append(f'{where} has "{cell}" for "{id_}"')
    return restored


def _is_rewritten(cell: str, id_: str) -> bool:
    """Whether `cell` is how a spreadsheet saves `id_` once it has taken it for a value."""
    if cell in ("TRUE", "FALSE"):
        return cell == id_.upper()
    shown, meant = _number(cell), _number(id_)
    if shown is None or meant is None:
        return False
    digits = len(shown.as_tuple().digits)
    if "e" not in cell.lower():
        if len(shown.normalize().as_tuple().digits) > _SPREADSHEET_DIGITS:
            return False
        digits = _SPREADSHEET_DIGITS
    return abs(shown - meant) < Decimal(1).scaleb(shown.adjusted() + 1 - digits)


def _weights(cells: pl.Series) -> pl.Series:
    """Return null for a cell that is no number. A move that needs its weight says so."""
    unusual = cells.filter(~cells.str.contains(_PLAIN_NUMBER)).unique()
    numbers = (_number(cell) for cell in unusual)
    plain = pl.Series([None if one is None else str(one) for one in numbers], dtype=pl.String)
    return cells.replace(unusual, plain).cast(pl.Float64, strict=False)


def _number(text: str) -> Decimal | None:
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):  # a thousand, or one?
        return None
    try:
        number = Decimal(text.replace(",", "."))
    except InvalidOperation:
        return None
    return number if number.is_finite() and abs(number.adjusted()) < _MAX_EXPONENT else None
