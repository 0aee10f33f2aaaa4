"""Find a source the best target that is legal and has room for a flow.

The targets are ranked once for each batch. Each list that a source may choose from is kept in that
order, under one first-fit tree of the targets' room. Room only shrinks, so the tree may overstate
it, and is corrected where a search finds that out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.batch.legality import Allowance, may_link
from fairwire_kernels.batch.model import Model
from fairwire_kernels.jit import Array, as_int64, helper, inline, no_alloc_kernel
from fairwire_kernels.search.moves import ANYWHERE, LISTED, NO_NODE, TWO_HOPS, MoveRules
from fairwire_kernels.structures import first_fit
from fairwire_kernels.structures.adjacency import Adjacency, row

# A search that has been made: no target before `place` is left for this source and flow, or more.
# A hub asks once for each of its edges, and may already link to most of the targets.
_SEARCH = np.dtype([("source", np.int64), ("flow", np.float64), ("place", np.int64)])


class Targets(NamedTuple):
    """Targets go by their *place* in the ranking. The place `len(ranking)` stands for none."""

    ranking: Array  # uint32: the nodes, from the best
    lists: Adjacency  # places: a row for each row of the rules' pairs, or else one row of all
    room: Array  # float64[n]: the most flow that each node may be given, as far as is known
    room_tree: Array  # a `first_fit` tree over the slots of `lists`
    record_places: Array  # int64: where a target has more room than all before it, and then none
    record_rooms: Array  # float32: that room
    best_places: Array  # int64[n]: the first place in each source's scope; empty for ANYWHERE
    last: Array  # _SEARCH[1]


def rank_targets(merit: Array, room: Array, rules: MoveRules) -> Targets:
    """Rank the nodes that can take a link by falling merit, and by number where that ties."""
    keys = np.empty(len(room), np.int64)
    count = _list_open(merit, merit.max(), room, rules.target_quota, keys)
    keys[:count].sort()
    ranking = keys[:count].astype(np.uint32)
    rooms = room[ranking].astype(np.float32)
    if rules.scope == ANYWHERE:
        places = np.arange(count, dtype=np.uint32)
        lists = Adjacency(np.array([0, count]), np.array([count], np.int32), places, np.empty(0))
        best_places = np.empty(0, np.int64)
        slot_rooms = rooms
    else:
        places = np.full(len(rules.pairs.neighbours), count, np.uint32)
        lists = Adjacency(rules.pairs.start, np.zeros_like(rules.pairs.count), places, np.empty(0))
        best_places = np.full(len(room), count)
        _fill_lists(rules, ranking, lists, best_places)
        slot_rooms = np.append(rooms, np.float32(0))[places]
    tree = first_fit.build(slot_rooms)
    highest = np.maximum.accumulate(rooms)
    records = np.flatnonzero(np.append(True, highest[1:] > highest[:-1])[:count])
    return Targets(
        ranking,
        lists,
        room,
        tree,
        np.append(records, count),
        rooms[records],
        best_places,
        np.array([(NO_NODE, 0.0, 0)], _SEARCH),
    )


@no_alloc_kernel
def _list_open(merit: Array, best: float, room: Array, quota: Array, keys: Array) -> int:
    """Write a key for each node that can take a link; return how many. A plain sort ranks them."""
    count = 0
    for node in range(len(merit)):
        if room[node] > 0 and quota[node] > 0:
            # The bits of a float that is not negative sort as the float does.
            bits = np.float32(best - merit[node]).view(np.int32)
            keys[count] = as_int64(bits) << 32 | node
            count += 1
    return count


@inline
def _lists_of(rules: MoveRules, source: int) -> range:
    """Return a range whose items `_list_at` turns into the source's rows of `lists`."""
    if rules.scope == TWO_HOPS:
        return row(rules.pairs, source)
    only = source if rules.scope == LISTED else 0
    return range(only, only + 1)


@inline
def _list_at(rules: MoveRules, item: int) -> int:
    return as_int64(rules.pairs.neighbours[item]) if rules.scope == TWO_HOPS else item


@no_alloc_kernel
def _fill_lists(rules: MoveRules, ranking: Array, lists: Adjacency, best_places: Array) -> None:
    for place in range(len(ranking)):
        for slot in row(rules.pairs_inward, ranking[place]):
            owner = rules.pairs_inward.neighbours[slot]
            lists.neighbours[lists.start[owner] + lists.count[owner]] = place
            lists.count[owner] += 1
    for source in range(len(best_places)):
        for item in _lists_of(rules, source):
            owner = _list_at(rules, item)
            if lists.count[owner]:
                best_places[source] = min(best_places[source], lists.neighbours[lists.start[owner]])


@inline
def hoped_place(targets: Targets, source: int, flow: float) -> int:
    """Return a place that `next_place` cannot beat, without a look at any list."""
    place = targets.record_places[np.searchsorted(targets.record_rooms, flow)]
    return max(place, targets.best_places[source]) if len(targets.best_places) else place


@helper
def next_place(
    model: Model, allowance: Allowance, targets: Targets, source: int, flow: float, after: int
) -> int:
    """Return the first place beyond `after` whose target is legal and has room for `flow`."""
    last = targets.last[0]
    is_known = last.source == source and last.flow <= flow
    first = max(after + 1, last.place if is_known else 0)
    place = _first_open(model, allowance, targets, source, flow, first)
    if after < 0 and not (is_known and last.flow < flow):
        last.source = source
        last.flow = flow
        last.place = place
    return place


@inline
def _first_open(
    model: Model, allowance: Allowance, targets: Targets, source: int, flow: float, first: int
) -> int:
    rules = allowance.rules
    best = len(targets.ranking)
    if first == best:
        return best
    for item in _lists_of(rules, source):
        slots = row(targets.lists, _list_at(rules, item))
        if len(slots) == 0 or targets.lists.neighbours[slots.start] >= best:
            continue
        slot = first if rules.scope == ANYWHERE else slots.start
        slot = first_fit.first_fit(targets.room_tree, slot, flow)
        while slot < slots.stop and targets.lists.neighbours[slot] < best:
            place = as_int64(targets.lists.neighbours[slot])
            target = as_int64(targets.ranking[place])
            room = targets.room[target] if rules.target_quota[target] > 0 else -np.inf
            if room < flow:
                first_fit.shrink(targets.room_tree, slot, room)
            elif place >= first and may_link(model, allowance, source, target):
                best = place
                break
            slot = first_fit.first_fit(targets.room_tree, slot + 1, flow)
    return best
