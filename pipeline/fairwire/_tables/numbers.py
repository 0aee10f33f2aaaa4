"""Numbers in text, in the notations that tools and locales give them."""

from __future__ import annotations

import re
from decimal import Decimal

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._runtime.errors import InputError
from fairwire._tables.table import Table

WHOLE_DECIMAL = r"^(-?[0-9]+)\.0+$"
# Any notation that may be a whole number's: 1.0, 1., 1,0 or 1e+05. But 1,000 may be a thousand.
WHOLE_FLOAT = r"^[+-]?[0-9]+(\.0*|,(00?|0{4,})|([.,][0-9]*)?[eE][+-]?0?[0-9]{1,2})$"
THOUSANDS_POINT = r"^[+-]?[1-9]\d{0,2}\.\d{3}$"
_THOUSANDS_COMMA = r"^[+-]?[1-9]\d{0,2},\d{3}$"
# From these many digits on, a number written with fewer has probably lost the others.
_SPREADSHEET_ROUNDS = 12  # where its general format turns to 1.23457E+11
_FLOAT_ROUNDS = 17  # past 2**53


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


def check_points(table: Table, cells: pl.Series, lines: NDArray[np.int64], noun: str) -> None:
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
