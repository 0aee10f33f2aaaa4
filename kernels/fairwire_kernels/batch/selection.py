"""Choose a batch of moves by lazy greedy selection on the first-order model.

Every source has a key in a max-tree: at first the gain that it would have with the best target that
had room. The source on top makes each move that truly gains about as much as its key, and the best
of its other moves becomes its new key. Gains only fall as the targets fill up, so moves are made in
nearly falling order of gain, and most sources are never looked at again.

The best targets soon fill up, and on a large graph millions of keys would then be a little too
high. So keys count no target as better than the one at the *cutoff*, about where the batch ends.
That also ranks the sources better, since the targets above it get filled whoever is chosen.

The selection stops when it needs a row that is not held, before it books anything of that move.
Called again, it goes on from its cursor, so the moves do not depend on which rows were held.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from fairwire_kernels.batch.impact import Impact, note_missing, try_move
from fairwire_kernels.batch.legality import Allowance, may_link, may_move, use
from fairwire_kernels.batch.model import Model, Move, flow, gain, is_held, make, scale_of
from fairwire_kernels.batch.targets import Targets, hoped_place, next_place
from fairwire_kernels.jit import (
    Array,
    as_int64,
    by_reference,
    helper,
    inline,
    no_alloc_kernel,
    prefetch,
)
from fairwire_kernels.search.moves import ADD, DELETE, NO_NODE, ROW_MEAN
from fairwire_kernels.structures import max_tree
from fairwire_kernels.structures.adjacency import row, weight

_RETRY_PART = 0.97  # a target that was too small is tried again only with a clearly smaller flow
# In both directions a target's merit depends on the source, so the ranking is only a guide.
_TARGETS_TRIED = 4
_AHEAD = 32  # how many edges early a random read is started
_CURSOR = np.dtype(
    [
        ("moves", np.int64),  # how many are made
        ("gained", np.float64),
        ("patience", np.int64),  # how many more moves may fall short of their keys
        ("source", np.int64),  # the one on top
        ("offset", np.int64),  # how many of its slots are done
        ("key", np.float64),  # the best gain that they have left
        ("least_room", np.float64),  # that the next slot asks of a target, if it was under way
        ("target", np.int64),  # the one that it was trying
    ]
)


class Selection(NamedTuple):
    """All that a batch is chosen from."""

    model: Model
    allowance: Allowance
    targets: Targets
    impact: Impact
    added_weight: Array  # float64[n]: the weight of a node's new edges; empty when unweighted
    cutoff: int  # a place in the ranking; a key counts no target as better than the one there
    near_key: float  # a move is made if it gains this part of its source's key
    least_gain: float
    least_gap: float  # the gain per unit of flow below which η's error could hide a loss
    counts_on_return: bool  # whether to try a move that fits only if flow returns to the old target


def new_cursor(patience: int) -> Array:
    """Return the state of a `select` that has not begun."""
    return np.array([(0, 0.0, patience, NO_NODE, 0, 0.0, 0.0, NO_NODE)], _CURSOR)


def for_keys(selection: Selection) -> Selection:
    """Return the selection without the arrays that `fill_keys` does not read, to send it away."""
    model, targets, impact = selection.model, selection.targets, selection.impact
    return selection._replace(
        model=model._replace(outward=_emptied(model.outward)),
        allowance=_emptied(selection.allowance),
        targets=targets._replace(
            lists=_emptied(targets.lists),
            room=targets.room[:0],
            room_tree=targets.room_tree[:0],
        ),
        impact=_emptied(impact)._replace(surplus=impact.surplus),
    )


def _emptied(value: Any) -> Any:
    if isinstance(value, tuple):
        return type(value)(*map(_emptied, value))
    return value[:0] if isinstance(value, np.ndarray) else value


@inline
def _slots(selection: Selection, index: int) -> range:
    """Return the slots of a row that moves take from. An addition has a nominal one."""
    slots = row(selection.model.outward, index)
    if selection.allowance.operation == ADD:
        return range(slots.start, slots.start + 1)
    return slots


@inline
def _hoped_move(selection: Selection, source: int, slot: int) -> tuple[Move, float]:
    """Return a slot's move to the best target that had room, legal or not, and its gain.

    The gain is 0 if no target had room, or if the old one cannot do without the flow.
    """
    model, allowance, targets = selection.model, selection.allowance, selection.targets
    added_weight = selection.added_weight
    old = as_int64(ROW_MEAN)
    if allowance.operation == ADD:
        moved = added_weight[source] if len(added_weight) else 1.0
    else:
        old = as_int64(model.outward.neighbours[slot])
        moved = weight(model.outward, slot) * scale_of(model, source)
    move = Move(source, old, as_int64(ROW_MEAN), moved)
    if allowance.operation != DELETE:
        shifted = flow(model, Move(source, old, source, moved))
        place = hoped_place(targets, source, shifted)
        if place == len(targets.ranking):
            return move, 0.0
        is_needed = old != ROW_MEAN and shifted > selection.impact.surplus[old]
        if is_needed and not selection.counts_on_return:
            return move, 0.0
        place = max(place, selection.cutoff)
        move = Move(source, old, as_int64(targets.ranking[place]), moved)
    return move, gain(model, move)


@no_alloc_kernel
def fill_keys(
    selection: Selection, sources: Array, is_live: Array, first: int, keys: Array
) -> None:
    """Set `keys` (float64) to the gains to be hoped for, for the model's rows from `first` on.

    Here row r is that of `sources[r]`. A source that is not live (bool[n]) gets 0.
    """
    outward = selection.model.outward
    last = len(outward.neighbours) - 1
    for index in range(len(keys)):
        source = as_int64(sources[first + index])
        best = 0.0
        if is_live[source]:
            for slot in _slots(selection, first + index):
                if slot + _AHEAD <= last:
                    soon = outward.neighbours[slot + _AHEAD]
                    prefetch(selection.model.reach, soon)
                    prefetch(selection.impact.surplus, soon)
                hoped = _hoped_move(selection, source, slot)[1]
                best = hoped if hoped > best else best  # unlike `max`, this drops a NaN
        keys[index] = best


@helper
def _best_move(selection: Selection, hoped: Move, least_room: float) -> tuple[Move, float]:
    """Return the slot's best legal move to a target with this room, and its sure gain or 0."""
    model, allowance, targets = selection.model, selection.allowance, selection.targets
    source, old, new, moved = hoped
    best = hoped
    best_gain = 0.0
    if not may_move(model, allowance, source, old):
        return best, best_gain
    if new == ROW_MEAN:
        if may_link(model, allowance, source, new):
            best_gain = gain(model, hoped)
    else:
        place = -1
        for _ in range(_TARGETS_TRIED if model.both_directions else 1):
            place = next_place(model, allowance, targets, source, least_room, place)
            if place == len(targets.ranking):
                break
            move = Move(source, old, as_int64(targets.ranking[place]), moved)
            if gain(model, move) > best_gain:
                best = move
                best_gain = gain(model, move)
    return best, best_gain if best_gain > selection.least_gap * flow(model, hoped) else 0.0


@helper
def _make_if_worth(
    selection: Selection, cursor: Array, hoped: Move, enough: float
) -> tuple[Move, float]:
    """Make the slot's best move within the bounds if it gains `enough`; return it either way."""
    model = selection.model
    at = cursor[0]
    least_room = max(flow(model, hoped), at.least_room)
    at.least_room = 0.0
    while True:
        move, gained = _best_move(selection, hoped, least_room)
        if gained < enough:
            return move, gained
        part, full_node = try_move(model, selection.impact, move)
        if selection.impact.missing[0]:
            at.least_room = least_room
            at.target = move.new
            return move, 0.0
        if part == 1:
            if move.new != ROW_MEAN:
                room = selection.targets.room
                room[move.new] = min(room[move.new], selection.impact.room[move.new])
            make(model, move)
            use(model, selection.allowance, move)
            return move, gained
        if move.new == ROW_MEAN or full_node == NO_NODE:  # no other target would do better
            return move, 0.0
        if model.both_directions and full_node != move.new:
            # The link back may bring too much. A larger target spreads its flow more thinly.
            least_room = 2 * selection.targets.room[move.new]
        else:
            selection.targets.room[move.new] = _RETRY_PART * part * flow(model, move)


@no_alloc_kernel
def select(fields: Selection, keys: Array, goal: float, cursor: Array, out: Array) -> None:
    """Make moves until they gain `goal`, the output is full, none gains, or a row is missing.

    `keys` is a max-tree. It also stops once the cursor's patience is used up, as the selection is
    then too fussy. The moves go to `out` (int64[most, 3]: source, old and new).
    """
    selection: Selection = by_reference(fields)
    at = cursor[0]
    missing = selection.impact.missing
    missing[0] = 0
    while at.offset > 0 or (keys[0] > selection.least_gain and at.patience > 0):
        source = max_tree.argmax(keys)
        at.source = source
        if not is_held(selection.model, source):
            note_missing(selection.impact, source)
            return
        enough = selection.near_key * keys[0]
        key = at.key
        slots = _slots(selection, source)
        for slot in range(slots.start + at.offset, slots.stop):
            move, move_gain = _hoped_move(selection, source, slot)
            if move_gain >= enough:
                move, move_gain = _make_if_worth(selection, cursor, move, enough)
                if missing[0]:
                    at.offset = slot - slots.start
                    at.key = key
                    return
                if 0 < move_gain < enough:
                    at.patience -= 1
            if move_gain >= enough:
                out[at.moves, 0], out[at.moves, 1], out[at.moves, 2], _ = move
                at.moves += 1
                at.gained += move_gain
                if at.gained >= goal or at.moves == len(out):
                    return
                if move.old == ROW_MEAN:  # a source can add again
                    key = enough
            elif move_gain > key:
                key = move_gain
        max_tree.assign(keys, source, key)
        at.offset = 0
        at.key = 0.0
