"""NetworkX and igraph graphs, and SciPy sparse matrices. None of those libraries is imported."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from fairwire._runtime.errors import InputError
from fairwire._tables.graphs.collect import Network, Parsed, Rows, attribute_column, numbered
from fairwire._tables.vocabulary import NODE, normalise_name


def convert(source: Any) -> Network | None:
    """Return the object's edges and nodes, or None if it is of none of these kinds."""
    libraries = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if "networkx" in libraries and hasattr(source, "is_multigraph"):
        return _from_networkx(source)
    if "igraph" in libraries and hasattr(source, "get_edgelist"):
        return _from_igraph(source)
    if "scipy" in libraries and hasattr(source, "tocoo"):
        return _from_matrix(source)
    return None


def node_table(values: Any, node_col: str | int | None) -> Any:
    """Make a table of labels that are given by id, or in the order of numbered nodes."""
    if isinstance(values, Mapping):
        cells = {"id": list(map(str, values)), "group": list(map(as_cell, values.values()))}
    elif type(values).__module__.startswith("pandas") and not hasattr(values, "columns"):
        cells = {"id": list(map(str, values.index)), "group": list(map(as_cell, values))}
    elif isinstance(values, list | tuple | np.ndarray | pl.Series):
        cells = {"group": list(map(as_cell, values))}
    elif type(values).__module__.startswith("pandas") and node_col in (None, "index"):
        return _with_index(values)
    else:
        return values
    return pl.DataFrame(cells, schema=dict.fromkeys(cells, pl.String))


def _with_index(frame: Any) -> Any:
    """A pandas index without a name may hold the ids too, unless it only counts the rows."""
    counts_rows = np.array_equal(frame.index, np.arange(len(frame)))
    has_id_column = any(normalise_name(str(name)) in (*NODE, "index") for name in frame)
    if counts_rows or has_id_column or any(frame.index.names) or frame.index.nlevels > 1:
        return frame
    return frame.rename_axis("index")


def _from_networkx(graph: Any) -> Network:
    name = "the NetworkX graph"
    nodes = Rows(name, "id")
    edges = Rows(name, "source", "target")
    # An edge may hold 1.0 for the node 1, which is the same key to Python but not the same text.
    ids = {node: str(node) for node in graph}
    for node, values in graph.nodes(data=True):
        nodes.add(0, [ids[node]], as_cells(values))
    for source, target, values in graph.edges(data=True):
        edges.add(0, [ids[source], ids[target]], as_cells(values))
    table = nodes.table(has_lines=False)
    check_distinct(table)
    return Network(edges.table(has_lines=False), table, not graph.is_directed())


def check_distinct(nodes: Parsed) -> None:
    """Refuse two nodes whose ids are the same as text."""
    nodes.refuse(
        ~nodes.frame["id"].is_first_distinct(),
        'this node is written like an earlier one, as 1 and "1" are.',
        "Relabel one of them.",
    )


def _from_igraph(graph: Any) -> Network:
    name = "the igraph graph"

    def table(fixed: pl.DataFrame, items: Any) -> Parsed:
        columns = (
            pl.Series(
                attribute_column(str(key), fixed.columns), map(as_cell, items[key]), pl.String
            )
            for key in items.attributes()
        )
        return Parsed(name, fixed.with_columns(columns))

    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)
    edges = table(pl.DataFrame({"source": ends[:, 0], "target": ends[:, 1]}), graph.es)
    nodes = table(numbered(name, 0, graph.vcount()), graph.vs)
    return Network(edges, nodes, not graph.is_directed(), aliases=["name"])


def _from_matrix(matrix: Any) -> Network:
    name = "the sparse matrix"
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind not in "biuf":
        raise InputError(
            f"The sparse matrix has shape {matrix.shape} and type {matrix.dtype}.",
            advice="Give a square one of real numbers, in which row i holds the edges from node i.",
        )
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    frame = pl.DataFrame(
        {"source": entries.row, "target": entries.col, "weight": entries.data.astype(np.float64)}
    )
    frame = frame.filter(pl.col("weight") != 0)
    edges = Parsed(name, frame.drop("weight") if (frame["weight"] == 1).all() else frame)
    network = Network(edges, Parsed(name, numbered(name, 0, matrix.shape[0])), None)
    network.weight = "weight" if "weight" in edges.columns else None
    return network


def as_cells(values: Mapping[Any, Any]) -> dict[str, str]:
    """The attributes that have a value, as text."""
    return {str(key): text for key, value in values.items() if (text := as_cell(value))}


def as_cell(value: Any) -> str | None:
    """None, NaN and pandas's NA are missing values. A whole float is written as an integer."""
    if value is None or type(value).__name__ == "NAType":
        return None
    if isinstance(value, Real) and not isinstance(value, int | np.integer):
        number = float(value)
        return None if np.isnan(number) else repr(number).removesuffix(".0")
    return str(value)
