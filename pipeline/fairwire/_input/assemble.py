"""From an edge table and a node table to a Graph, and to an account of what was done."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._graph import Graph, node_numbers
from fairwire._input import checks, id_spaces, warnings
from fairwire._input.edges import EdgeColumns, direction_column, edge_columns, read_edges
from fairwire._input.nodes import (
    NodeColumns,
    add_nodes,
    columns_by_row,
    node_columns,
    own_node_columns,
    with_isolated,
)
from fairwire._input.options import Options, Source
from fairwire._input.prune import prune
from fairwire._input.report import IngestReport, TableReport, describe_graph, describe_table
from fairwire._input.spill import Spill
from fairwire._runtime.errors import InputError, option
from fairwire._tables import (
    Network,
    Table,
    as_text,
    banners,
    has_node_sheet,
    node_table,
    numbered,
    open_table,
    pajek,
)

# A graph format brings its own nodes, which the first options describe too.
_FOR_ANY_NODES = ("node_col", "group_col", "missing", "overlapping_groups")
_FOR_A_NODE_TABLE = (*_FOR_ANY_NODES, "nodes_by_row", "node_header", "node_delimiter", "node_sheet")


class Loaded(NamedTuple):
    """A graph and the notes on its input. The report takes another pass, so it comes on demand."""

    graph: Graph
    notes: tuple[str, ...]
    report: Callable[[], IngestReport]


class EdgeTable(NamedTuple):
    """An open edge table, its columns, and which way its edges go.

    Attributes:
        undirected: What the user or the input says of all edges, if either does.
        direction: Otherwise, the column that says it of each.
    """

    table: Table
    columns: EdgeColumns
    undirected: bool | None
    direction: int | None


def open_edges(path: Source, options: Options) -> EdgeTable:
    """Open the edges as `read` takes them."""
    table = open_table(path, options.for_edges, frame_name="the edge frame")
    table.whole_decimals = options.decimal_ids == "merge"
    weight = table.weight if options.weight_col is None else options.weight_col
    ends = options.source_col, options.target_col
    if table.ends and not any(ends):
        ends = table.ends
    columns = edge_columns(table, *ends, weight)
    if not any(ends) and weight is None:
        checks.check_row_numbers(
            table,
            f"Give {option('source_col', 2)} {option('target_col', 3)}, "
            f"or else {option('source_col', 1)}. {' '.join(table.notes)}".rstrip(),
        )
    if options.undirected is not None:
        return EdgeTable(table, columns, options.undirected, None)
    return EdgeTable(table, columns, table.undirected, direction_column(table))


def assemble(path: Source, options: Options, spill: Spill) -> Loaded:
    """Read the tables. Both are opened first, so that a mistake shows before the long read."""
    edges = open_edges(path, options)
    table = edges.table
    labelled = _open_nodes(path, options, table)
    if isinstance(table, Network):
        _choose_ids(table, options, labelled)
        if not (labelled or options.groups):
            table.drop_drawing()
        labelled = labelled or (table.nodes, own_node_columns(table.nodes, options.groups))

    graph, rows, zero_weight, merged, spaces = read_edges(
        table,
        edges.columns,
        spill,
        undirected=bool(edges.undirected),
        direction=edges.direction,
        listed_nodes=labelled[0].estimated_rows if labelled else 0,
    )
    if options.decimal_ids is None:
        checks.check_decimals(table.name, graph, graph.ids)
    notes = list(_notes_on_edges(edges, graph, options))
    if zero_weight:
        notes.append(f"Rows dropped for a weight of zero: {zero_weight:,}.")
    roles = edges.columns._asdict() | {"direction": edges.direction}
    edge_report = describe_table(
        table, rows, {role: [at] for role, at in roles.items() if at is not None}
    )
    graph = _with_declared_nodes(graph, table, rows)
    node_report = None
    if labelled:
        graph, node_report = _label(graph, *labelled, options, spaces, notes)
    nodes = graph.nodes
    graph = prune(
        graph, (), unlabelled=options.drop_unlabelled, isolated=options.drop_isolated, spill=spill
    )
    notes += warnings.missing_values(graph)
    notes += warnings.doubtful_ids(graph, ask_about_floats=options.decimal_ids is None)
    notes += warnings.doubtful_labels(graph)

    def report() -> IngestReport:
        return describe_graph(
            graph,
            edge_report,
            node_report,
            zero_weight=zero_weight,
            merged=merged,
            dropped=nodes - graph.nodes,
            undirected=bool(edges.undirected),
            notes=tuple(notes),
        )

    return Loaded(graph, tuple(notes), report)


def _open_nodes(path: Source, options: Options, edges: Table) -> tuple[Table, NodeColumns] | None:
    source = options.nodes
    if source is None and not edges.rewritable and (options.node_sheet or has_node_sheet(path)):
        source = path
    if source is None:
        allowed = _FOR_ANY_NODES if edges.nodes else ()
        for keyword in options.given():
            if keyword in _FOR_A_NODE_TABLE and keyword not in allowed:
                raise InputError(
                    f"{option(keyword)} describes the node table.",
                    advice=f"Give that table with {option('nodes')}.",
                )
        return None
    related = edges.nodes or edges
    table = open_table(
        node_table(source, options.node_col),
        options.for_nodes,
        frame_name="the node frame",
        related=related,
    )
    table = table.nodes or table
    table.whole_decimals = options.decimal_ids == "merge"
    if options.nodes_by_row:
        return table, columns_by_row(table, options.groups)
    return table, node_columns(table, options.node_col, options.groups)


def _choose_ids(
    network: Network, options: Options, labelled: tuple[Table, NodeColumns] | None
) -> None:
    """Name the nodes by the attribute that the node table uses, or else as the format means to."""
    own = network.nodes
    own.whole_decimals = network.whole_decimals
    if labelled is None and options.node_col is not None:
        chosen = own.columns[own.find(options.node_col, option("node_col"))]
    elif labelled is None:
        chosen = next(filter(network.can_name_by, network.aliases), "id")
    elif (key := labelled[1].node) is None or labelled[0].columns == pajek.PARTITION:
        chosen = "id"  # labels by position
    else:
        ids = labelled[0].first_cells(key).cast(pl.String, strict=False)
        usual = (
            name for name in (labelled[0].columns[key], *network.aliases, "name") if name != "id"
        )
        chosen = max(
            (name for name in (*usual, *own.columns) if name == "id" or network.can_name_by(name)),
            key=lambda name: ids.is_in(own.frame[name].cast(pl.String).implode()).sum(),
        )
    if chosen != "id":
        network.name_by(chosen)


def _with_declared_nodes(graph: Graph, table: Table, rows: int) -> Graph:
    """Add the nodes that the edges' own file declares, whether or not they have edges."""
    size = banners.matrix_size(table.name, table.dialect.preamble) if table.dialect else None
    if isinstance(table, Network):
        ids = as_text(table.nodes, table.nodes.frame["id"]).drop_nulls().unique()
    elif size:
        if rows != size[1]:
            raise InputError(
                f"{table.name} declares {size[1]:,} entries, but has {rows:,}.",
                advice="If it is whole, correct the line with its size.",
            )
        ids = numbered(table.name, 1, size[0])["id"].cast(pl.String)
    else:
        return graph
    unlinked = node_numbers(graph, ids) < 0
    if size and graph.nodes + unlinked.sum() != size[0]:
        raise InputError(
            f"{table.name} numbers its nodes from 1 to {size[0]:,}, but its entries run "
            f'from "{graph.ids[0]}" to "{graph.ids[-1]}".',
            advice="Correct them, or remove its banner and size to read an edge list.",
        )
    return with_isolated(graph, ids.filter(unlinked)) if unlinked.any() else graph


def _label(
    graph: Graph,
    table: Table,
    columns: NodeColumns,
    options: Options,
    spaces: id_spaces.IdSpaces,
    notes: list[str],
) -> tuple[Graph, TableReport]:
    def check_ids(ids: pl.Series, numbers: NDArray[np.int32]) -> None:
        if note := id_spaces.check_nodes(spaces, table, columns.node, ids):
            notes.append(note)
        if options.decimal_ids is None:
            checks.check_decimals_across(table, graph, ids.filter(numbers < 0))
        if options.node_col is None and (numbers < 0).any():
            checks.check_offset(table, graph, ids)
        chosen = options.node_col is not None
        if note := checks.check_match(graph, table, columns, ids, numbers, chosen=chosen):
            notes.append(note)

    if columns.node is None:
        checks.check_numbered(table, graph)
    labelled, rows = add_nodes(graph, table, columns, options, check_ids)
    if options.overlapping_groups:
        notes += warnings.unsplit_labels(labelled)
    if columns.node is None and table.dialect and not options.nodes_by_row:
        notes.append(
            f"{table.name} has no ids: its rows label the nodes from {labelled.ids[0]} on."
        )
    elif columns.node is None and labelled.ids[-1] != graph.ids[-1]:
        notes.append(
            f"The rows of {table.name} run to node {labelled.ids[-1]}, but the edges only to "
            f"{graph.ids[-1]}, so the rest are nodes without edges. If a row is no node, such as "
            "a row of units, remove it: it shifts every label below it."
        )
    notes += table.notes
    roles = {"node": [] if columns.node is None else [columns.node], "group": [*columns.groups]}
    return labelled, describe_table(table, rows, roles)


def _notes_on_edges(edges: EdgeTable, graph: Graph, options: Options) -> Iterator[str]:
    table, columns = edges.table, edges.columns
    yield from table.notes
    yield from warnings.unused_columns(table, [*columns, edges.direction], weighted=graph.weighted)
    yield from warnings.doubtful_weights(table, columns.weight)
    if not (edges.undirected or options.source_col or options.target_col):
        yield from warnings.guessed_ends(table, columns.source, columns.target)
    if edges.undirected is None and edges.direction is None:
        yield from warnings.unknown_types(table)
        yield from warnings.one_way_only(table.name, graph)
    elif edges.undirected and options.undirected is None and table.dialect:
        yield f"{table.name} declares itself symmetric, so it was read as undirected."
