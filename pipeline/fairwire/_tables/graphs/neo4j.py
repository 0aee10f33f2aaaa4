"""The CSV of Neo4j's `apoc.export`, which has nodes and relationships in one table."""

from __future__ import annotations

import polars as pl

from fairwire._tables import limits
from fairwire._tables.graphs.collect import Network, Parsed, attribute_column
from fairwire._tables.table import Table

_KEYS = {"_id": "id", "_start": "source", "_end": "target"}
_CELL_BYTES = 48  # an estimate: a view of its text in the whole table and in a part, and that text


def split_export(table: Table) -> Table:
    """Split such an export into its two tables. Any other table stays as it is."""
    if not {*_KEYS, "_labels", "_type"} <= set(table.columns):
        return table
    limits.require_whole(table.name, table.estimated_rows * len(table.columns) * _CELL_BYTES)
    cells, lines = table.read(range(len(table.columns)))
    names = (_KEYS.get(name, attribute_column(name, _KEYS.values())) for name in table.columns)
    frame = pl.DataFrame(dict(zip(names, cells, strict=True)))
    is_node = frame["id"].is_not_null()

    def part(rows: pl.Series, *first: str) -> Parsed:
        own = frame.filter(rows)
        others = [one.name for one in own if one.name not in _KEYS.values() and one.count()]
        return Parsed(table.name, own.select(*first, *others), lines[rows.to_numpy()].tolist())

    return Network(part(~is_node, "source", "target"), part(is_node, "id"), undirected=False)
