"""Hand a draft to the kernels that choose its next batch, or that admit an earlier plan's moves."""

from __future__ import annotations

import sys
from functools import partial
from typing import NamedTuple

import numpy as np

from fairwire._pagerank import side_by_side
from fairwire._planning.batch.draft import Draft
from fairwire._planning.batch.edge_changes import added_weights, new_moves, row_means
from fairwire._planning.batch.pacing import SMALL_SIZE
from fairwire._planning.registry import OPERATIONS
from fairwire_kernels.batch import legality
from fairwire_kernels.batch.impact import new_impact
from fairwire_kernels.batch.legality import Allowance
from fairwire_kernels.batch.model import Model
from fairwire_kernels.batch.selection import Selection, lower_keys, select
from fairwire_kernels.batch.targets import Targets, rank_targets
from fairwire_kernels.jit import Array
from fairwire_kernels.search.evaluate_move import LEAST_GAIN
from fairwire_kernels.search.moves import ROW_MEAN, MoveRules
from fairwire_kernels.structures import max_tree, pair_set

_NONE = np.empty(0)
_SOURCES_PER_TASK = 1 << 16
# A visit to a source costs about as much as this many nodes and edges do in a pass over all keys.
_SIZE_PER_VISIT = 200
_LEAST_VISITS = 2000
_NEAR_KEY = 0.97
_LEAST_NEAR_KEY = 0.6
_FIRST_CUTOFF = 1000  # one node in this many; it doubles from there
_EDGES_PER_MOVE = 4  # at most: two pairs, each in both directions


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
    model = _model(draft, limits, reach)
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
    nodes, gained, cutoff = _select(chosen, given.nodes_plus_edges, goal * restart, most)
    return Batch(new_moves(given, nodes), gained / restart, cutoff)


def _select(chosen: Selection, size: int, goal: float, most: int) -> tuple[Array, float, int]:
    """Select moves. When too many fall short of their keys, move the cutoff on, or ask less."""
    sources = len(chosen.model.reach)
    latest = _latest_cutoff(chosen.targets)
    tree = max_tree.build(np.full(sources, np.inf))
    keys = max_tree.leaves(tree)[:sources]
    nodes = np.empty((most, 3), np.int64)
    count = 0
    gained = 0.0
    while True:
        calls = [
            partial(lower_keys, chosen, first, keys[first : first + _SOURCES_PER_TASK])
            for first in range(0, sources, _SOURCES_PER_TASK)
        ]
        side_by_side(calls, size)
        max_tree.fill(tree)
        is_final = chosen.cutoff == latest and chosen.near_key < _LEAST_NEAR_KEY
        patience = sys.maxsize if is_final else size // _SIZE_PER_VISIT + _LEAST_VISITS
        made, made_gain = select(chosen, tree, goal - gained, patience, nodes[count:])
        count += made
        gained += made_gain
        if count == most or gained >= goal or tree[0] <= chosen.least_gain:
            return nodes[:count], gained, chosen.cutoff
        if chosen.cutoff < latest:
            cutoff = 2 * chosen.cutoff + sources // _FIRST_CUTOFF + 1
            chosen = chosen._replace(cutoff=min(cutoff, latest))
        else:
            chosen = chosen._replace(near_key=chosen.near_key**2)


def _latest_cutoff(targets: Targets) -> int:
    """Sources with lists of their own have no targets in common to fill up."""
    return 0 if len(targets.best_places) else len(targets.ranking) // 4


def allowed_moves(draft: Draft, operation: str, rules: MoveRules, nodes: Array) -> Array:
    """Return those rows of source, old and new that can join the draft, one after the other."""
    has_old = nodes[:, 1] != ROW_MEAN
    has_new = nodes[:, 2] != ROW_MEAN
    nodes = nodes[(has_old == (operation != "add")) & (has_new == (operation != "delete"))]
    moves = new_moves(draft.given, nodes)
    exists = ~np.isnan(moves["weight"])
    model = Model(draft.working.outward, draft.both_directions, 0.0, *[_NONE] * 5)
    allowance = _allowance(draft, operation, rules, len(nodes))
    admitted = np.empty(np.count_nonzero(exists), bool)
    legality.admit(model, allowance, np.ascontiguousarray(nodes[exists]), admitted)
    return moves[exists][admitted]


def _model(draft: Draft, limits: Limits, reach: Array) -> Model:
    working = draft.working
    rescales = draft.both_directions or limits.operation != "rewire"
    return Model(
        outward=working.outward,
        both_directions=draft.both_directions,
        damping=1 - working.restart,
        weight_scale=working.weight_scale,
        outflow=(1 - working.restart) * draft.pagerank,
        reach=reach,
        out_weight=np.where(working.sinks, 0.0, working.out_weight),
        row_mean=row_means(working, reach) if rescales else _NONE,
    )


def _allowance(draft: Draft, operation: str, rules: MoveRules, spare_moves: int) -> Allowance:
    changes = draft.changes
    source_quota = rules.source_quota.copy()
    target_quota = rules.target_quota.copy()
    removable = draft.given.outward.count - np.int32(1)
    added = changes.weight > 0
    one = np.int32(1)
    np.subtract.at(source_quota, draft.moves["source"], one)
    np.subtract.at(target_quota, changes.neighbour[added], one)
    np.subtract.at(removable, changes.node[changes.rescales & ~added], one)
    return Allowance(
        rules=rules._replace(source_quota=source_quota, target_quota=target_quota),
        operation=OPERATIONS.index(operation),
        is_locked=rules.source_quota == 0,
        removable=removable,
        touched=pair_set.build(changes.node, changes.neighbour, _EDGES_PER_MOVE * spare_moves),
    )


def _merit(draft: Draft, model: Model, operation: str) -> Array:
    """Return what each node is worth as a target: η, unless it has to link back."""
    if not model.both_directions:
        return model.reach
    # The link back sends part of the target's flow to the source. Take a source like those with
    # the most to gain: with much flow on each edge, and high in η if it adds one, or else low.
    count = draft.working.outward.count
    flows = model.outflow / np.maximum(count, 1)
    if operation == "add":
        promise = (flows * np.maximum(model.reach - model.row_mean, 0)) ** 2
    else:
        promise = (flows * (model.reach.max() - model.reach)) ** 2 * count
    if not promise.any():
        return model.reach
    source_flow = np.average(flows, weights=promise)
    source_reach = np.average(model.reach, weights=promise)
    flows_back = model.outflow / (count + 1)
    return model.reach + flows_back / source_flow * (source_reach - model.row_mean)
