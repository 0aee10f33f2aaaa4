"""Reading a node table: labels for the edge ends, and the nodes that no edge mentions."""

from __future__ import annotations

import ast
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._graph import (
    Graph,
    as_integers,
    canonical_order,
    has_lists,
    label_column,
    node_numbers,
    without,
)
from fairwire._input.options import Options
from fairwire._runtime import costs
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.memory import require_memory
from fairwire._tables import NODE, Column, Lines, Parsed, Table, as_ids, as_text, normalise_name

_EDGES_AT_ONCE = 1 << 20  # bounds the copy while targets are renumbered

# A list as Python, NumPy or JSON writes it. NumPy leaves out the commas.
_ITEM = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|-?[0-9]+"""
_ITEMS = rf"\s*(?:(?:{_ITEM})(?:[,\s]+(?:{_ITEM}))*[,\s]*)?"
_LIST = rf"^(?:\[{_ITEMS}\]|\{{{_ITEMS}\}}|\({_ITEMS}\)|set\(\))$"
# Beside "(25, 40]", the label "[18, 25]" is an interval too.
_INTERVAL = r"^(?:\(.*,.*\]|\[.*,.*\))$"

IdCheck = Callable[[pl.Series, NDArray[np.int32]], None]


class NodeColumns(NamedTuple):
    """Indexes of the columns in use. Without `node`, a row's position gives its id."""

    node: int | None
    groups: tuple[int, ...]


def node_columns(table: Table, node: Column | None, groups: Sequence[Column]) -> NodeColumns:
    """Choose the columns: as given, else by well-known names, else the only candidate."""
    chosen = _find_groups(table, groups)
    names = [normalise_name(name) for name in table.columns]
    free = [at for at in table.filled_columns() if at not in chosen]
    usual = [at for name in NODE for at in free if names[at] == name]
    most_free = 1 if chosen else 2  # the ids, and the groups unless they are chosen
    if node is not None:
        key = table.find(node, option("node_col"))
    elif len(usual) > 1 and names[usual[0]] == names[usual[1]]:
        raise _unclear(table, "node ids", "node_col")
    elif usual:
        key = usual[0]
    elif len(table.columns) == 1:
        return NodeColumns(None, (0,))
    elif free and (not table.has_header or len(free) <= most_free):
        key = free[-1] if table.has_header and names[free[0]] == "group" else free[0]
    elif not chosen and len(rest := [at for at in free if names[at] not in ("", "group")]) == 1:
        key = rest[0]
    else:
        raise _unclear(table, "node ids", "node_col", by_row_advice())
    if key in chosen:
        raise InputError(
            f"{option('node_col')} and {option('group_col')} must be different columns.",
            where=table.name,
        )
    return NodeColumns(key, chosen or _only_group(table, [at for at in free if at != key]))


def columns_by_row(table: Table, groups: Sequence[Column]) -> NodeColumns:
    """Choose the label columns of a table that has no ids."""
    chosen = _find_groups(table, groups)
    return NodeColumns(None, chosen or _only_group(table, table.filled_columns()))


def by_row_advice() -> str:
    """What to do about a node table that has no id column."""
    return f"If the table has no ids, and row i is node i, give {option('nodes_by_row', True)}."


def _only_group(table: Table, candidates: list[int]) -> tuple[int, ...]:
    others = [at for at in candidates if table.columns[at]]
    if len(others) > 1:
        others = [at for at in others if normalise_name(table.columns[at]) == "group"]
        if len(others) != 1:
            raise _unclear(table, "groups", "group_col")
    return tuple(others)


def own_node_columns(table: Parsed, groups: Sequence[Column]) -> NodeColumns:
    """Choose among the attributes of a graph format's nodes. One that names them is no group."""
    if groups:
        return NodeColumns(0, _find_groups(table, groups))
    rows = table.frame.height
    called = [at for at, name in enumerate(table.columns) if normalise_name(name) == "group"]
    others = called or [
        at for at, column in enumerate(table.frame) if at and column.n_unique() < rows
    ]
    if len(others) > 1:
        raise _unclear(table, "groups", "group_col")
    return NodeColumns(0, tuple(others))


def _find_groups(table: Table, groups: Sequence[Column]) -> tuple[int, ...]:
    return tuple(dict.fromkeys(table.find(group, option("group_col")) for group in groups))


def _unclear(table: Table, content: str, keyword: str, *alternatives: str) -> InputError:
    return InputError(
        f"cannot tell which column holds the {content}.",
        where=table.name,
        advice=" ".join([f"Give {option(keyword)}.", table.listing(), *alternatives]),
    )


def add_nodes(
    graph: Graph, table: Table, columns: NodeColumns, options: Options, check_ids: IdCheck
) -> tuple[Graph, int]:
    """The graph with the table's labels and further nodes, and the number of rows read.

    `check_ids` gets the table's ids and their node numbers, and may refuse them.
    """
    require_memory(costs.NODE_TABLE.node * table.estimated_rows, f"Reading {table.name}")
    cells, lines = table.read([at for at in (columns.node, *columns.groups) if at is not None])
    if not len(lines):
        raise InputError(
            f"{table.name} has no nodes.", advice="Check that it was written completely."
        )
    if columns.node is None:
        ids = _ids_by_position(graph, table, lines, asked=options.nodes_by_row)
    else:
        ids = as_ids(table, cells.pop(0), lines, "node")
    numbers = node_numbers(graph, ids)
    check_ids(ids, numbers)
    if (unknown := numbers < 0).any():
        graph = with_isolated(graph, ids.filter(unknown).cast(pl.String).unique())
        numbers = node_numbers(graph, ids)
    labels = {}
    for name, column in zip(_label_names(table, columns.groups), cells, strict=True):
        if options.overlapping_groups:
            rows, text = _split_labels(table, column)
            text = without(text, options.missing_labels)
            labels[name] = label_column(numbers[rows], text, graph.nodes)
        else:
            text = without(_single_labels(table, column), options.missing_labels)
            labels[name] = _labels(table, columns, text, numbers, lines, graph.ids)
    return replace(graph, labels=pl.DataFrame(labels) if labels else graph.labels), len(lines)


def _label_names(table: Table, groups: tuple[int, ...]) -> list[str]:
    if not table.has_header and len(groups) == 1:
        return ["group"]
    names = [table.columns[at] for at in groups]
    if table.has_header and all(names) and len(set(names)) == len(names):
        return names
    return [f"column_{at + 1}" for at in groups]


def _ids_by_position(graph: Graph, table: Table, lines: Lines, *, asked: bool) -> pl.Series:
    """The ids for a table without any, if the edges leave one way to number its rows."""
    numbers = as_integers(graph.ids)
    rows = len(lines)
    # In a single column, a blank line may be a node without a label.
    is_whole = len(table.columns) > 1 or lines[-1] - lines[0] == rows - 1
    if numbers is not None and is_whole:
        first = min(int(numbers[0]), 1)
        spare_rows = first + rows - 1 - int(numbers[-1])
        # Spare rows are nodes without edges, unless they could be a header or a node 0.
        starts_surely = asked and first == 0 and table.has_header
        if spare_rows == 0 or (spare_rows > 0 and starts_surely):
            return pl.int_range(first, first + rows, eager=True)
    cause = f"{table.name} has one column"
    advice = (
        "Give the table an id column and a label column; if it has both, name what "
        f"separates them with {option('node_delimiter')}."
    )
    if asked:
        cause = f"{table.name} is read with {option('nodes_by_row', True)}"
        advice = "Check that it has a row for each node, or give it an id column."
    raise InputError(
        f"{cause}, so its {rows:,} rows would be the labels of nodes 1 to "
        f"{rows:,} (or 0 to {rows - 1:,}), without gaps. But the edges' ids run from "
        f'"{graph.ids[0]}" to "{graph.ids[-1]}".',
        advice=advice,
    )


def with_isolated(graph: Graph, extra: pl.Series) -> Graph:
    """The graph, which has no labels yet, with further nodes.

    The targets may be in a file, so they are renumbered in place: `graph` is left with only its ids
    fit for use.
    """
    ids = pl.concat([graph.ids, extra.alias(graph.ids.name)])
    values = as_integers(ids)
    order = canonical_order(ids) if values is None else np.argsort(values, kind="stable")
    old = order < graph.nodes
    degrees = np.zeros(len(ids) + 1, np.int64)
    degrees[1:][old] = np.diff(graph.offsets)
    # Old nodes keep their order, so each node's targets still ascend.
    node_of = np.flatnonzero(old).astype(np.int32)
    for start in range(0, graph.edges, _EDGES_AT_ONCE):
        targets = graph.targets[start : start + _EDGES_AT_ONCE]
        targets[:] = node_of[targets]
    return replace(graph, ids=ids.gather(order), offsets=degrees.cumsum())


def _single_labels(table: Table, cells: pl.Series) -> pl.Series:
    if has_lists(cells):
        raise InputError(
            f'column "{cells.name}" has type {cells.dtype}, which cannot be read as text.',
            where=table.name,
            advice=_one_label_advice(),
        )
    return as_text(table, cells)


def _one_label_advice() -> str:
    return (
        "Keep one label for each node, or let a node be in several groups with "
        f"{option('overlapping_groups', True)}."
    )


def _labels(
    table: Table,
    columns: NodeColumns,
    cells: pl.Series,
    numbers: NDArray[np.int32],
    lines: Lines,
    ids: pl.Series,
) -> pl.Series:
    """One label per node. A node may be listed again, but not with another label."""
    rows = np.flatnonzero(cells.is_not_null().to_numpy())
    row_of_node = np.full(len(ids), len(cells))
    np.minimum.at(row_of_node, numbers[rows], rows)
    labels = pl.concat([cells, cells.clear(1)], rechunk=True).gather(row_of_node)
    if len(labels) - labels.null_count() < len(rows):
        conflicts = (labels.gather(numbers) != cells).arg_true()
        if len(conflicts):
            row = conflicts[0]
            node = int(numbers[row])
            advice = _one_label_advice()
            if normalise_name(table.columns[columns.node or 0]) not in NODE:
                advice += f" {by_row_advice()}"
            raise InputError(
                f'node "{ids[node]}" has the label "{cells[row]}", but '
                f'{table.where(lines[row_of_node[node]])} gave it "{labels[node]}".',
                where=table.where(lines[row]),
                advice=advice,
            )
    return labels


def _split_labels(table: Table, cells: pl.Series) -> tuple[NDArray[np.int64], pl.Series]:
    """The row of every label in these cells, and the labels as text."""
    if not has_lists(cells):
        cells = _parse_lists(as_text(table, cells))
    if not has_lists(cells):
        return np.arange(len(cells)), cells
    pairs = cells.to_frame("label").with_row_index("row").explode("label", empty_as_null=True)
    return pairs["row"].cast(pl.Int64).to_numpy(), as_text(table, pairs["label"].alias(cells.name))


def _parse_lists(text: pl.Series) -> pl.Series:
    """The cells as lists, if any is written as one."""
    distinct = text.drop_nulls().unique()
    is_list = distinct.str.contains(_LIST)
    if not is_list.any() or distinct.str.contains(_INTERVAL).any():
        return text
    lists = [
        list(filter(None, map(_unquoted, re.findall(_ITEM, cell)))) if listed else [cell]
        for cell, listed in zip(distinct, is_list, strict=True)
    ]
    return pl.Series(text.name, lists, pl.List(pl.String)).gather(
        text.cast(pl.Enum(distinct)).to_physical()
    )


def _unquoted(item: str) -> str:
    if item[0] not in "'\"":
        return item
    if "\\" not in item:
        return item[1:-1]
    try:
        text: str = json.loads(item) if item[0] == '"' else ast.literal_eval(item)
        text.encode()  # refuses half of a surrogate pair
    except (SyntaxError, ValueError):
        return item[1:-1]
    return text
