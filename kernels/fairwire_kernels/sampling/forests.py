"""Sample rooted spanning forests of the reweighted graph, and count their roots.

In the reweighted graph each node stops with probability α, and otherwise follows an edge (a sink
jumps anywhere). A forest is drawn in proportion to its weight, so node v has root u with
probability Π[v, u].

Wilson's algorithm is cycle popping: give each node a successor, and redraw the nodes of any cycle
until none is left. The order of popping does not change the distribution. Wilson's own order is a
chain of cache misses and unpredictable branches, so this kernel uses one with neither:

1. draw every node's successor in one streaming pass;
2. pop the cycles of one and two nodes, which are nearly all of them, in batches;
3. find the roots by pointer jumping, whose loads do not depend on each other;
4. leave to Wilson's walk the few nodes that lead into a longer cycle.

Lists are built without branches: each node is written, and the length grows only if it belongs.
A forest depends on the graph and its 64-bit seed alone.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.jit import Array, as_int64, inline, no_alloc_kernel, prefetch
from fairwire_kernels.structures.adjacency import Adjacency, row

MAX_NODES = 1 << 30  # a root and its group bit share one int32
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)
_LOW = np.uint64(0xFFFFFFFF)
_AHEAD = 48  # how many nodes early a random read is started; chosen by benchmark
_CHAIN_AHEAD = 8  # likewise, for each read in a chain of dependent ones
_MOST_LEFT = 0.9  # a pass of pointer jumping that leaves more of its nodes has met long cycles
_WALKED = np.int32(2**31 - 1)
_KEEP, _OTHER = range(2)  # the columns of an alias table


class Reweighted(NamedTuple):
    """The paper's reweighted graph, ready to sample from."""

    start: Array  # int64[n + 1]
    count: Array  # type: ignore[assignment]  # int32[n]
    neighbours: Array  # uint32[capacity]
    alias: Array  # uint32[capacity, 2]: a 32-bit odds of keeping the slot, and the other end
    members: Array  # bool[n]
    stop: int  # α · 2³²


class Forest(NamedTuple):
    """One forest, and the space to draw it in. Each array is int32[n + 1]."""

    successor: Array  # the next node towards the root; negative at a root
    root: Array  # ~(2 · root + the root is a member)
    pending: Array


def reweight(links: Adjacency, members: Array, restart: float) -> Reweighted:
    """Prepare the graph; a weighted one gets alias tables, to draw a neighbour in constant time."""
    alias = np.empty((len(links.weights), 2), np.uint32)
    if len(alias):
        longest = int(links.count.max())
        _fill_alias(links, alias, np.empty(longest), np.empty(longest, np.int64))
    stop = max(round(restart * 2**32), 1)
    return Reweighted(links.start, links.count, links.neighbours, alias, members, stop)


def new_forest(nodes: int) -> Forest:
    """Return the space for `sample_forest`."""
    return Forest(*(np.empty(nodes + 1, np.int32) for _ in Forest._fields))


@no_alloc_kernel
def _fill_alias(links: Adjacency, alias: Array, mass: Array, stacks: Array) -> None:
    """Vose's method. Light slots stack up from the left of `stacks`, heavy ones from the right."""
    for node in range(len(links.count)):
        first, count = links.start[node], links.count[node]
        out_weight = 0.0
        for slot in row(links, node):
            out_weight += links.weights[slot]
        light, heavy = 0, np.int64(count)
        for index in range(count):
            mass[index] = links.weights[first + index] * count / out_weight
            alias[first + index, _KEEP] = 0
            alias[first + index, _OTHER] = links.neighbours[first + index]
            if mass[index] < 1:
                stacks[light] = index
                light += 1
            else:
                heavy -= 1
                stacks[heavy] = index
        while light > 0 and heavy < count:
            light -= 1
            small, large = stacks[light], stacks[heavy]
            alias[first + small, _KEEP] = np.uint32(mass[small] * 2.0**32)
            alias[first + small, _OTHER] = links.neighbours[first + large]
            mass[large] -= 1 - mass[small]
            if mass[large] < 1:
                heavy += 1
                stacks[light] = large
                light += 1


@inline
def _random(seed: np.uint64, draw: int) -> np.uint64:
    """Return word number `draw` of the SplitMix64 stream."""
    word = seed + np.uint64(draw) * _GOLDEN
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@inline
def _draw(graph: Reweighted, node: int, word: np.uint64) -> np.int32:
    """Return a random successor. The high half of `word` picks it; the low half may stop."""
    at = np.uint64(node)
    count = np.uint64(graph.count[at])
    if count:
        scaled = (word >> _HALF) * count
        slot = np.uint64(graph.start[at]) + (scaled >> _HALF)
        end = graph.neighbours[slot]
        if len(graph.alias):
            other = graph.alias[slot, _OTHER]
            end = end if (scaled & _LOW) < graph.alias[slot, _KEEP] else other
    else:
        end = np.uint32(((word >> _HALF) * np.uint64(len(graph.count))) >> _HALF)
    # Arithmetic, not a branch: the processor cannot predict a coin.
    stops = -np.int64((word & _LOW) < np.uint64(graph.stop))
    as_root = ~(2 * np.int64(node) + np.int64(graph.members[at]))
    return np.int32((as_root & stops) | (np.int64(end) & ~stops))


@inline
def _follow(pointers: Array, node: int) -> np.int32:
    """Return `pointers[node]`, or `node` itself if it is negative, without branching."""
    stays = np.int64(node) >> 63
    return np.int32((node & stays) | (pointers[np.uint64(node & ~stays)] & ~stays))


@no_alloc_kernel
def _pop_short_cycles(graph: Reweighted, seed: np.uint64, forest: Forest) -> int:
    """Redraw until no cycle has under three nodes; return how many words have been drawn."""
    successor, cycles, redrawn = forest.successor, forest.pending, forest.root
    draws = nodes = len(graph.count)
    found = 0
    for node in range(nodes):
        prefetch(successor, min(np.uint32(successor[min(node + _AHEAD, nodes)]), np.uint32(node)))
        cycles[np.uint64(found)] = node
        # Each cycle is listed by its higher node, whose successor is the likelier to be in cache.
        lower = min(np.uint32(successor[node]), np.uint32(node))
        found += as_int64(successor[lower] == node)
    while found:
        popped = 0
        for index in range(found):
            if index + 3 * _CHAIN_AHEAD < found:
                prefetch(successor, cycles[index + 3 * _CHAIN_AHEAD])
                _prefetch_row_bounds(graph, cycles[index + 3 * _CHAIN_AHEAD])
                _prefetch_row_bounds(graph, successor[cycles[index + 2 * _CHAIN_AHEAD]])
                _prefetch_row(graph, cycles[index + _CHAIN_AHEAD])
                _prefetch_row(graph, max(successor[cycles[index + _CHAIN_AHEAD]], 0))
            node = cycles[index]
            other = successor[node]
            if _follow(successor, other) != node:  # listed twice, and popped already
                continue
            if popped + 2 > len(redrawn):  # Wilson's walk pops whatever is left
                return draws
            for _ in range(1 if other == node else 2):
                successor[node] = _draw(graph, node, _random(seed, draws))
                redrawn[popped] = node
                draws += 1
                popped += 1
                node = other
        found = 0
        for index in range(popped):
            prefetch(successor, max(successor[redrawn[min(index + _AHEAD, popped - 1)]], 0))
            node = redrawn[index]
            cycles[np.uint64(found)] = node
            found += as_int64(_follow(successor, successor[node]) == node)
    return draws


@inline
def _prefetch_row_bounds(graph: Reweighted, node: int) -> None:
    prefetch(graph.start, node)
    prefetch(graph.count, node)
    prefetch(graph.members, node)


@inline
def _prefetch_row(graph: Reweighted, node: int) -> None:
    prefetch(graph.neighbours, graph.start[node])
    if len(graph.alias):
        prefetch(graph.alias, 2 * graph.start[node])


@no_alloc_kernel
def _jump_to_roots(forest: Forest) -> int:
    """Double pointers while that pays; return how many nodes of `pending` still lack a root."""
    root, pending = forest.root, forest.pending
    nodes = len(root) - 1
    for node in range(nodes):
        root[node] = forest.successor[node]
    left = 0
    for node in range(nodes):
        prefetch(root, max(root[min(node + _AHEAD, nodes)], 0))
        root[node] = ahead = _follow(root, root[node])
        pending[np.uint64(left)] = node
        left += as_int64(ahead >= 0)
    before = 2 * nodes
    while 0 < left < _MOST_LEFT * before:
        before = left
        left = 0
        for index in range(before):
            prefetch(root, pending[min(index + 2 * _AHEAD, before - 1)])
            prefetch(root, root[np.uint32(pending[min(index + _AHEAD, before - 1)])])
            at = np.uint32(pending[index])
            root[at] = ahead = root[np.uint32(root[at])]
            pending[np.uint64(left)] = at
            left += as_int64(ahead >= 0)
    return left


@no_alloc_kernel
def sample_forest(graph: Reweighted, seed: np.uint64, forest: Forest) -> None:
    """Fill `forest.successor` and `forest.root` with one random forest."""
    successor, root = forest.successor, forest.root
    for node in range(len(graph.count)):
        successor[node] = _draw(graph, node, _random(seed, node))
    draws = _pop_short_cycles(graph, seed, forest)
    for index in range(_jump_to_roots(forest)):
        first = node = as_int64(forest.pending[index])
        while root[node] >= 0:
            # A first visit uses the successor already drawn; a later one has closed a cycle.
            if root[node] == _WALKED:
                successor[node] = _draw(graph, node, _random(seed, draws))
                draws += 1
            if successor[node] < 0:
                root[node] = successor[node]
            else:
                root[node] = _WALKED
                node = as_int64(successor[node])
        while root[first] >= 0:
            root[first] = root[node]
            first = as_int64(successor[first])


@no_alloc_kernel
def count_roots(forest: Forest, rooted: Array, reached: Array) -> None:
    """Add a forest to the counts behind σ′ and η′ (both uint32[n]).

    `rooted[u]` gains the size of u's tree, and `reached[v]` gains 1 if v's root is a member.
    """
    for node in range(len(rooted)):
        reached[node] += ~forest.root[node] & 1
    for node in range(len(rooted)):
        prefetch(rooted, ~forest.root[min(node + _AHEAD, len(rooted))] >> 1)
        rooted[np.uint32(~forest.root[node]) >> np.uint32(1)] += 1


def roots_of(forest: Forest, nodes: Array) -> Array:
    """Return the root of each of the given nodes."""
    return ~forest.root[nodes] >> 1


def sample_root_counts(graph: Reweighted, seeds: Array, nodes: Array) -> tuple[Array, Array]:
    """Draw a forest per seed; return both counts, and the roots of `nodes`.

    This is a worker's task. It lives here so that a worker need not import the planner.
    """
    size = len(graph.count)
    forest = new_forest(size)
    rooted, reached = counts = np.zeros((2, size), np.uint32)
    roots = np.empty((len(seeds), len(nodes)), np.int32)
    for index, seed in enumerate(seeds):
        sample_forest(graph, seed, forest)
        count_roots(forest, rooted, reached)
        roots[index] = roots_of(forest, nodes)
    return counts, roots
