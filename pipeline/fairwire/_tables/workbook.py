"""A sheet of an xlsx workbook as CSV text, so that titles and headers follow the same rules."""

from __future__ import annotations

import csv
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from fairwire._runtime.errors import InputError, option
from fairwire._tables import limits, nodexl
from fairwire._tables.byte_source import Content
from fairwire._tables.table import Batch, Table
from fairwire._tables.text.decode import TextFile
from fairwire._tables.text.delimited import DelimitedTable
from fairwire._tables.text.layout import Layout, TextOptions
from fairwire._tables.text.sniff import sniff
from fairwire._tables.vocabulary import normalise_name

if TYPE_CHECKING:
    from fairwire._tables.sheet import Sheet

_USUAL_SHEETS = {
    "sheet": ("edges", "links", "edgelist"),
    "node_sheet": ("nodes", "vertices", "nodelist"),
}
_MEMORY_PER_BYTE = 2  # an estimate: a cell of 40 characters of XML becomes a string in a dict
_NEVER_CALCULATED = rb'fullCalcOnLoad="(1|true)"'


class Workbook:
    """The sheets that are not hidden."""

    def __init__(self, content: Content) -> None:
        import zipfile

        import openpyxl

        self._content = content
        with content.raw() as file, self._refusing_damage():
            packed = io.BytesIO(file.read())
            with zipfile.ZipFile(packed) as archive:
                size = sum(member.file_size for member in archive.infolist())
                limits.check_expansion(content.name, content.size, size)
                limits.require_whole(content.name, size * _MEMORY_PER_BYTE)
                # openpyxl reports this setting as on wherever a file leaves it out.
                self._calculated = not any(
                    re.search(_NEVER_CALCULATED, archive.read(name))
                    for name in archive.namelist()
                    if name.endswith("/workbook.xml")
                )
            # With defusedxml installed, openpyxl refuses XML entities.
            book = openpyxl.load_workbook(packed, read_only=True, data_only=True, keep_links=False)
            self._sheets = {one.title: one for one in book.worksheets}
            self._visible = [one.title for one in book.worksheets if one.sheet_state == "visible"]

    def usual(self, keyword: str) -> str | None:
        """The sheet whose name says that it is the one for this option."""
        usual = _USUAL_SHEETS[keyword]
        return next((name for name in self._visible if normalise_name(name) in usual), None)

    def table(self, options: TextOptions, related: Table | None) -> Table:
        """The named sheet, or else the one of the usual name, or the only one with cells."""
        title, sheet = self._choose(options.sheet, options.keyword("sheet"))
        name = self._content.name + (f' (sheet "{title}")' if len(self._visible) > 1 else "")
        from_nodexl = nodexl.tidy(sheet)
        if from_nodexl and options.header is None:
            options = replace(options, header=True)
        grid = _Grid(self._content, name, sheet, skips_errors=options.comments is True)
        file = TextFile(grid.content)
        table = _SheetTable(file, sniff(file, replace(options, delimiter=","), related), grid)
        if from_nodexl:
            table.ends = (1, 2)
            table.notes += nodexl.skipped_rows(name, sheet)
            if nodexl.SETTINGS_SHEET in self._sheets:
                table.undirected = nodexl.undirected(self._read(nodexl.SETTINGS_SHEET))
        return table

    def _choose(self, name: str | None, keyword: str) -> tuple[str, Sheet]:
        name = name or self.usual(keyword)
        fitting = [
            one for one in self._visible if name is None or one.casefold() == name.casefold()
        ]
        sheets = [(title, self._read(title)) for title in fitting]
        found = [
            (title, one) for title, one in sheets if one.rows or one.unsaved or one.errors
        ] or sheets[:1]
        if len(found) != 1:
            problem = "has several sheets" if found else f'has no sheet "{name}"'
            listing = ", ".join(f'"{one}"' for one in self._visible)
            raise InputError(
                f"{self._content.name} {problem}.",
                advice=f"Name one with {option(keyword)}: {listing}.",
            )
        return found[0]

    def _read(self, title: str) -> Sheet:
        from fairwire._tables.sheet import Sheet  # it imports openpyxl, which is slow to load

        with self._refusing_damage():
            return Sheet(self._content, self._sheets[title], calculated=self._calculated)

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles
                yield
        except InputError:
            raise
        except Exception as error:  # openpyxl has no error of its own for a damaged file
            raise InputError(
                f"{self._content.name} is a zip archive, but not a sound xlsx workbook "
                f"({str(error)[:200]}).",
                advice="Unpack it, or save it again as xlsx or CSV.",
            ) from None


class _Grid:
    """A sheet as CSV, without its empty columns.

    Attributes:
        columns: The sheet's column for each of the text's.
        lines: The text's line for each of the sheet's rows, from row 1.
    """

    def __init__(self, book: Content, name: str, sheet: Sheet, *, skips_errors: bool) -> None:
        self.name = name
        self.sheet = sheet
        # A row of nothing but errors would pass for a blank one.
        lone_errors = [cell for cell in sheet.errors if cell.row not in sheet.rows]
        self._lost = sorted(sheet.unsaved if skips_errors else sheet.unsaved + lone_errors)
        filled = {column for row in sheet.rows.values() for column in row}
        lost = {cell.column for cell in (*sheet.unsaved, *sheet.errors)} - filled
        if len(filled) < 2:
            self.refuse_lost(lost, 1)
        # A column whose values are lost keeps its place, so that no other is read in its stead.
        self.columns = sorted(
            filled | {column for column in lost if column < max(filled, default=0)}
        )
        height = max(sheet.rows, default=0)
        limits.check_expansion(book.name, book.size, height * len(self.columns))
        self.lines = [1]
        text = io.StringIO()
        writer = csv.writer(text)
        for number in range(1, height + 1):
            row = sheet.rows.get(number, {})
            writer.writerow([row.get(column, "") for column in self.columns])
            breaks = re.findall(r"\r*\n|\r", ",".join(row.values()))
            self.lines.append(self.lines[-1] + 1 + len(breaks))
        self.content = Content(book.location, text.getvalue().encode())
        self.content.name = name

    def row(self, line: int | np.int64) -> int:
        """The sheet's row on a line of the text."""
        return int(np.searchsorted(self.lines, line, "right"))

    def refuse_lost(self, columns: set[int], first_row: int) -> None:
        """Refuse a lost value in these columns of the sheet, from a row on."""
        cell = next(
            (one for one in self._lost if one.column in columns and one.row >= first_row), None
        )
        if cell is None:
            return
        where = f"{self.name}, cell {cell}"
        if error := self.sheet.errors.get(cell):
            advice = "Correct its formulas, or delete it."
            raise InputError(
                f"this row holds only errors, such as {error}.", where=where, advice=advice
            )
        raise InputError(
            "this formula has no saved value.",
            where=where,
            advice="Open the workbook in a spreadsheet program, recalculate it and save it; "
            "or write values instead of formulas.",
        )


class _SheetTable(DelimitedTable):
    """An error is an empty cell. A formula without a value is refused once its column is read."""

    def __init__(self, file: TextFile, layout: Layout, grid: _Grid) -> None:
        super().__init__(file, layout, rewritable=False)
        self._grid = grid
        if errors := grid.sheet.errors:
            cell, error = next(iter(errors.items()))
            self.notes += (
                f"Cells of {self.name} that hold an error were read as empty: {len(errors):,}, "
                f"such as {error} in {cell}.",
            )

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        grid = self._grid
        first_row = grid.row(len(self.dialect.preamble)) if self.has_header else 1
        grid.refuse_lost({grid.columns[at] for at in columns if at < len(grid.columns)}, first_row)
        return super().batches(columns)

    def peek(self, columns: Sequence[int]) -> Iterator[Batch]:
        return super().batches(columns)

    def position(self, line: int | np.int64) -> str:
        row = self._grid.row(line)
        errors = self._grid.sheet.errors.items()
        causes = (f" ({cell} holds {error})" for cell, error in errors if cell.row == row)
        return f"line {row}{next(causes, '')}"
