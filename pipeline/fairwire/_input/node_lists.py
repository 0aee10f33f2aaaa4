"""Reading lists of a graph's nodes, or of pairs of them: from a file, a frame or Python values.

`option` is the option that gave the list, already spelt for the caller.
"""

from __future__ import annotations

import logging
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._graph import Graph, node_numbers
from fairwire._input.checks import check_row_numbers
from fairwire._input.edges import source_first
from fairwire._input.warnings import guessed_ends
from fairwire._runtime import errors as _errors
from fairwire._runtime.errors import InputError
from fairwire._runtime.files import copy_of, locate
from fairwire._tables import (
    END_PAIRS,
    FAMILIAR,
    LIKELY_CODE_PAGE,
    NODE,
    SPACES,
    DelimitedTable,
    NoRows,
    Order,
    Table,
    TextOptions,
    as_ids,
    check_points,
    end_order,
    is_number,
    is_numbered,
    may_be_numbered,
    normalise_name,
    open_table,
    parse_numbers,
    whole_numbers,
)

_log = logging.getLogger("fairwire")

_EXAMPLES = 3
_SCORE_NAMES = ("relevance", "score", "relevancescore")
_R_NAME = r"x|[VX]\d"  # of a vector, and of the columns of a matrix


class Pairs(NamedTuple):
    """Node numbers, and each pair's score if it was asked for."""

    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    scores: NDArray[np.float64] | None


def read_nodes(graph: Graph, source: Any, option: str) -> NDArray[np.int32]:
    """Return the numbers of the listed nodes, in their order. Unknown ids are an error."""
    with _listed(graph, source, option, width=1) as table:
        if table is None:
            return np.zeros(0, np.int32)
        names = [normalise_name(name) for name in table.columns]
        filled = [at for at in table.filled_columns() if names[at]] or [0]
        if table.dialect and not table.has_header:  # a trailing delimiter makes an empty column
            filled = [at for at in filled if not at or table.read([at]).columns[0].count()]
        column = next((names.index(name) for name in NODE if name in names), filled[0])
        if len(filled) > 1 and names[column] not in NODE:
            raise InputError(
                f"{table.name} has {len(table.columns)} columns, but {option} takes one id on "
                "each line.",
                advice='Remove the others, or name the right one "id" in a header.',
            )
        return _numbers(graph, table, option, [column])[0][0]


def read_pairs(graph: Graph, source: Any, option: str, *, scored: bool = False) -> Pairs:
    """Return the listed (source, target) pairs. Unknown ids are an error."""
    with _listed(graph, source, option, width=2) as table:
        if table is None:
            nothing = np.zeros(0, np.int32)
            return Pairs(nothing, nothing, np.zeros(0) if scored else None)
        names = [normalise_name(name) for name in table.columns]
        # A column without a name is an empty one, or the index that pandas writes.
        filled = [at for at in table.filled_columns() if names[at]]
        columns = _named_ends(names) or [at for at in filled if names[at] not in _SCORE_NAMES][:2]
        if len(columns) < 2:
            raise InputError(
                f"{table.name} has one column of ids, but {option} takes a source and a target."
            )
        check_row_numbers(table, 'Give it a header that has "source" and "target".')
        columns = source_first(table, columns)
        advice = 'To settle which way they go, name the columns "source" and "target".'
        for note in guessed_ends(table, columns[0], columns[1], advice):
            _log.warning(note)
        if not scored:
            sources, targets = _numbers(graph, table, option, columns)[0]
            return Pairs(sources, targets, None)
        others = [at for at in filled if at not in columns]
        scores = [at for at in others if names[at] in _SCORE_NAMES] or others
        if len(scores) != 1:
            raise InputError(
                f"{_errors.option('min_relevance')} needs one column of scores in {table.name}: "
                'name it "relevance", or make it the third of three.',
                advice=table.listing() if table.has_header else None,
            )
        (sources, targets), relevance = _numbers(graph, table, option, columns, scores[0])
        return Pairs(sources, targets, relevance)


def _named_ends(names: list[str]) -> list[int]:
    return next(([*map(names.index, pair)] for pair in END_PAIRS if set(pair) <= set(names)), [])


@contextmanager
def _listed(graph: Graph, source: Any, option: str, *, width: int) -> Iterator[Table | None]:
    """Open the list as a table; None if it has no rows, as a nightly export may well have."""
    if not isinstance(source, str | os.PathLike):
        frame = _as_frame(source, option, width)
        yield open_table(frame, frame_name=f"the list for {option}") if len(frame) else None
        return
    place = locate(source)
    with ExitStack() as stack:
        if place.local and place.exists() and not (place.info().is_file or place.is_folder()):
            # A pipe can be read only once, and finding the header takes several looks.
            source = copy_of(place.name, Path(stack.enter_context(TemporaryDirectory()), "list"))
            with place.reading():
                source.write_bytes(Path(place.path).read_bytes())
        try:
            table = _open_file(graph, source, width)
            if table is None:
                _log.warning(f"{place.name} has no rows, so {option} lists nothing.")
            yield table
        except InputError as error:
            advice = _advice_for_a_list(error.advice or "")
            if advice is None:
                raise
            raise InputError(error.problem, where=error.where, advice=advice) from None


def _advice_for_a_list(advice: str) -> str | None:
    """What to say instead, where the reader advises an option or a format that only graphs have."""
    instead = {
        _errors.option("encoding"): "Save the file as UTF-8.",
        _errors.option("sheet"): "Keep the list in a workbook of its own.",
        _errors.option("comments", False): (
            "Put the id in quotes, or a space after a comment's mark."
        ),
        _errors.option("delimiter"): "Put quotes around the ids that contain one of them.",
        "GraphML": "Export the list as CSV or Parquet.",
    }
    return next((fitting for named, fitting in instead.items() if f" {named}" in advice), None)


def _open_file(graph: Graph, source: Any, width: int) -> Table | None:
    options = TextOptions(
        header=True, encoding=LIKELY_CODE_PAGE, keep_quotes=graph.ids.str.starts_with('"').any()
    )
    try:
        table = open_table(source, options)
    except NoRows:
        return None
    if table.dialect is None:
        return table if table.estimated_rows else None
    if width == 1 and table.dialect.delimiter == SPACES and not _has_row_names(graph, table):
        options = replace(options, delimiter=",")  # a space is part of the id
        table = open_table(source, options)
    is_sure = isinstance(table, DelimitedTable) and table.layout.sure_header
    if is_sure or _is_header(graph, list(table.columns), width):
        return table if next(table.batches([0]), None) else None
    table = open_table(source, replace(options, header=False))
    if isinstance(table, DelimitedTable) and may_be_numbered(table):
        names = '"id"' if width == 1 else '"source" and "target"'
        _log.warning(
            f"The first line of {table.name} was read as a row, but pandas writes the same as a "
            f"header. To settle it, give the file a header with {names}."
        )
    return table


def _has_row_names(graph: Graph, table: Table) -> bool:
    """Whether R's or pandas's row numbers stand before one column."""
    if table.columns[0] or not _is_header(graph, list(table.columns), 1):
        return False
    try:
        return table.first_cells(0).str.contains(r"^\d+$").all()
    except InputError:  # its ids have several spaces
        return False


def _is_header(graph: Graph, cells: list[str], width: int) -> bool:
    """Only plain evidence counts: a misspelt first id must not pass for a column's name."""
    if not cells[0] and len(cells) > width:  # no name stands above row names
        return (
            is_numbered(cells[1:]) or (node_numbers(graph, pl.Series(cells[1:])) < 0).all().item()
        )
    names = [normalise_name(cell) for cell in cells]
    ids = cells[:width]
    is_known = node_numbers(graph, pl.Series(ids)) >= 0
    if is_known.all():
        return False
    if width == 1 and any(name in NODE for name in names):
        return True
    if width == 2 and (_named_ends(names) or any(name in _SCORE_NAMES for name in names)):
        return True
    if len(ids) == 2 and not is_known.any() and end_order(*ids) in (Order.FORWARD, Order.BACKWARD):
        return True
    if all(name in FAMILIAR for name in names[:width]):
        return True
    if not is_known.any() and all(re.fullmatch(_R_NAME, cell) for cell in ids):
        return True
    if is_number(graph.ids[0]) and is_number(graph.ids[-1]):
        return not any(re.search(r"\d|^#", cell) for cell in ids)
    return is_numbered(cells) and not is_known.any()


def _as_frame(source: Any, option: str, width: int) -> Any:
    if isinstance(source, pl.LazyFrame):
        return source.collect()
    if hasattr(source, "columns"):
        return source
    if not isinstance(source, Iterable):
        raise InputError(f"{option} is {source!r}.", advice="Give a file, a data frame or a list.")
    if width == 1:
        return pl.DataFrame({"id": [str(node) for node in source]}, schema={"id": pl.String})
    rows = [
        [*map(str, row)] if isinstance(row, Iterable) and not isinstance(row, str) else [row]
        for row in source
    ]
    widths = {len(row) for row in rows} or {2}
    if widths not in ({2}, {3}):
        raise InputError(f"{option} takes (source, target) or (source, target, relevance) rows.")
    names = ["source", "target", "relevance"][: widths.pop()]
    return pl.DataFrame(rows, schema=dict.fromkeys(names, pl.String), orient="row")


def _numbers(
    graph: Graph, table: Table, option: str, columns: list[int], score: int | None = None
) -> tuple[list[NDArray[np.int32]], NDArray[np.float64] | None]:
    cells, lines = table.read(columns if score is None else [*columns, score])
    roles = ("node",) if len(columns) == 1 else ("source", "target")
    ids = [as_ids(table, column, lines, role) for column, role in zip(cells, roles, strict=False)]
    numbers = [_look_up(graph, table, column) for column in ids]
    if any((found < 0).any() for found in numbers):
        unknown = pl.concat(
            pl.DataFrame({"id": column.cast(pl.String), "line": lines}).filter(found < 0)
            for column, found in zip(ids, numbers, strict=True)
        )
        raise _unknown_ids(graph, table, option, unknown, lines[0], width=len(columns))
    return numbers, None if score is None else _scores(table, cells[-1], lines)


def _look_up(graph: Graph, table: Table, ids: pl.Series) -> NDArray[np.int32]:
    """Node numbers, or -1. An id such as `1.0` means `1` if the graph has only the latter."""
    numbers = node_numbers(graph, ids)
    if len(unknown := np.flatnonzero(numbers < 0)):
        written = ids.gather(unknown).cast(pl.String)
        meant = whole_numbers(written)
        numbers[unknown] = node_numbers(graph, meant)
        if (numbers >= 0).all():
            _log.warning(
                f'{table.name} writes ids as floats: "{written[0]}" was read as "{meant[0]}".'
            )
    return numbers


def _unknown_ids(
    graph: Graph, table: Table, option: str, unknown: pl.DataFrame, first_line: int, *, width: int
) -> InputError:
    unknown = unknown.sort("line", maintain_order=True)
    unknown = unknown.unique("id", keep="first", maintain_order=True)
    examples = unknown.head(_EXAMPLES)
    listing = ", ".join(f'"{id_}" ({table.position(line)})' for id_, line in examples.rows())
    listing = listing.replace("\n", "\\n")
    if len(unknown) > _EXAMPLES:
        listing += " and more"
    hint = _hint(graph, examples["id"])
    if not (hint or table.has_header) and examples["line"][0] == first_line:
        names = '"id"' if width == 1 else '"source" and "target"'
        hint = f" If line {first_line} is a header, use {names} in it."
    count = f"{len(unknown):,} ids that are" if len(unknown) > 1 else "1 id that is"
    return InputError(
        f"{table.name} has {count} not in the graph: {listing}.",
        advice=f"{option} takes ids as the graph's files write them; correct or remove those "
        f"rows.{hint}",
    )


def _hint(graph: Graph, unknown: pl.Series) -> str:
    """Point out an id that only looks like one of the graph's."""
    for form in ("NFC", "NFD"):
        twins = unknown.filter(node_numbers(graph, unknown.str.normalize(form)) >= 0)
        if len(twins):
            return f' The graph spells "{twins[0]}" with other Unicode characters ({form}).'
    return ""


def _scores(table: Table, cells: pl.Series, lines: NDArray[np.int64]) -> NDArray[np.float64]:
    has_semicolons = table.dialect is not None and table.dialect.delimiter == ";"
    numbers, has_commas = parse_numbers(cells, comma_is_decimal=has_semicolons)
    if has_commas:
        check_points(table, cells, lines, "relevance")
    scores = numbers.to_numpy()
    if (bad := np.isnan(scores)).any():
        row = int(bad.argmax())
        raise InputError(
            f'relevance "{cells[row] or ""}" is not a number.',
            where=table.where(lines[row]),
            advice="Give every pair a score such as 0.8, or leave out "
            f"{_errors.option('min_relevance')}.",
        )
    return scores
