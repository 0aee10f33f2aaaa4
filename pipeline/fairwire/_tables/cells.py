"""Reading cells as ids, labels, numbers or weights. An error names the first bad row."""

from __future__ import annotations

import re
from decimal import Decimal
from itertools import islice

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._runtime.errors import InputError, option
from fairwire._tables.table import Table
from fairwire._tables.vocabulary import is_two_way

Lines = NDArray[np.int64]

# What tools write for a missing value. In text it is an id or a label all the same.
MISSING_SPELLINGS = (
    *("NA", "<NA>", "NaN", "nan", "NaT", "None"),  # R, pandas, NumPy, Python
    *("NULL", "null", "Null", "\\N", "(null)", "(NULL)", "[NULL]", "[null]", "<null>"),  # databases
    *("#N/A", "#NV", "#N/D", "#N/B", "#NULL!", "#REF!", "#VALUE!", "#NAME?"),  # spreadsheets
    *("#DIV/0!", "#NUM!", "N/A", "n/a", "n.a."),
    *("missing", "nil", "<nil>", "undefined", "<missing>", "<undefined>"),  # Julia to MATLAB
    *(".", "?", "-"),  # SAS and Stata, Weka, server logs
)
_SIGNIFICAND_BITS = {"Float64": 53, "Float32": 24, "Float16": 11}

# Numbers in text, in the notations that tools and locales give them.
WHOLE_DECIMAL = r"^(-?[0-9]+)\.0+$"
# Any notation that may be a whole number's: 1.0, 1., 1,0 or 1e+05. But 1,000 may be a thousand.
WHOLE_FLOAT = r"^[+-]?[0-9]+(\.0*|,(00?|0{4,})|([.,][0-9]*)?[eE][+-]?0?[0-9]{1,2})$"
THOUSANDS_POINT = r"^[+-]?[1-9]\d{0,2}\.\d{3}$"
_THOUSANDS_COMMA = r"^[+-]?[1-9]\d{0,2},\d{3}$"
# From these many digits on, a number written with fewer has probably lost the others.
_SPREADSHEET_ROUNDS = 12  # where its general format turns to 1.23457E+11
_FLOAT_ROUNDS = 17  # past 2**53


def as_ids(table: Table, cells: pl.Series, lines: Lines, role: str) -> pl.Series:
    """Ids, as text or integers, none missing. `role` is "source", "target" or the like."""
    ids = cells if cells.dtype.is_integer() else as_text(table, cells)
    if ids.null_count():
        raise InputError(
            f"the {role} id is empty.",
            where=table.where(lines[ids.is_null().arg_true()[0]]),
            advice="Fill it in or remove the row.",
        )
    return ids


def as_text(table: Table, cells: pl.Series) -> pl.Series:
    """Cells as text; null when empty."""
    text = cells if table.dialect is not None else _cast_to_text(table, cells)
    return whole_numbers(text) if table.whole_decimals else text


def _cast_to_text(table: Table, cells: pl.Series) -> pl.Series:
    if cells.dtype.is_float():
        # pandas makes floats of integers as soon as one is missing. Small ones are still exact.
        cells = cells.fill_nan(None)
        exact_below = 2.0 ** _SIGNIFICAND_BITS[str(cells.dtype)]
        if ((cells != cells.round()) | (cells.abs() >= exact_below)).any():
            raise InputError(
                f'column "{cells.name}" holds floating-point numbers, which can round one id or '
                "label into another.",
                where=table.name,
                advice="Cast it to an integer or a text type.",
            )
        cells = cells.cast(pl.Int64)
    try:
        text = cells.cast(pl.String)
    except pl.exceptions.PolarsError:
        raise InputError(
            f'column "{cells.name}" has type {cells.dtype}, which cannot be read as text.',
            where=table.name,
            advice="Give each row one text or integer value.",
        ) from None
    return text.replace("", None) if (text == "").any() else text


class WeightReader:
    """Reads a column of weights in batches, whose decimal marks must fit together."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._has_commas = False
        self._unchecked = 0  # the batches before the first with a decimal comma

    def read(self, cells: pl.Series, lines: Lines) -> NDArray[np.float64]:
        """The next weights, each finite and zero or more."""
        if not (cells.dtype.is_numeric() or cells.dtype in (pl.Boolean, pl.String)):
            cells = _cast_to_text(self._table, cells)
        numbers, has_commas = parse_numbers(cells)
        weights = numbers.to_numpy()
        bad = ~((weights >= 0) & np.isfinite(weights))
        if bad.any():
            row = int(bad.argmax())
            problem, advice = _weight_problem(cells[row], weights[row])
            raise InputError(problem, where=self._table.where(lines[row]), advice=advice)
        self._has_commas |= has_commas
        if self._has_commas:
            check_points(self._table, cells, lines, "weight")
        else:
            self._unchecked += 1
        return weights

    def finish(self, column: int) -> None:
        """Go back over the first batches, if decimal commas came only after them."""
        if self._has_commas:
            for cells, lines in islice(self._table.batches([column]), self._unchecked):
                check_points(self._table, cells[0].cast(pl.String), lines, "weight")


def as_weights(table: Table, cells: pl.Series, lines: Lines) -> NDArray[np.float64]:
    """The weights of one batch."""
    return WeightReader(table).read(cells, lines)


def as_two_way(table: Table, cells: pl.Series, lines: Lines) -> NDArray[np.bool_]:
    """Whether each edge goes both ways, from a column like Gephi's `Type`."""
    kinds = as_text(table, cells).fill_null("")
    meanings = {kind: is_two_way(kind) for kind in kinds.unique()}
    two_way = kinds.replace_strict(meanings, return_dtype=pl.Boolean)
    if two_way.null_count():
        row = two_way.is_null().arg_true()[0]
        directed = option("undirected", False, flag="--directed")
        raise InputError(
            f'the edge\'s type is "{cells[row] or ""}".',
            where=table.where(lines[row]),
            advice=f"Give Directed or Undirected, or decide for all edges with {directed} or "
            f"{option('undirected', True)}.",
        )
    return two_way.to_numpy()


def _weight_problem(cell: object, weight: float) -> tuple[str, str]:
    """The problem with a weight, and the advice."""
    if cell is None:
        advice = f"Give every edge a weight, or leave out {option('weight_col')}."
        return "the weight is missing.", advice
    if weight < 0:
        return f'weight "{cell}" is negative.', "Weights must be zero or more."
    if np.isinf(weight):
        return f'weight "{cell}" is infinite.', "Weights must be finite."
    advice = "Write weights like 1500 or 1.5, with a decimal point and no thousands separator."
    return f'weight "{cell}" is not a number.', advice


def whole_number(text: str) -> str:
    """The digits of a whole number that is written as a float. Other text stays as it is.

    Example:
        >>> [whole_number(one) for one in ("1e+05", "2.50e1", "2.5", "1.23457E+18")]
        ['100000', '25', '2.5', '1.23457E+18']
    """
    if plain := re.fullmatch(WHOLE_DECIMAL, text):
        return plain[1]
    if not re.fullmatch(WHOLE_FLOAT, text):
        return text
    number = Decimal(text.replace(",", "."))  # exact, at any length
    if number != number.to_integral_value():
        return text
    digits = number.adjusted() + 1
    rounds_from = _SPREADSHEET_ROUNDS if "E+" in text else _FLOAT_ROUNDS
    if digits >= rounds_from and digits > len(number.as_tuple().digits):
        return text
    return f"{number.to_integral_value():f}" if number else "0"


def whole_numbers(cells: pl.Series) -> pl.Series:
    """`whole_number` of each cell."""
    cells = cells.str.replace(WHOLE_DECIMAL, "$1")  # the usual notation, without Python's loop
    floats = cells.filter(cells.str.contains(WHOLE_FLOAT)).unique()
    return cells.replace(floats, [*map(whole_number, floats)]) if len(floats) else cells


def parse_numbers(cells: pl.Series, *, comma_is_decimal: bool = False) -> tuple[pl.Series, bool]:
    """The numbers, and whether they took decimal commas.

    A cell gives null if it is empty, is no number, or could be either of two.
    """
    numbers = cells.cast(pl.Float64, strict=False)
    if numbers.null_count() == cells.null_count():
        return numbers, False
    pointed = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    if not comma_is_decimal:
        # 0,5 can only be a half, but 1,500 may be one and a half or fifteen hundred.
        pointed = pointed.set(cells.str.contains(_THOUSANDS_COMMA).fill_null(False), None)
    return pointed, pointed.null_count() < numbers.null_count()


def check_points(table: Table, cells: pl.Series, lines: Lines, noun: str) -> None:
    """Refuse a number like 1.200 among these cells, whose column has decimal commas."""
    if cells.dtype == pl.String and len(rows := cells.str.contains(THOUSANDS_POINT).arg_true()):
        cell = cells[rows[0]]
        raise InputError(
            f'{noun} "{cell}" is in a column with decimal commas, so its point may separate '
            "thousands.",
            where=table.where(lines[rows[0]]),
            advice=f"Write {cell.replace('.', '')} if it does. Use one decimal mark in the whole "
            "column, and no thousands separator.",
        )
