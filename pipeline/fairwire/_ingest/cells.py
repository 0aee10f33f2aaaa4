"""Checking cells as ids, labels or weights. An error names the first bad row."""

from __future__ import annotations

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._errors import InputError
from fairwire._ingest.table import Table

Lines = NDArray[np.int64]


def as_ids(table: Table, cells: pl.Series, lines: Lines, role: str) -> pl.Series:
    """Ids, as text or integers, none missing. `role` is "source", "target" or the like."""
    ids = cells if cells.dtype.is_integer() else as_text(table, cells)
    if ids.null_count():
        raise InputError(
            f"{table.where(lines[ids.is_null().arg_true()[0]])}: the {role} id is empty. "
            "Fill it in or remove the row."
        )
    return ids


def as_text(table: Table, cells: pl.Series) -> pl.Series:
    """Cells as text; null when empty."""
    if table.dialect is not None:
        return cells
    if cells.dtype.is_float() and cells.null_count() < len(cells):
        raise InputError(
            f'{table.name}: column "{cells.name}" holds floating-point numbers, which can round '
            "one id or label into another. Cast it to an integer or a text type."
        )
    try:
        text = cells.cast(pl.String)
    except pl.exceptions.PolarsError:
        raise InputError(
            f'{table.name}: column "{cells.name}" has type {cells.dtype}, which cannot be read '
            "as text. Give each row one text or integer value."
        ) from None
    return text.replace("", None) if (text == "").any() else text


def as_weights(table: Table, cells: pl.Series, lines: Lines) -> NDArray[np.float64]:
    """Weights, each finite and zero or more."""
    if not (cells.dtype.is_numeric() or cells.dtype == pl.Boolean):
        cells = as_text(table, cells)
    numbers = cells.cast(pl.Float64, strict=False)
    if numbers.null_count() > cells.null_count():
        # 0,5 can only be a half, but 1,500 may be one and a half or fifteen hundred.
        unclear = cells.str.contains(r"^[+-]?[1-9]\d{0,2},\d{3}$")
        pointed = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        numbers = pointed.set(unclear.fill_null(False), None)
    weights = numbers.to_numpy()
    bad = ~((weights >= 0) & np.isfinite(weights))
    if bad.any():
        row = int(bad.argmax())
        raise InputError(f"{table.where(lines[row])}: {_fault(cells[row], weights[row])}")
    return weights


def _fault(cell: object, weight: float) -> str:
    if cell is None:
        return "the weight is missing. Give every edge a weight, or leave out --weight-col."
    if weight < 0:
        return f'weight "{cell}" is negative. Weights must be zero or more.'
    if np.isinf(weight):
        return f'weight "{cell}" is infinite. Weights must be finite.'
    return (
        f'weight "{cell}" is not a number. Write weights like 1500 or 1.5, with a decimal point '
        "and no thousands separator."
    )
