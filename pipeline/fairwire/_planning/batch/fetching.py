"""Fetch the rows that a selection has stopped for, and those that it is likely to need next.

Each fetch asks every worker, so a batch should take few. None of this affects which moves are made.
"""

from __future__ import annotations

import numpy as np

from fairwire._planning.rows import RowCache
from fairwire_kernels.batch.impact import LEAST_PART
from fairwire_kernels.batch.selection import Selection
from fairwire_kernels.jit import Array
from fairwire_kernels.search.moves import LISTED
from fairwire_kernels.structures import max_tree
from fairwire_kernels.structures.ranges import slots_of

# These are chosen by benchmark.
_FIRST_LOOK = 4096  # nodes; it grows while a look ahead takes little of the cache
_GROWTH = 2
_EDGES_PER_LOOK = 64  # for each node looked at; this also caps the work space
_STRAY_MISSES = 16
_LOOKS_PER_CACHE = 4
_SLACK = 2  # flows that meet at a node go further than each would alone
_MOST_STEPS = 8
_FLOW_FACTORS = 2.0 ** np.arange(-3, 12)  # later moves' flows, over that of the present one


class Fetcher:
    """Serves the selections of one batch from a cache. `keys` is their max-tree."""

    def __init__(self, cache: RowCache, keys: Array) -> None:
        self._cache = cache
        self._keys = keys
        self._looks = {"sources": _FIRST_LOOK, "targets": _FIRST_LOOK}
        self._last_place: object = None
        self._stray_misses = 0
        self._limit = 0  # on the cache's edges, during a look ahead

    def supply(self, selection: Selection, cursor: Array) -> None:
        """Have the cache hold the missing rows, so that `select` gets further."""
        cache = self._cache
        missing = selection.impact.missing
        missing = missing[1 : missing[0] + 1]
        source = cursor["source"].item()
        share = cache.capacity // _LOOKS_PER_CACHE
        place = cursor[["moves", "source", "offset"]].item()
        # One move may need several fetches, and all their rows at once.
        if cache.used + share > cache.capacity and place != self._last_place:
            cache.clear()
        self._last_place = place
        cache.fetch(missing)
        self._limit = min(cache.used + share, cache.capacity)
        if missing[0] == source:
            self._look_ahead("sources", selection, cursor)
            return
        self._fetch_pushed(selection, missing, _SLACK)
        is_ranked = selection.allowance.rules.scope != LISTED
        if is_ranked and cursor["target"].item() in missing:
            self._look_ahead("targets", selection, cursor)
            return
        # Rows that were fetched around other nodes can hide that a look ahead has run out.
        self._stray_misses += 1
        if self._stray_misses % _STRAY_MISSES == 0:
            self._look_ahead("sources", selection, cursor)
            if is_ranked:
                self._look_ahead("targets", selection, cursor)

    def _look_ahead(self, kind: str, selection: Selection, cursor: Array) -> None:
        cache = self._cache
        share = cache.capacity // _LOOKS_PER_CACHE
        before = cache.used
        self._limit = min(before + share, cache.capacity)
        if kind == "sources":
            ends = self._ends_of_top_sources(selection)
        else:
            ends = self._next_targets(selection, cursor["least_room"].item())
        self._fetch_pushed(selection, ends, 1)
        if (cache.used - before) * _GROWTH < share:
            self._looks[kind] = min(self._looks[kind] * _GROWTH, share // _EDGES_PER_LOOK + 1)
        elif (cache.used - before) * 10 > share * 9:
            self._looks[kind] = self._looks[kind] // 2 + 1

    def _ends_of_top_sources(self, selection: Selection) -> Array:
        """Fetch the sources with the highest keys. Return their old and their listed targets."""
        cache = self._cache
        keys = max_tree.leaves(self._keys)[: len(cache.rows.count)]
        waiting = np.flatnonzero(keys >= self._key_of_rank(self._looks["sources"], selection))
        waiting = waiting[np.argsort(-keys[waiting], kind="stable")[: self._looks["sources"]]]
        # Half is left for the rows around them.
        sources = cache.fetch_within(waiting, (self._limit - cache.used) // 2)
        lists = [cache.rows]
        if selection.allowance.rules.scope == LISTED:
            lists.append(selection.allowance.rules.pairs)
        return np.concatenate(
            [rows.neighbours[slots_of(rows.start[sources], rows.count[sources])] for rows in lists]
        )

    def _key_of_rank(self, rank: int, selection: Selection) -> float:
        """Return a key that at least so many sources reach, unless fewer have a move to make."""
        inner = len(self._keys) - len(max_tree.leaves(self._keys))
        maxima = self._keys[inner // 8 : inner]  # of eight leaves each, so fewer to copy
        key = np.partition(maxima, -rank)[-rank] if rank < len(maxima) else 0.0
        return float(max(key, selection.least_gain))

    def _next_targets(self, selection: Selection, flow: float) -> Array:
        """Return the first targets with short rows and room, for flows of several sizes."""
        room, ranking = selection.targets.room, selection.targets.ranking
        is_open = room >= flow * _FLOW_FACTORS[0]
        is_open &= self._cache.rows.count <= _SLACK * selection.model.damping / LEAST_PART
        nodes = ranking[is_open[ranking]]
        firsts = []
        for factor in _FLOW_FACTORS:
            nodes = nodes[(room >= flow * factor)[nodes]]
            firsts.append(nodes[: self._looks["targets"]].copy())
        return np.concatenate(firsts)

    def _fetch_pushed(self, selection: Selection, nodes: Array, part: float) -> None:
        """Fetch the rows that the impact push reads if this part of a flow reaches these nodes."""
        cache, model = self._cache, selection.model
        nodes = np.unique(nodes[cache.rows.count[nodes] * LEAST_PART <= part * _SLACK])
        parts = np.full(len(nodes), part * _SLACK * model.damping)
        for _ in range(_MOST_STEPS):
            is_thick = parts >= LEAST_PART * cache.rows.count[nodes]
            nodes, parts = _largest_parts(nodes[is_thick], parts[is_thick])
            nodes = cache.fetch_within(nodes, self._limit - cache.used)
            if not len(nodes):
                return
            rows = cache.rows
            count = rows.count[nodes]
            slots = slots_of(rows.start[nodes], count)
            row_weight = np.where(count > 0, model.out_weight[nodes], 1)
            parts = np.repeat(parts[: len(nodes)] * model.damping / row_weight, count)
            if len(rows.weights):
                parts *= rows.weights[slots]
            nodes = rows.neighbours[slots]


def _largest_parts(nodes: Array, parts: Array) -> tuple[Array, Array]:
    """Return each node once, with the largest of its parts."""
    distinct, positions = np.unique(nodes, return_inverse=True)
    largest = np.zeros(len(distinct))
    np.maximum.at(largest, positions, parts)
    return distinct, largest
