"""The graph that every verb works on."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._graph import convert, groups
from fairwire._graph.fingerprint import EdgeHash, combine_digests, label_digest, text_digest
from fairwire._graph.ids import positions


@dataclass(frozen=True, eq=False, repr=False)
class Graph:
    """An immutable directed graph with labelled nodes, from `read` or `generate`.

    Nodes are numbered in order of their ids (shorter first, then by bytes) and each node's
    targets ascend, so the same graph always has the same arrays.

    Attributes:
        ids: The id of each node, as text.
        labels: One text column per group attribute, one row per node; null is unlabelled. A
            column in which some node has several labels holds lists of text.
        offsets: Node `i` links to `targets[offsets[i]:offsets[i + 1]]`.
        targets: The node number at the end of each edge.
        weights: The positive weight of each edge, or None when unweighted.
    """

    ids: pl.Series
    labels: pl.DataFrame
    offsets: NDArray[np.int64]
    targets: NDArray[np.int32]
    weights: NDArray[np.float64] | None

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.offsets) - 1

    @property
    def edges(self) -> int:
        """The number of directed edges."""
        return len(self.targets)

    @property
    def weighted(self) -> bool:
        """Whether the edges have weights."""
        return self.weights is not None

    @cached_property
    def fingerprint(self) -> str:
        """A hash of the ids, edges, weights and labels, whatever file they were read from."""
        return combine_digests(*self._digests)

    @cached_property
    def _digests(self) -> tuple[str, tuple[str, ...]]:
        edges = EdgeHash(self.weighted)
        edges.add(self.offsets, self.targets, self.weights)
        structure = edges.structure_digest(text_digest(self.ids))
        return structure, tuple(map(label_digest, self.labels.iter_columns()))

    @cached_property
    def _grouping(self) -> groups.Grouping:
        return groups.group_nodes(self.labels, self.nodes)

    def edge_frame(self) -> pl.DataFrame:
        """A row per directed edge: `source`, `target` and, if weighted, `weight`."""
        sources = self.ids.gather(edge_sources(self))
        columns = {"source": sources, "target": self.ids.gather(self.targets)}
        if self.weights is not None:
            columns["weight"] = pl.Series(self.weights)
        return pl.DataFrame(columns)

    def node_frame(self) -> pl.DataFrame:
        """A row per node, in order: `id` and the label columns."""
        labels = self.labels.rename({"id": "id_"}, strict=False).get_columns()
        return self.ids.to_frame("id").with_columns(labels)

    def to_scipy(self) -> Any:
        """A CSR array whose row i holds the edges from the node `ids[i]`."""
        return convert.to_scipy(self.offsets, self.targets, self.weights)

    def to_networkx(self, *, node_type: Callable[[str], Hashable] = str) -> Any:
        """A DiGraph with labels and `weight` as attributes, and nodes of a type such as int."""
        return convert.to_networkx(self.ids, self.labels, self.edge_frame(), node_type)

    def to_igraph(self) -> Any:
        """A directed graph with the ids as `name`, and the labels and `weight` as attributes."""
        return convert.to_igraph(
            self.ids, self.labels, edge_sources(self), self.targets, self.weights
        )

    def __repr__(self) -> str:
        return (
            f"Graph(nodes={self.nodes:_}, edges={self.edges:_}, weighted={self.weighted}, "
            f"labels={self.labels.columns})"
        )


def edge_sources(graph: Graph) -> NDArray[np.int32]:
    """The node number at the start of each edge: the counterpart of `graph.targets`."""
    return np.repeat(np.arange(graph.nodes, dtype=np.int32), np.diff(graph.offsets))


def grouping(graph: Graph) -> groups.Grouping:
    """The graph's groups, worked out once."""
    return graph._grouping


def group_code(graph: Graph, label: str) -> int:
    """The code of a group that has members and non-members; otherwise raise InputError."""
    return groups.find_group(grouping(graph), str(label))


def node_numbers(graph: Graph, ids: pl.Series) -> NDArray[np.int32]:
    """The node number of each id, or -1 for an id that is null or not in the graph."""
    return positions(graph.ids, ids)


def digests(graph: Graph) -> tuple[str, tuple[str, ...]]:
    """The hashes behind the fingerprint: the structure's, and one for each label column."""
    return graph._digests


def assume_digests(graph: Graph, structure: str, label_columns: tuple[str, ...]) -> None:
    """Spare a graph the hashing, when its digests come from a verified store."""
    vars(graph)["_digests"] = (structure, label_columns)


def with_labels(graph: Graph, columns: list[str]) -> Graph:
    """Return the graph with only these label columns, or with all if it lacks one of them."""
    names = graph.labels.columns
    if not columns or columns == names or not set(columns) <= set(names):
        return graph
    structure, labels = digests(graph)
    view = copy(graph)  # of the same kind, wherever its edges are
    vars(view)["labels"] = graph.labels.select(columns)
    for derived in ("fingerprint", "_grouping"):
        vars(view).pop(derived, None)
    assume_digests(view, structure, tuple(labels[names.index(name)] for name in columns))
    return view
