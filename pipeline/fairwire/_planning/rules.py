"""Constraints as arrays, and the `MoveRules` that the kernels obey."""

from __future__ import annotations

import hashlib
import logging
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fairwire._graph import distinct_keys, pair_keys
from fairwire._options.methods import OPERATIONS
from fairwire._planning.rows import RowCache, edge_weights
from fairwire._planning.search import source_scan
from fairwire._rank import Links, WorkingGraph
from fairwire_kernels.jit import Array
from fairwire_kernels.search import moves
from fairwire_kernels.search.moves import MoveRules, Problem
from fairwire_kernels.search.scope import keep_two_hop_pairs
from fairwire_kernels.structures import adjacency
from fairwire_kernels.structures.adjacency import Adjacency
from fairwire_kernels.structures.transpose import transpose

_log = logging.getLogger("fairwire")

UNLIMITED = 2**31 - 1


@dataclass(frozen=True, kw_only=True)
class ResolvedConstraints:
    """`Constraints` with each list as the graph's node numbers. `stated` is for the summary."""

    max_per_source: int | None = None
    max_per_target: int | None = None
    locked_edges: tuple[Array, Array] | None = None
    locked_sources: Array | None = None
    blocked_targets: Array | None = None
    candidates: tuple[Array, Array] | None = None
    within_hops: int | None = None
    stated: dict[str, Any] = field(default_factory=dict)


UNCONSTRAINED = ResolvedConstraints()


def move_rules(working: Links, given: ResolvedConstraints = UNCONSTRAINED) -> MoveRules:
    """Return fresh rules for a plan on `working`, which must not have been edited.

    `within_hops` needs the whole graph.
    """
    no_pairs = adjacency.allocate(np.zeros(0, np.int32), weighted=False)
    locked = pairs = pairs_inward = no_pairs
    scope = moves.ANYWHERE
    if given.locked_edges is not None:
        locked = _adjacency(working, given.locked_edges)
        sources = np.repeat(np.arange(working.nodes), locked.count)
        if absent := np.isnan(edge_weights(working, sources, locked.neighbours)).sum():
            _log.warning(f"{absent:,} of the locked edges are not edges of the graph.")
    if given.candidates is not None:
        scope = moves.LISTED
        pairs = _adjacency(working, given.candidates)
        if given.within_hops:
            assert isinstance(working, WorkingGraph)
            keep_two_hop_pairs(pairs, working.outward, working.inward)
        pairs_inward = transpose(pairs)
    elif given.within_hops:
        assert isinstance(working, WorkingGraph)
        scope = moves.TWO_HOPS
        pairs = _unweighted_copy(working.outward)
        pairs_inward = _unweighted_copy(working.inward)
    source_quota = _quota(working, given.max_per_source, given.locked_sources)
    target_quota = _quota(working, given.max_per_target, given.blocked_targets)
    return MoveRules(source_quota, target_quota, locked, scope, pairs, pairs_inward)


def allows_a_move(links: Links, rules: MoveRules, operation: str) -> bool:
    """Tell whether the graph and the rules allow any move. The first few sources mostly show it."""
    cache = RowCache(links, links)
    is_waiting = rules.source_quota > 0
    if rules.scope == moves.LISTED:
        is_waiting &= rules.pairs.count > 0
    while len(waiting := np.flatnonzero(is_waiting)):
        cache.clear()
        cache.fetch(waiting[:1])
        cache.fetch_within(waiting, cache.capacity - cache.used)
        is_held = cache.holds(slice(None))
        own = rules._replace(source_quota=np.where(is_held, rules.source_quota, 0))
        rows = cache.rows  # the in-links and the members have no say in what is legal
        problem = Problem(
            rows, rows, links.out_weight, is_held, links.restart, OPERATIONS.index(operation), own
        )
        if source_scan.allows_a_move(problem):
            return True
        is_waiting &= ~is_held
    return False


def rules_digest(rules: MoveRules) -> str:
    """Hash what the constraints allow, since a list may change under the same file name."""
    digest = hashlib.sha256(bytes([rules.scope]))
    for array in (rules.source_quota, rules.target_quota, *rules.locked[:3], *rules.pairs[:3]):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def _quota(working: Links, cap: int | None, excluded: Array | None) -> Array:
    quota = np.full(working.nodes, min(cap or UNLIMITED, UNLIMITED), np.int32)
    if excluded is not None:
        quota[working.to_working_number[excluded]] = 0
    return quota


def _adjacency(working: Links, pairs: tuple[Array, Array]) -> Adjacency:
    keys = distinct_keys(pair_keys(*(working.to_working_number[nodes] for nodes in pairs)))
    start = np.searchsorted(keys, np.arange(working.nodes + 1, dtype=np.int64) << 32)
    return Adjacency(start, np.diff(start).astype(np.int32), keys.astype(np.uint32), np.empty(0))


def _unweighted_copy(rows: Adjacency) -> Adjacency:
    return Adjacency(rows.start.copy(), rows.count.copy(), rows.neighbours.copy(), np.empty(0))
