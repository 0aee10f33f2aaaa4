"""The verbs `read` and `ingest`: from a store, files or Python objects to a Graph."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Literal, Unpack

from fairwire._errors import InputError, option
from fairwire._files import StrPath
from fairwire._graph import Graph
from fairwire._ingest.assemble import Loaded, assemble
from fairwire._ingest.options import Options, ReadOptions, Source
from fairwire._ingest.prune import prune
from fairwire._ingest.report import IngestReport, describe_graph
from fairwire._store import check_store_writable, is_store, open_nodes, open_store, write_store
from fairwire._tables import Column

_log = logging.getLogger("fairwire")

_FOR_ANY_GRAPH = ("missing", "drop_unlabelled", "drop_isolated", "overlapping_groups")
_FOR_A_STORE = (*_FOR_ANY_GRAPH, "group_col")


def read(
    path: Source,
    *,
    nodes: Source | None = None,
    node_col: Column | None = None,
    group_col: Column | Sequence[Column] | None = None,
    nodes_by_row: bool = False,
    overlapping_groups: bool = False,
    source_col: Column | None = None,
    target_col: Column | None = None,
    weight_col: Column | None = None,
    undirected: bool | None = None,
    missing: str | Sequence[str] | None = None,
    drop_unlabelled: bool = False,
    drop_isolated: bool = False,
    decimal_ids: Literal["merge", "keep"] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    sheet: str | None = None,
    node_header: bool | None = None,
    node_delimiter: str | None = None,
    node_sheet: str | None = None,
    encoding: str | None = None,
    comments: bool | None = None,
) -> Graph:
    """Read a graph from a store, a file, a data frame or another library's graph.

    A column is given by its name, or by its position from 1. What is left as None is worked out
    from the input; where that would be a guess, the error names the option to set. Input that is
    legal but doubtful gets a warning on the "fairwire" logger.

    Args:
        path: A store; a file, folder or glob (local, or a `pyarrow.fs` URI); a Polars, Arrow or
            pandas frame of edges; a SciPy sparse matrix; or a NetworkX or igraph graph.
        nodes: The node table, as a file or a frame. Or labels, as a dict by id or as a list for
            nodes that are numbered. By default, the node attributes that came with the graph.
        node_col: The node table's id column.
        group_col: Its label column; several mean their intersection. For a store, it chooses
            among the stored label columns.
        nodes_by_row: The node table has no ids: its rows are the numbered nodes, in order.
        overlapping_groups: Let a node be in several groups, by a row for each or a list of them.
        source_col: The column where edges start.
        target_col: The column where edges end.
        weight_col: The column or edge attribute of weights. Without it the graph is unweighted,
            unless it is a sparse matrix.
        undirected: Take each edge in both directions, or with False in one. By default, as the
            input declares, or else in one.
        missing: Labels that mean "no label", such as "unknown".
        drop_unlabelled: Drop the nodes without a label, and their edges.
        drop_isolated: Drop the nodes without an edge, after that.
        decimal_ids: Whether to "merge" an id such as `1.0` with `1`, or "keep" both.
        header: Whether the edge file's first row names its columns.
        delimiter: The edge file's delimiter: a character, "tab" or "space".
        sheet: The sheet of a workbook that holds the edges.
        node_header: Like `header`, for the node table.
        node_delimiter: Like `delimiter`, for the node table.
        node_sheet: Like `sheet`, for the node table.
        encoding: The code page of text files that are not Unicode.
        comments: Whether lines that start with `#` or `%` are comments, not rows.

    Raises:
        InputError: The input is unreadable, ambiguous or too large for the free memory.

    Example:
        >>> import polars as pl
        >>> read(pl.DataFrame({"source": ["a", "b"], "target": ["b", "c"]}), undirected=True)
        Graph(nodes=3, edges=4, weighted=False, labels=[])
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    graph, notes, _ = load(path, Options(**options))
    for note in notes:
        _log.warning(note)
    return graph


def read_with_report(path: Source, **options: Unpack[ReadOptions]) -> tuple[Graph, IngestReport]:
    """Like `read`, but return the warnings in a report of what was read and merged."""
    graph, _, report = load(path, Options(**options))
    return graph, report()


def ingest(path: Source, *, out: StrPath, **options: Unpack[ReadOptions]) -> IngestReport:
    """Read a graph as `read` does, with the same options, and write it to the store `out`.

    `path` may also be a Graph. The store appears whole or not at all. It can replace a store
    or an empty folder.
    """
    check_store_writable(out)
    graph, report = read_with_report(path, **options)
    write_store(graph, out)
    return report


@contextmanager
def open_graph(
    path: Source, options: Options, *, keep_at: StrPath | None = None
) -> Iterator[Loaded]:
    """Open any input for a verb that can work in partitions. The caller logs the notes.

    A store gives a StoredGraph, and the verb decides whether to load it. Tables, and a store that
    the options change, give a plain Graph. `keep_at` is for the store of one that does not fit.
    """
    stored = isinstance(path, str | os.PathLike) and is_store(path)
    if stored and set(options.given()) <= {"group_col", "overlapping_groups"}:
        graph = open_nodes(path, group_col=options.groups)
        yield Loaded(graph, (), lambda: load(path, options).report())
    else:
        yield load(path, options)


def load(path: Source, options: Options) -> Loaded:
    """Read any input."""
    stored = isinstance(path, str | os.PathLike) and is_store(path)
    if not (stored or isinstance(path, Graph)):
        return assemble(path, options)
    allowed = _FOR_A_STORE if stored else _FOR_ANY_GRAPH
    refused = [option(keyword) for keyword in options.given() if keyword not in allowed]
    if refused and not stored:
        raise InputError(f"{refused[0]} describes a file, not a Graph.", advice="Leave it out.")
    if refused:
        raise InputError(
            f"{', '.join(refused)} cannot be used with a store, whose edges and labels were "
            "fixed when it was written.",
            advice="Leave that out, or ingest the original files again.",
        )
    graph = open_store(path, group_col=options.groups) if stored else path
    nodes = graph.nodes
    graph = prune(
        graph,
        options.missing_labels,
        unlabelled=options.drop_unlabelled,
        isolated=options.drop_isolated,
    )
    return Loaded(graph, (), partial(describe_graph, graph, dropped=nodes - graph.nodes))
