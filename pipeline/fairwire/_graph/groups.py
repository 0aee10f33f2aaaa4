"""From label columns to group codes, and from a label that a caller names to its group."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._graph.labels import has_lists, label_column
from fairwire._runtime.errors import InputError, option

_LABELS_LISTED = 30  # a few lines of a terminal
_SUM_BLOCK = 1 << 16  # in one running sum, the rounding would grow with the number of nodes


@dataclass(frozen=True, eq=False)
class Grouping:
    """Which nodes are in which groups. A group's code is its position in `labels`.

    Groups may overlap, so ask `members` and `sums` rather than comparing `codes`.

    Attributes:
        labels: The label of each group, in natural order (`2` before `10`).
        codes: For each node, the code of its first group, or -1 when unlabelled.
        further_nodes: A node for each membership beyond its first, ascending.
        further_codes: The group of each such membership.
    """

    labels: tuple[str, ...]
    codes: NDArray[np.int32]
    further_nodes: NDArray[np.int32] = field(default_factory=lambda: np.zeros(0, np.int32))
    further_codes: NDArray[np.int32] = field(default_factory=lambda: np.zeros(0, np.int32))

    @cached_property
    def sizes(self) -> NDArray[np.int64]:
        """The number of nodes in each group; never zero."""
        groups = len(self.labels)
        first = np.bincount(self.codes + 1, minlength=groups + 1)[1:]
        return first + np.bincount(self.further_codes, minlength=groups)

    @property
    def unlabelled(self) -> NDArray[np.bool_]:
        """For each node, whether it is in no group."""
        return self.codes < 0

    @property
    def unlabelled_nodes(self) -> int:
        """The number of nodes in no group."""
        return int(np.count_nonzero(self.unlabelled))

    @property
    def overlapping_nodes(self) -> int:
        """The number of nodes in several groups."""
        return len(np.unique(self.further_nodes))

    def members(self, code: int) -> NDArray[np.bool_]:
        """For each node, whether it is in this group."""
        members: NDArray[np.bool_] = self.codes == code
        members[self.further_nodes[self.further_codes == code]] = True
        return members

    def sums(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each group, the sum of its members' values."""
        groups = len(self.labels)
        first = _sums_by_code(self.codes + 1, values, groups + 1)[1:]
        return first + _sums_by_code(self.further_codes, values[self.further_nodes], groups)

    @property
    def sum_rounding(self) -> float:
        """The most that `sums` of positive values are off by, relatively."""
        terms = max(len(self.codes), len(self.further_codes))
        return (min(terms, _SUM_BLOCK) + terms // _SUM_BLOCK) * 2.0**-53

    def node_label(self, node: int) -> str | list[str] | None:
        """One node's cell in `node_labels`."""
        if self.codes[node] < 0:
            return None
        codes = [self.codes[node], *self.further_codes[self.further_nodes == node]]
        labels = sorted(self.labels[code] for code in codes)
        return labels if len(self.further_nodes) else labels[0]

    def node_labels(self) -> pl.Series:
        """Each node's group, as a label column: a list of them if groups overlap."""
        names = pl.Series([None, *self.labels], dtype=pl.String)
        if not len(self.further_nodes):
            return names.gather(self.codes + 1)
        nodes = len(self.codes)
        owners = np.concatenate([np.arange(nodes, dtype=np.int32), self.further_nodes])
        codes = np.concatenate([self.codes, self.further_codes])
        return label_column(owners, names.gather(codes + 1), nodes)


def _sums_by_code(
    codes: NDArray[np.int32], values: NDArray[np.float64], count: int
) -> NDArray[np.float64]:
    sums = np.zeros(count)
    for first in range(0, len(codes), _SUM_BLOCK):
        block = slice(first, first + _SUM_BLOCK)
        sums += np.bincount(codes[block], values[block], count)
    return sums


def most_memberships(groups: Iterable[NDArray[np.bool_]]) -> int:
    """The most of these groups, each given by its members, that any one node is in."""
    return int(np.max(sum(members.astype(np.int32) for members in groups)))


def group_labels(group: str | Iterable[str] | None) -> tuple[str, ...]:
    """The labels that a caller named, as text, each once."""
    if group is None:
        return ()
    if isinstance(group, str) or not isinstance(group, Iterable):
        return (str(group),)
    return tuple(dict.fromkeys(map(str, group)))


def no_labels(problem: str) -> InputError:
    """The error for a graph in which no node has a label."""
    return InputError(
        problem,
        advice=f"Give a node table with {option('nodes')}, and its label column with "
        f"{option('group_col')}.",
    )


def find_group(groups: Grouping, label: str) -> int:
    """The code of the group with this label, unless it has no node or every node."""
    labels, sizes = groups.labels, groups.sizes
    if not labels:
        raise no_labels(f'Group "{label}" is empty: no node has a label.')
    if label not in labels:
        shown = zip(labels[:_LABELS_LISTED], sizes, strict=False)
        listing = ", ".join(f'"{name}" ({size:,})' for name, size in shown)
        if len(labels) > _LABELS_LISTED:
            listing += f" and {len(labels) - _LABELS_LISTED:,} more, which `fairwire audit` lists"
        raise InputError(
            f'No node is in group "{label}".',
            advice=f"The labels that exist, with their sizes: {listing}.",
        )
    code = labels.index(label)
    if sizes[code] == len(groups.codes):
        reason = "it is the only label that exists" if len(labels) == 1 else "every node has it"
        raise InputError(
            f'Group "{label}" is everyone: {reason}, so its share is always 1.',
            advice=f"Choose a column that tells the nodes apart with {option('group_col')}.",
        )
    return code


def group_nodes(columns: pl.DataFrame, nodes: int) -> Grouping:
    """Group nodes by label. Several columns mean their intersection, as in `f & young`."""
    if columns.width == 0:
        return Grouping((), np.full(nodes, -1, np.int32))
    if not any(map(has_lists, columns)):
        return Grouping(*_encode(columns))
    # A row for each combination of a node's labels.
    rows = pl.DataFrame({str(at): column for at, column in enumerate(columns)})
    rows = rows.with_row_index("node")
    for name in [column.name for column in rows if has_lists(column)]:
        rows = rows.explode(name, empty_as_null=True, keep_nulls=True)
    labels, codes = _encode(rows.drop("node"))
    owners = rows["node"].cast(pl.Int32).to_numpy()
    is_first = np.diff(owners, prepend=-1) > 0
    is_further = ~is_first & (codes >= 0)
    return Grouping(labels, codes[is_first], owners[is_further], codes[is_further])


def _encode(columns: pl.DataFrame) -> tuple[tuple[str, ...], NDArray[np.int32]]:
    """The groups that these rows name, and each row's code."""
    parts = [column.cast(pl.String) for column in columns.iter_columns()]
    names = parts[0] if len(parts) == 1 else _intersect(parts)
    labels = tuple(sorted(names.drop_nulls().unique(), key=_natural))
    codes = names.cast(pl.Enum(labels)).to_physical().cast(pl.Int32).fill_null(-1)
    return labels, codes.to_numpy(writable=True)


def _intersect(parts: list[pl.Series]) -> pl.Series:
    """Join labels with " & ", quoting any that could make two combinations read the same."""

    def unambiguous(part: pl.Series) -> pl.Expr:
        text = pl.lit(part)
        quoted = '"' + text.str.replace_all('"', '""', literal=True) + '"'
        return pl.when(text.str.contains('(^| )&( |$)|^"')).then(quoted).otherwise(text)

    return pl.select(pl.concat_str(map(unambiguous, parts), separator=" & ")).to_series()


def _natural(label: str) -> tuple[list[tuple[int, str]], str]:
    # Numbers compare by length and then digits, since int() refuses very long ones.
    pieces = re.split("([0-9]+)", label.casefold())
    return [
        (len(piece.lstrip("0")), piece.lstrip("0")) if index % 2 == 1 else (0, piece)
        for index, piece in enumerate(pieces)
    ], label
