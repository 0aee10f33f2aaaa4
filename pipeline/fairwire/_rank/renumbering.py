"""Copy a graph's links in both directions, with its nodes in the order of falling degree."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from fairwire._rank.threads import side_by_side
from fairwire_kernels.jit import Array
from fairwire_kernels.structures.adjacency import Adjacency, allocate
from fairwire_kernels.structures.transpose import count_ends, renumber, scatter

# Sorting this many edges takes a few milliseconds. Compiling the kernels takes over a second.
_MOST_EDGES_TO_SORT = 50_000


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
    """Copy the links, whose rows must be packed, in `degree_order`."""
    is_small = len(stored.neighbours) <= _MOST_EDGES_TO_SORT
    return _by_sorting(stored) if is_small else _by_scattering(stored)


def _rows(stored: Adjacency, count: Array, order: Array) -> Adjacency:
    # Spare slots take no memory until a move uses them, whereas a later copy would.
    spare = len(stored.neighbours) // 8
    return allocate(count[order], weighted=len(stored.weights) > 0, spare=spare)


def _by_sorting(stored: Adjacency) -> Renumbered:
    nodes = len(stored.count)
    in_degree = np.bincount(stored.neighbours, minlength=nodes)
    order, number = degree_order(in_degree, stored.count)
    sources, targets = number.repeat(stored.count), number[stored.neighbours]
    outward, inward = _rows(stored, stored.count, order), _rows(stored, in_degree, order)
    for links, rows, ends in (outward, sources, targets), (inward, targets, sources):
        slots = np.argsort(rows * np.int64(nodes) + ends)
        links.neighbours[: len(slots)] = ends[slots]
        if len(stored.weights):
            links.weights[: len(slots)] = stored.weights[slots]
    return Renumbered(order, number, outward, inward)


def _by_scattering(stored: Adjacency) -> Renumbered:
    """Each step is cut in two, for two threads."""
    nodes, edges = len(stored.count), len(stored.neighbours)
    both = partial(side_by_side, nodes_plus_edges=nodes + edges)
    first, second = _halves(stored)
    in_degree, rest = np.zeros(nodes, np.int32), np.zeros(nodes, np.int32)
    both([partial(count_ends, *first, in_degree), partial(count_ends, *second, rest)])
    in_degree += rest
    del rest

    order, number = degree_order(in_degree, stored.count)
    outward, inward = both(
        [partial(_rows, stored, count, order) for count in (stored.count, in_degree)]
    )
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
