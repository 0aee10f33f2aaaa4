"""The rewired graph as an edge file."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from fairwire._formats.graph_output import (
    PARQUET_ENDINGS,
    edge_file_output,
    write_edges,
    write_rows,
)
from fairwire._graph import Graph, node_numbers
from fairwire._input import EdgeColumns, Options, ReadOptions, open_edges, open_graph
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import StrPath
from fairwire._runtime.memory import NotEnoughMemory
from fairwire._tables import Dialect, Table, banners, id_space
from fairwire._verbs.apply.edge_diff import EdgeDiff
from fairwire._verbs.apply.edge_file.rows import RewiredRows

_log = logging.getLogger("fairwire")

_ID_SPACE = r"(?i)(:(?:start|end)_id)\(.*?\)"


def rewrite_edges(
    source: Any,
    options: ReadOptions,
    diff: EdgeDiff,
    result: Graph,
    out: StrPath,
    *,
    both_directions: bool,
) -> None:
    """Write the table `source` with the changes made, if that reads back as `result`."""
    table, columns, both_ways, direction = open_edges(source, Options(**options))
    dialect = table.dialect
    undirected = bool(both_ways)
    pairs_once = undirected and both_directions
    reshaped = options.get("drop_unlabelled") or table.whole_decimals or direction is not None
    if reshaped or not table.rewritable:
        write_edges(result, out, pairs_once=pairs_once and bool(options.get("undirected")))
        return
    to_text = Path(out).suffix.lower() not in PARQUET_ENDINGS
    rows = RewiredRows(
        table, columns, diff, result, undirected=undirected, pairs_once=pairs_once, to_text=to_text
    )
    read_back: dict[str, Any] = {**options, "undirected": pairs_once}
    positions = {f"{role}_col": at + 1 for role, at in columns._asdict().items() if at is not None}
    names = _names(table, columns)
    spaces = {id_space(table.columns[at]) for at in (columns.source, columns.target)}
    if len(spaces - {None}) > 1:  # a move may put a node of either space at either end
        names = _without_id_spaces(names)
        dialect = dialect and replace(dialect, preamble=_without_id_spaces(dialect.preamble))
        read_back |= positions
        _log.warning(f"The header of {out} has no ID spaces, since moves do not keep to them.")
    if dialect is not None and to_text:
        dialect = replace(dialect, preamble=_preamble(dialect, rows, pairs_once))
        read_back["delimiter"] = dialect.delimiter
        if not dialect.header:
            read_back["header"] = False
    else:
        read_back |= {"header": True, "delimiter": None, **positions}
    with edge_file_output(out) as staged:
        try:
            write_rows(staged, rows, names, dialect)
            with open_graph(staged, Options(**read_back)) as loaded:
                written = loaded.graph
        except NotEnoughMemory:
            raise
        except (pl.exceptions.PolarsError, UnicodeError, InputError) as error:
            # An InputError's place and advice are about the staged file, which is discarded.
            cause = error.problem if isinstance(error, InputError) else str(error)
            reason = cause.partition("\n")[0]
            raise InputError(
                f"The rewired graph cannot be written as {out} in the form of {table.name}.",
                advice=f"Give {option('out')} a store instead, as a path without an ending. "
                f"The cause: {reason}",
            ) from None
        _check(written, result, out)
    if pairs_once and not options.get("undirected") and not (dialect and to_text):
        _log.warning(
            f"{out} lists each pair once, but has no banner to say so. Read it with "
            f"{option('undirected', True)}."
        )
    if undirected and not pairs_once:
        _log.warning(
            f"A move changes one direction of an edge, so {out} is directed: it has a row for "
            f"each direction. Read it without {option('undirected')}."
        )


def _names(table: Table, columns: EdgeColumns) -> Sequence[str]:
    """A distinct name for every column, which a text file need not have."""
    roles = {at: role for role, at in columns._asdict().items()}
    given = (
        table.columns if table.has_header else [roles.get(at) for at in range(len(table.columns))]
    )
    return [
        name if name and given.count(name) == 1 else f"column_{at + 1}"
        for at, name in enumerate(given)
    ]


def _without_id_spaces(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(re.sub(_ID_SPACE, r"\1", text) for text in texts)


def _preamble(dialect: Dialect, rows: RewiredRows, pairs_once: bool) -> tuple[str, ...]:
    """The lines above the rows, with a banner and a Matrix Market size that are still true."""
    lines = list(dialect.preamble)
    if not pairs_once:
        lines[:1] = map(banners.as_directed, lines[:1])
    if banners.is_matrix_market(lines):
        count = sum(frame.height for frame in rows)
        lines = [re.sub(r"^(\s*\d+\s+\d+\s+)\d+", rf"\g<1>{count}", line) for line in lines]
    return tuple(lines)


def _check(written: Graph, result: Graph, out: StrPath) -> None:
    if written.fingerprint == result.fingerprint:
        return
    lost = result.ids.filter(node_numbers(written, result.ids) < 0)
    if len(lost):
        examples = ", ".join(f'"{id_}"' for id_ in lost.head(3))
        raise InputError(
            f"The moves leave {len(lost):,} of the nodes without any edge, such as {examples}. "
            f"They would be missing from {out}, and that changes every share.",
            advice=f"List them in the node table and give it with {option('nodes')}, or give "
            f"{option('out')} a store.",
        )
    raise InputError(
        f"{out} would not read back as the rewired graph, so it was not written.",
        advice=f"If the input changed during the run, try again; otherwise give {option('out')} a "
        "store.",
    )
