"""Hand a draft to the kernels that choose its next batch, or that admit an earlier plan's moves."""

from __future__ import annotations

import sys
from functools import partial
from typing import NamedTuple

import numpy as np

from fairwire._options.methods import OPERATIONS
from fairwire._planning.batch.draft import Draft
from fairwire._planning.batch.fetching import Fetcher
from fairwire._planning.batch.pacing import SMALL_SIZE
from fairwire._planning.edge_changes import added_weights, new_moves
from fairwire._planning.gains import row_means
from fairwire._planning.rows import RowCache, edge_weights
from fairwire._planning.rules import UNLIMITED
from fairwire._rank import Links, side_by_side
from fairwire_kernels.batch import legality
from fairwire_kernels.batch.impact import new_impact
from fairwire_kernels.batch.legality import Allowance
from fairwire_kernels.batch.model import Model
from fairwire_kernels.batch.selection import Selection, fill_keys, for_keys, new_cursor, select
from fairwire_kernels.batch.targets import Targets, rank_targets
from fairwire_kernels.jit import Array
from fairwire_kernels.search.evaluate_move import LEAST_GAIN
from fairwire_kernels.search.moves import ROW_MEAN, MoveRules
from fairwire_kernels.structures import max_tree, pair_set
from fairwire_kernels.structures.adjacency import Adjacency, allocate

_NONE = np.empty(0)
_SOURCES_PER_TASK = 1 << 16
# A visit to a source costs about as much as this many nodes and edges do in a pass over all keys.
_SIZE_PER_VISIT = 200
_LEAST_VISITS = 2000
_NEAR_KEY = 0.97
_LEAST_NEAR_KEY = 0.6
_FIRST_CUTOFF = 1000  # one node in this many; it doubles from there


class Limits(NamedTuple):
    """What a batch must keep to. `rules` are as given, before any move of the draft."""

    operation: str
    rules: MoveRules
    room: Array
    surplus: Array
    least_gain: float = 0.0
    cutoff: int = 0  # see the kernels' `selection`


class Batch(NamedTuple):
    """Moves of type MOVE, their gain by the model, and the cutoff at which choosing them ended."""

    moves: Array
    gain: float
    cutoff: int


def choose_batch(
    draft: Draft, limits: Limits, reach: Array, reach_error: float, goal: float, most: int
) -> Batch:
    """Return up to `most` further moves that gain `goal` by the model.

    It uses up `limits.room` and `limits.surplus`.
    """
    given = draft.given
    changes = draft.changes
    cache = RowCache(draft.working, given, (changes.node, changes.neighbour, changes.weight))
    model = _model(draft, cache.rows, limits.operation, reach)
    allowance = _allowance(draft, limits.operation, limits.rules, most)
    targets = rank_targets(
        _merit(draft, model, limits.operation), limits.room.copy(), allowance.rules
    )
    weights = _NONE
    if given.weighted and limits.operation == "add":
        weights = added_weights(given, slice(None))
    restart = given.restart
    chosen = Selection(
        model=model,
        allowance=allowance,
        targets=targets,
        impact=new_impact(limits.room, limits.surplus),
        added_weight=weights,
        cutoff=min(limits.cutoff, _latest_cutoff(targets)),
        near_key=_NEAR_KEY,
        least_gain=max(limits.least_gain, LEAST_GAIN) * restart,
        least_gap=2 * reach_error,
        counts_on_return=given.nodes_plus_edges < SMALL_SIZE,
    )
    nodes, gained, cutoff = _select(chosen, draft.working, cache, goal * restart, most)
    return Batch(new_moves(given, nodes), gained / restart, cutoff)


def _select(
    chosen: Selection, working: Links, cache: RowCache, goal: float, most: int
) -> tuple[Array, float, int]:
    """Select moves. When too many fall short of their keys, move the cutoff on, or ask less."""
    sources = len(chosen.model.reach)
    latest = _latest_cutoff(chosen.targets)
    tree = max_tree.build(np.broadcast_to(np.inf, sources))
    keys = max_tree.leaves(tree)[:sources]
    fetcher = Fetcher(cache, tree)
    nodes = np.empty((most, 3), np.int64)
    count = 0
    gained = 0.0
    while True:
        _lower_keys(chosen, working, keys)
        max_tree.fill(tree)
        is_final = chosen.cutoff == latest and chosen.near_key < _LEAST_NEAR_KEY
        patience = working.nodes_plus_edges // _SIZE_PER_VISIT + _LEAST_VISITS
        cursor = new_cursor(sys.maxsize if is_final else patience)
        while True:
            select(_reading(chosen, cache.rows), tree, goal - gained, cursor, nodes[count:])
            if not chosen.impact.missing[0]:
                break
            fetcher.supply(chosen, cursor)
        count += cursor["moves"].item()
        gained += cursor["gained"].item()
        if count == most or gained >= goal or tree[0] <= chosen.least_gain:
            return nodes[:count], gained, chosen.cutoff
        if chosen.cutoff < latest:
            cutoff = 2 * chosen.cutoff + sources // _FIRST_CUTOFF + 1
            chosen = chosen._replace(cutoff=min(cutoff, latest))
        else:
            chosen = chosen._replace(near_key=chosen.near_key**2)


def _reading(chosen: Selection, rows: Adjacency) -> Selection:
    return chosen._replace(model=chosen.model._replace(outward=rows))


def _lower_keys(chosen: Selection, working: Links, keys: Array) -> None:
    """Lower each source's key to the gain that it can still hope for."""
    is_live = keys > 0
    is_live &= chosen.allowance.rules.source_quota > 0
    for sources, hoped in working.scan(_hoped_gains, for_keys(chosen), is_live):
        np.minimum.at(keys, sources, hoped)


def _hoped_gains(
    rows: Adjacency, sources: Array, chosen: Selection, is_live: Array
) -> tuple[Array, Array]:
    hoped = np.empty(len(sources))
    fill = partial(fill_keys, _reading(chosen, rows), sources, is_live)
    firsts = range(0, len(sources), _SOURCES_PER_TASK)
    calls = [partial(fill, first, hoped[first : first + _SOURCES_PER_TASK]) for first in firsts]
    side_by_side(calls, len(sources) + len(rows.neighbours))
    return sources, hoped


def _latest_cutoff(targets: Targets) -> int:
    """Sources with lists of their own have no targets in common to fill up."""
    return 0 if len(targets.best_places) else len(targets.ranking) // 4


def allowed_moves(draft: Draft, operation: str, rules: MoveRules, nodes: Array) -> Array:
    """Return those rows of source, old and new that can join the draft, one after the other."""
    has_old = nodes[:, 1] != ROW_MEAN
    has_new = nodes[:, 2] != ROW_MEAN
    nodes = nodes[(has_old == (operation != "add")) & (has_new == (operation != "delete"))]
    moves = new_moves(draft.given, nodes)
    is_new = np.isnan(edge_weights(draft.working, nodes[:, 0], nodes[:, 2]))
    fits = is_new & ~np.isnan(moves["weight"])
    no_rows = allocate(np.zeros(draft.given.nodes, np.int32), weighted=False)
    model = Model(no_rows, draft.both_directions, 0.0, *[_NONE] * 5)
    allowance = _allowance(draft, operation, rules, len(nodes))
    admitted = np.empty(np.count_nonzero(fits), bool)
    legality.admit(model, allowance, np.ascontiguousarray(nodes[fits]), admitted)
    return moves[fits][admitted]


def _model(draft: Draft, rows: Adjacency, operation: str, reach: Array) -> Model:
    working = draft.working
    rescales = draft.both_directions or operation != "rewire"
    return Model(
        outward=rows,
        both_directions=draft.both_directions,
        damping=1 - working.restart,
        weight_scale=working.weight_scale,
        pagerank=draft.pagerank,
        reach=reach,
        out_weight=np.where(working.sinks, 0.0, working.out_weight)
        if rescales
        else working.out_weight,
        row_mean=row_means(working, reach) if rescales else _NONE,
    )


def _allowance(draft: Draft, operation: str, rules: MoveRules, spare_moves: int) -> Allowance:
    changes = draft.changes
    added = changes.weight > 0
    removable = np.empty(0, np.int32)
    if draft.both_directions or operation == "delete":
        removable = _less(draft.given.out_degree, changes.node[changes.rescales & ~added])
        removable -= 1
    pairs_per_move = 4 if draft.both_directions else 2
    return Allowance(
        rules=rules._replace(
            source_quota=_quota_left(rules.source_quota, draft.moves["source"]),
            target_quota=_quota_left(rules.target_quota, changes.neighbour[added]),
        ),
        operation=OPERATIONS.index(operation),
        is_locked=rules.source_quota == 0 if draft.both_directions else np.empty(0, bool),
        removable=removable,
        touched=pair_set.build(changes.node, changes.neighbour, pairs_per_move * spare_moves),
    )


def _quota_left(quota: Array, used: Array) -> Array:
    """A quota without a cap needs no copy: no plan comes near using it up."""
    is_uncapped = quota.min(where=quota > 0, initial=UNLIMITED) > UNLIMITED // 2
    return quota if is_uncapped else _less(quota, used)


def _less(counts: Array, nodes: Array) -> Array:
    counts = counts.copy()
    np.subtract.at(counts, nodes, np.int32(1))
    return counts


def _merit(draft: Draft, model: Model, operation: str) -> Array:
    """Return what each node is worth as a target: η, unless it has to link back."""
    if not model.both_directions:
        return model.reach
    # The link back sends part of the target's flow to the source. Take a source like those with
    # the most to gain: with much flow on each edge, and high in η if it adds one, or else low.
    count = draft.working.out_degree
    outflow = model.damping * model.pagerank
    flows = outflow / np.maximum(count, 1)
    if operation == "add":
        promise = (flows * np.maximum(model.reach - model.row_mean, 0)) ** 2
    else:
        promise = (flows * (model.reach.max() - model.reach)) ** 2 * count
    if not promise.any():
        return model.reach
    source_flow = np.average(flows, weights=promise)
    source_reach = np.average(model.reach, weights=promise)
    flows_back = outflow / (count + 1)
    return model.reach + flows_back / source_flow * (source_reach - model.row_mean)
