"""Copy a graph's links in both directions, with its nodes in the order of falling degree."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from fairwire._pagerank.threads import side_by_side
from fairwire_kernels.jit import Array
from fairwire_kernels.structures.adjacency import Adjacency, allocate
from fairwire_kernels.structures.transpose import count_ends, renumber, scatter


class Renumbered(NamedTuple):
    """The two numberings, and the links in working numbers."""

    to_graph_number: Array
    to_working_number: Array
    outward: Adjacency
    inward: Adjacency


def degree_order(in_degree: Array, out_degree: Array) -> tuple[Array, Array]:
    """Return the nodes by falling in-degree and then out-degree, and each node's place."""
    # A 16-bit key gets NumPy's radix sort.
    key = np.minimum(in_degree, 1023) * 64 + np.minimum(out_degree, 63)
    order = np.argsort(~key.astype(np.uint16), kind="stable").astype(np.uint32)
    del key
    number = np.empty(len(order), np.uint32)
    number[order] = np.arange(len(order), dtype=np.uint32)
    return order, number


def by_falling_degree(stored: Adjacency) -> Renumbered:
    """Copy the links in `degree_order`. Each step is cut in two, for two threads."""
    nodes, edges = len(stored.count), len(stored.neighbours)
    both = partial(side_by_side, nodes_plus_edges=nodes + edges)
    first, second = _halves(stored)
    in_degree, rest = np.zeros(nodes, np.int32), np.zeros(nodes, np.int32)
    both([partial(count_ends, *first, in_degree), partial(count_ends, *second, rest)])
    in_degree += rest
    del rest

    order, number = degree_order(in_degree, stored.count)

    def rows(count: Array) -> Adjacency:
        # Spare slots take no memory until a move uses them, whereas a later copy would.
        return allocate(count[order], weighted=len(stored.weights) > 0, spare=edges // 8)

    outward, inward = both([partial(rows, stored.count), partial(rows, in_degree)])
    both([partial(renumber, *half, number, outward) for half in (first, second)])
    for links, out in (outward, inward), (inward, outward):  # there and back sorts the rows of both
        first, second = _halves(links)
        forward = partial(scatter, *first, out, backward=False)
        both([forward, partial(scatter, *second, out, backward=True)])
    return Renumbered(order, number, outward, inward)


def _halves(links: Adjacency) -> list[tuple[Adjacency, int, int]]:
    """Cut the rows into two ranges with about as many edges."""
    middle = int(np.searchsorted(links.start, links.start[-1] // 2))
    return [(links, 0, middle), (links, middle, len(links.count))]
