"""Cells of a node table that hold several labels."""

from __future__ import annotations

import ast
import json
import re
from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._graph import Graph, grouping, has_lists
from fairwire._tables import Table, as_text

# A list as Python, NumPy or JSON writes it. NumPy leaves out the commas.
_ITEM = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|-?[0-9]+"""
_ITEMS = rf"\s*(?:(?:{_ITEM})(?:[,\s]+(?:{_ITEM}))*[,\s]*)?"
_LIST = rf"^(?:\[{_ITEMS}\]|\{{{_ITEMS}\}}|\({_ITEMS}\)|set\(\))$"
# Beside "(25, 40]", the label "[18, 25]" is an interval too.
_INTERVAL = r"^(?:\(.*,.*\]|\[.*,.*\))$"


def split_labels(table: Table, cells: pl.Series) -> tuple[NDArray[np.int64], pl.Series]:
    """The row of every label in these cells, and the labels as text."""
    if not has_lists(cells):
        cells = _parse_lists(as_text(table, cells))
    if not has_lists(cells):
        return np.arange(len(cells)), cells
    pairs = cells.to_frame("label").with_row_index("row").explode("label", empty_as_null=True)
    return pairs["row"].cast(pl.Int64).to_numpy(), as_text(table, pairs["label"].alias(cells.name))


def unsplit_labels(graph: Graph) -> Iterator[str]:
    """Point out a label such as `a;b`, where groups were said to overlap and do not."""
    groups = grouping(graph)
    joined = next((label for label in groups.labels if re.search("[;|,]", label)), None)
    if joined and not groups.overlapping_nodes:
        yield (
            f'No node is in several groups, and "{joined[:80]}" was read as one label. Give a '
            'node a row for each of its labels, or a list such as ["a", "b"].'
        )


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
