"""Reading lists of a graph's nodes, or of pairs of them: from a file, a frame or Python values."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._errors import InputError
from fairwire._graph import Graph, node_numbers
from fairwire._ingest.cells import as_ids
from fairwire._ingest.delimited import TextOptions
from fairwire._ingest.dialect import is_number
from fairwire._ingest.names import END_PAIRS, FAMILIAR, NODE, plain
from fairwire._ingest.opening import open_table
from fairwire._ingest.records import SPACES
from fairwire._ingest.table import Table

_EXAMPLES = 3
_SCORE_NAMES = ("relevance", "score", "relevancescore")


class Pairs(NamedTuple):
    """Node numbers, and each pair's score if it was asked for."""

    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    scores: NDArray[np.float64] | None


def read_nodes(graph: Graph, source: Any, option: str) -> NDArray[np.int32]:
    """Return the numbers of the listed nodes, in their order. Unknown ids are an error."""
    table = _open(graph, source, option, width=1)
    if table is None:
        return np.zeros(0, np.int32)
    names = [plain(name) for name in table.columns]
    column = next((names.index(name) for name in NODE if name in names), 0)
    if len(table.filled_columns()) > 1 and names[column] not in NODE:
        raise InputError(
            f"{table.name} has {len(table.columns)} columns, but {option} takes one id on each "
            'line. Remove the others, or name the right one "id" in a header.'
        )
    return _numbers(graph, table, option, [column])[0][0]


def read_pairs(graph: Graph, source: Any, option: str, *, scored: bool = False) -> Pairs:
    """Return the listed (source, target) pairs. Unknown ids are an error."""
    table = _open(graph, source, option, width=2)
    if table is None:
        return Pairs(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0) if scored else None)
    names = [plain(name) for name in table.columns]
    named = ([*map(names.index, pair)] for pair in END_PAIRS if set(pair) <= set(names))
    columns = next(named, [0, 1])
    if len(names) < 2:
        raise InputError(f"{table.name} has one column, but {option} takes a source and a target.")
    if not scored:
        return Pairs(*_numbers(graph, table, option, columns)[0], None)
    others = [at for at in table.filled_columns() if at not in columns]
    scores = [at for at in others if names[at] in _SCORE_NAMES] or others
    if len(scores) != 1:
        raise InputError(
            f'--min-relevance needs one column of scores in {table.name}: name it "relevance", '
            f"or make it the third of three. {table.listing() if table.has_header else ''}".strip()
        )
    ends, extra = _numbers(graph, table, option, columns, scores[0])
    return Pairs(*ends, extra)


def _open(graph: Graph, source: Any, option: str, *, width: int) -> Table | None:
    """Open the list as a table; None if it has no rows, as a nightly export may well have."""
    if not isinstance(source, str | os.PathLike):
        frame = _as_frame(source, option, width)
        return open_table(frame, frame_name=f"the list for {option}") if len(frame) else None
    try:
        table = open_table(source, TextOptions(header=False))
    except InputError as error:
        if "has no rows" in str(error):
            return None
        raise
    if table.dialect is None:
        return table
    # In a list of single ids, a space is part of the id.
    delimiter = "," if width == 1 and table.dialect.delimiter == SPACES else None
    table = open_table(source, TextOptions(header=False, delimiter=delimiter))
    cells = next(table.batches(range(min(width, len(table.columns))))).columns
    first = pl.Series([column[0] or "" for column in cells])
    # Anything else on the first line may be a misspelt id, which must not pass for a name.
    named = all(plain(cell) in FAMILIAR for cell in first) or (
        not any(map(is_number, first)) and is_number(graph.ids[0]) and is_number(graph.ids[-1])
    )
    header = named and bool((node_numbers(graph, first) < 0).any())
    return open_table(source, TextOptions(header=header, delimiter=delimiter))


def _as_frame(source: Any, option: str, width: int) -> Any:
    if hasattr(source, "columns"):
        return source
    if not isinstance(source, Iterable):
        raise InputError(f"{option} is {source!r}. Give a file, a data frame or a list.")
    if width == 1:
        return pl.DataFrame({"id": [str(node) for node in source]}, schema={"id": pl.String})
    rows = [[row] if isinstance(row, str | int) else [*map(str, row)] for row in source]
    widths = {len(row) for row in rows} or {2}
    if widths not in ({2}, {3}):
        raise InputError(f"{option} takes (source, target) or (source, target, relevance) rows.")
    names = ["source", "target", "relevance"][: widths.pop()]
    return pl.DataFrame(rows, schema=dict.fromkeys(names, pl.String), orient="row")


def _numbers(
    graph: Graph, table: Table, option: str, columns: list[int], score: int | None = None
) -> tuple[list[NDArray[np.int32]], NDArray[np.float64] | None]:
    cells, lines = table.read(columns if score is None else [*columns, score])
    ids = [as_ids(table, column, lines, "node") for column in cells[: len(columns)]]
    numbers = [node_numbers(graph, column) for column in ids]
    if any((found < 0).any() for found in numbers):
        unknown = pl.concat(
            pl.DataFrame({"id": column.cast(pl.String), "line": lines}).filter(found < 0)
            for column, found in zip(ids, numbers, strict=True)
        )
        unknown = unknown.sort("line", maintain_order=True).unique(
            "id", keep="first", maintain_order=True
        )
        word = "line" if table.dialect else "row"
        shown = ", ".join(
            f'"{id_}" ({word} {line})' for id_, line in unknown.head(_EXAMPLES).rows()
        )
        count = f"{len(unknown):,} ids that are" if len(unknown) > 1 else "1 id that is"
        raise InputError(
            f"{table.name} has {count} not in the graph: {shown}"
            f"{' and more' * (len(unknown) > _EXAMPLES)}. {option} takes ids as the graph's "
            "files write them; correct or remove those rows."
        )
    return numbers, None if score is None else _scores(table, cells[-1], lines)


def _scores(table: Table, cells: pl.Series, lines: NDArray[np.int64]) -> NDArray[np.float64]:
    numbers = cells.cast(pl.Float64, strict=False)
    if cells.dtype == pl.String and table.dialect and table.dialect.delimiter == ";":
        numbers = cells.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    scores = numbers.to_numpy()
    if (bad := np.isnan(scores)).any():
        row = int(bad.argmax())
        raise InputError(
            f'{table.where(lines[row])}: relevance "{cells[row] or ""}" is not a number. '
            "Give every pair a score such as 0.8, or leave out --min-relevance."
        )
    return scores
