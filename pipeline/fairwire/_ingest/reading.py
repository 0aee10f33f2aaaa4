"""The verbs `read` and `ingest`: from a store, files or frames to a Graph."""

from __future__ import annotations

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, TypedDict, Unpack

from fairwire._errors import InputError
from fairwire._graph import Graph
from fairwire._ingest.delimited import TextOptions
from fairwire._ingest.edges import EdgeColumns, edge_columns, read_edges
from fairwire._ingest.nodes import add_nodes, node_columns
from fairwire._ingest.notes import doubtful_ids, doubtful_labels, unused_columns
from fairwire._ingest.opening import open_table
from fairwire._ingest.report import IngestReport, describe_graph, describe_table
from fairwire._ingest.table import Column, Table
from fairwire._location import StrPath
from fairwire._store import check_store_writable, is_store, open_store, write_store

_log = logging.getLogger("fairwire")

# A path, a URI, or a Polars, Arrow or pandas frame.
Source = Any


class ReadOptions(TypedDict, total=False):
    """The keyword arguments of `read`."""

    nodes: Source | None
    node_col: Column | None
    group_col: Column | Sequence[Column] | None
    source_col: Column | None
    target_col: Column | None
    weight_col: Column | None
    undirected: bool
    header: bool | None
    delimiter: str | None
    node_header: bool | None
    node_delimiter: str | None
    encoding: str | None
    comments: bool | None


@dataclass(frozen=True)
class _Options:
    nodes: Source | None = None
    node_col: Column | None = None
    group_col: Column | Sequence[Column] | None = None
    source_col: Column | None = None
    target_col: Column | None = None
    weight_col: Column | None = None
    undirected: bool = False
    header: bool | None = None
    delimiter: str | None = None
    node_header: bool | None = None
    node_delimiter: str | None = None
    encoding: str | None = None
    comments: bool | None = None

    @property
    def groups(self) -> tuple[Column, ...]:
        if isinstance(self.group_col, str | int):
            return (self.group_col,)
        return tuple(self.group_col or ())

    def given(self) -> list[str]:
        """The options in use, as the command line spells them."""
        unset = {field.name for field in fields(self) if getattr(self, field.name) is field.default}
        unset |= set() if self.groups else {"group_col"}
        return [f"--{f.name.replace('_', '-')}" for f in fields(self) if f.name not in unset]


def read(
    path: Source,
    *,
    nodes: Source | None = None,
    node_col: Column | None = None,
    group_col: Column | Sequence[Column] | None = None,
    source_col: Column | None = None,
    target_col: Column | None = None,
    weight_col: Column | None = None,
    undirected: bool = False,
    header: bool | None = None,
    delimiter: str | None = None,
    node_header: bool | None = None,
    node_delimiter: str | None = None,
    encoding: str | None = None,
    comments: bool | None = None,
) -> Graph:
    """Read a graph from a store, an edge file or a data frame.

    A column is given by its name, or by its position from 1. What is left as None is worked out
    from the input; where that would be a guess, the error names the option to set.

    Args:
        path: A store, a delimited or Parquet edge file (local, or a `pyarrow.fs` URI), or a
            Polars, Arrow or pandas frame of edges.
        nodes: The node table, as a file or a frame.
        node_col: The node table's id column.
        group_col: Its label column; several mean their intersection. This is the only option for
            a store, where it chooses among the stored label columns.
        source_col: The column where edges start.
        target_col: The column where edges end.
        weight_col: The column of weights. Without it the graph is unweighted.
        undirected: Take each row in both directions.
        header: Whether the edge file's first row names its columns.
        delimiter: The edge file's delimiter: a character, "tab" or "space".
        node_header: Like `header`, for the node table.
        node_delimiter: Like `delimiter`, for the node table.
        encoding: The encoding of text files that have no byte-order mark; UTF-8 by default.
        comments: Whether lines that start with `#` or `%` are comments, not rows.

    Raises:
        InputError: The input is unreadable, ambiguous or too large for the free memory.

    Example:
        >>> import polars as pl
        >>> read(pl.DataFrame({"source": ["a", "b"], "target": ["b", "c"]}), undirected=True)
        Graph(nodes=3, edges=4, weighted=False, labels=[])
    """
    options = _Options(
        nodes=nodes,
        node_col=node_col,
        group_col=group_col,
        source_col=source_col,
        target_col=target_col,
        weight_col=weight_col,
        undirected=undirected,
        header=header,
        delimiter=delimiter,
        node_header=node_header,
        node_delimiter=node_delimiter,
        encoding=encoding,
        comments=comments,
    )
    return _load(path, options)[0]


def read_with_report(path: Source, **options: Unpack[ReadOptions]) -> tuple[Graph, IngestReport]:
    """Like `read`, and also say what was read, merged and left unlabelled."""
    graph, report = _load(path, _Options(**options))
    return graph, report()


def read_and_warn(path: StrPath, **options: Unpack[ReadOptions]) -> Graph:
    """Like `read`, and log a warning for anything in the files that was not used as it stood."""
    if is_store(path):
        return read(path, **options)
    graph, report = read_with_report(path, **options)
    for note in report.notes:
        _log.warning(note)
    if report.zero_weight:
        _log.warning(f"Rows dropped for a weight of zero: {report.zero_weight:,}.")
    return graph


def ingest(path: Source, *, out: StrPath, **options: Unpack[ReadOptions]) -> IngestReport:
    """Read a graph as `read` does, with the same options, and write it to the store `out`.

    `path` may also be a Graph. The store appears whole or not at all. It can replace a store
    or an empty folder.
    """
    check_store_writable(out)
    graph, report = read_with_report(path, **options)
    write_store(graph, out)
    return report


def open_edges(path: Source, **options: Unpack[ReadOptions]) -> tuple[Table, EdgeColumns]:
    """The edge table and its columns, as `read` takes them."""
    given = _Options(**options)
    table = _open_edges(path, given)
    return table, edge_columns(table, given.source_col, given.target_col, given.weight_col)


def _load(path: Source, options: _Options) -> tuple[Graph, Callable[[], IngestReport]]:
    """The graph, and its report on demand, since that takes another pass over the edges."""
    if isinstance(path, Graph):
        if refused := options.given():
            raise InputError(f"{refused[0]} describes a file, not a Graph. Leave it out.")
        return path, partial(describe_graph, path)
    if isinstance(path, str | os.PathLike) and is_store(path):
        if refused := [option for option in options.given() if option != "--group-col"]:
            raise InputError(
                f"{', '.join(refused)} cannot be used with a store, whose edges and labels were "
                "fixed when it was written. Leave that out, or ingest the original files again."
            )
        graph = open_store(path, group_col=options.groups)
        return graph, partial(describe_graph, graph)
    return _load_tables(path, options)


def _load_tables(path: Source, options: _Options) -> tuple[Graph, Callable[[], IngestReport]]:
    # Open both tables first, so that a mistake in either shows before the long read.
    edge_table = _open_edges(path, options)
    ends = edge_columns(edge_table, options.source_col, options.target_col, options.weight_col)
    node_table = _open_nodes(options, edge_table)
    chosen = node_table and node_columns(node_table, options.node_col, options.groups)

    declared = edge_table.dialect is not None and edge_table.dialect.symmetric
    undirected = options.undirected or declared
    graph, rows, zero_weight = read_edges(edge_table, ends, undirected=undirected)
    roles = {role: [] if at is None else [at] for role, at in ends._asdict().items()}
    edge_report, node_report = describe_table(edge_table, rows, roles), None
    notes = list(unused_columns(edge_report))
    if declared and not options.undirected:
        notes.append(f"{edge_table.name} declares itself symmetric, so it was read as undirected.")
    if node_table and chosen:
        graph, rows = add_nodes(graph, node_table, chosen)
        roles = {"node": [] if chosen.node is None else [chosen.node], "group": [*chosen.groups]}
        node_report = describe_table(node_table, rows, roles)
        if chosen.node is None:
            first = graph.ids[0]
            notes.append(f"{node_table.name} has no ids: its rows label the nodes from {first} on.")

    def report() -> IngestReport:
        return describe_graph(
            graph,
            edge_report,
            node_report,
            zero_weight=zero_weight,
            undirected=undirected,
            notes=(*notes, *doubtful_ids(graph), *doubtful_labels(graph)),
        )

    return graph, report


def _open_edges(path: Source, options: _Options) -> Table:
    named = _names(options.source_col, options.target_col, options.weight_col)
    text = TextOptions(options.header, options.delimiter, options.encoding, options.comments, named)
    return open_table(path, text, frame_name="the edge frame")


def _open_nodes(options: _Options, edge_table: Table) -> Table | None:
    if options.nodes is None:
        if stray := [name for name in options.given() if name.startswith(("--node", "--group"))]:
            raise InputError(f"{stray[0]} describes the node table. Give that table with --nodes.")
        return None
    text = TextOptions(
        options.node_header,
        options.node_delimiter,
        options.encoding,
        options.comments,
        _names(options.node_col, *options.groups),
        option_prefix="node-",
        optional_tail=True,
    )
    return open_table(options.nodes, text, frame_name="the node frame", related=edge_table)


def _names(*columns: Column | None) -> list[str]:
    return [name for name in columns if isinstance(name, str) and not name.strip().isdecimal()]
