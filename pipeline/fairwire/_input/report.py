"""Counting what an ingest read, merged and left out."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fairwire._formats.store import edge_ranges
from fairwire._graph import Graph, grouping
from fairwire._runtime.progress import progress
from fairwire._tables import Table


@dataclass(frozen=True)
class TableReport:
    """How one input table was read.

    Attributes:
        name: The file, or a description of the frame.
        rows: The rows read.
        columns: The columns in use, by role: source, target and weight, or node and group.
        unused_columns: The other columns.
        header: Whether the columns had names; if not, they are given by position.
        delimiter: A space stands for runs of spaces and tabs. None for Parquet and frames.
        encoding: None for Parquet and frames.
        lines_skipped: Comments, blank lines, counts, titles and repeats of the header.
    """

    name: str
    rows: int
    columns: dict[str, str]
    unused_columns: tuple[str, ...]
    header: bool
    delimiter: str | None
    encoding: str | None
    lines_skipped: int


@dataclass(frozen=True)
class IngestReport:
    """The graph that was read, and what became of the input.

    Attributes:
        rows: The rows of the edge table; for a store, its edges.
        nodes: The edge ends and the nodes of the node table.
        edges: Directed edges, after merging.
        merged: Rows that repeated an earlier edge.
        zero_weight: Rows dropped for a weight of zero.
        dropped_nodes: Isolated or unlabelled nodes that were dropped on request.
        self_loops: Edges from a node to itself.
        sinks: Nodes without out-edges, the isolated ones included.
        isolated: Nodes without any edge.
        unlabelled: Nodes in no group.
        groups: The size of each group.
        weighted: Whether the edges have weights.
        undirected: Whether each row was taken in both directions.
        edge_table: How the edges were read; None for a store.
        node_table: How the node table was read, if there was one.
        notes: Sentences on what the user may not expect, such as an unused weight column.
        overlapping_nodes: Nodes in several groups.
    """

    rows: int
    nodes: int
    edges: int
    merged: int
    zero_weight: int
    dropped_nodes: int
    self_loops: int
    sinks: int
    isolated: int
    unlabelled: int
    groups: dict[str, int]
    weighted: bool
    undirected: bool
    edge_table: TableReport | None
    node_table: TableReport | None
    notes: tuple[str, ...]
    overlapping_nodes: int = 0

    def to_dict(self) -> dict[str, Any]:
        """The report as plain values, ready for JSON."""
        return asdict(self)


class Census(NamedTuple):
    """The count of self-loops, and for each node whether it has no out-edge, or no edge at all."""

    self_loops: int
    sinks: NDArray[np.bool_]
    isolated: NDArray[np.bool_]


def take_census(graph: Graph) -> Census:
    """Go over the edges a range at a time."""
    self_loops = 0
    sinks, unreached = np.ones((2, graph.nodes), np.bool_)
    with progress("Counting edges", graph.edges) as advance:
        for rows in edge_ranges(graph):
            self_loops += int(np.count_nonzero(rows.sources() == rows.targets))
            sinks[rows.first : rows.first + rows.nodes] = np.diff(rows.offsets) == 0
            unreached[rows.targets] = False
            advance(rows.edges)
    return Census(self_loops, sinks, sinks & unreached)


def describe_table(table: Table, rows: int, roles: dict[str, list[int]]) -> TableReport:
    """Report on a table that has been read to its end."""
    used = {at for indexes in roles.values() for at in indexes}
    return TableReport(
        name=table.name,
        rows=rows,
        columns={
            role: " & ".join(table.columns[at] for at in indexes)
            for role, indexes in roles.items()
            if indexes
        },
        unused_columns=tuple(table.columns[at] for at in table.filled_columns() if at not in used),
        header=table.has_header,
        delimiter=table.dialect.delimiter if table.dialect else None,
        encoding=table.dialect.encoding if table.dialect else None,
        lines_skipped=table.skipped,
    )


def describe_graph(
    graph: Graph,
    edge_table: TableReport | None = None,
    node_table: TableReport | None = None,
    *,
    zero_weight: int = 0,
    merged: int = 0,
    dropped: int = 0,
    undirected: bool = False,
    notes: tuple[str, ...] = (),
) -> IngestReport:
    """Count what is in a graph, and what was lost on the way from its tables."""
    census = take_census(graph)
    groups = grouping(graph)
    return IngestReport(
        rows=edge_table.rows if edge_table else graph.edges,
        nodes=graph.nodes,
        edges=graph.edges,
        merged=merged,
        zero_weight=zero_weight,
        dropped_nodes=dropped,
        self_loops=census.self_loops,
        sinks=int(census.sinks.sum()),
        isolated=int(census.isolated.sum()),
        unlabelled=groups.unlabelled_nodes,
        groups=dict(zip(groups.labels, groups.sizes.tolist(), strict=True)),
        weighted=graph.weighted,
        undirected=undirected,
        edge_table=edge_table,
        node_table=node_table,
        notes=notes,
        overlapping_nodes=groups.overlapping_nodes,
    )
