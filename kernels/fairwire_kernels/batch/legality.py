"""Which moves a batch may add to a plan.

No two moves of a plan touch the same pair of nodes, and none relies on another to leave a node an
edge. So any subset of them can be made, in any order, and any one can be withdrawn.
"""

from __future__ import annotations

from typing import NamedTuple

from fairwire_kernels.batch.model import Model, Move
from fairwire_kernels.jit import Array, as_int64, inline, no_alloc_kernel
from fairwire_kernels.search.moves import ANYWHERE, LISTED, ROW_MEAN, MoveRules
from fairwire_kernels.structures import pair_set
from fairwire_kernels.structures.adjacency import find, row


class Allowance(NamedTuple):
    """What the rules and the plan so far still allow. `use` keeps it current."""

    rules: MoveRules  # with the quotas that are left
    operation: int
    # These two are empty where no move reads them.
    is_locked: Array  # bool[n]: nodes whose edges must stay
    removable: Array  # int32[n]: how many more edges each node may lose without a replacement
    touched: Array  # a `pair_set` of the edges that the plan removes or adds


@inline
def _is_locked_edge(rules: MoveRules, source: int, target: int) -> bool:
    return len(rules.locked.count) > 0 and find(rules.locked, source, target) >= 0


@inline
def may_move(model: Model, allowance: Allowance, source: int, old: int) -> bool:
    """Tell whether a source may move its edge to `old`, or add one if that is ROW_MEAN."""
    rules = allowance.rules
    if rules.source_quota[source] <= 0:
        return False
    if old == ROW_MEAN:
        return True
    if pair_set.contains(allowance.touched, source, old) or _is_locked_edge(rules, source, old):
        return False
    if not model.both_directions:
        return True
    return (
        old != source
        and allowance.removable[old] > 0
        and not allowance.is_locked[old]
        and not _is_locked_edge(rules, old, source)
    )


@inline
def may_link(model: Model, allowance: Allowance, source: int, new: int) -> bool:
    """Tell whether a source may link to a target in its scope, or to none if that is ROW_MEAN."""
    if new == ROW_MEAN:
        return allowance.removable[source] > 0
    quota = allowance.rules.target_quota
    if model.both_directions and (quota[source] <= 0 or allowance.is_locked[new]):
        return False
    return (
        new != source
        and quota[new] > 0
        and find(model.outward, source, new) < 0
        and not pair_set.contains(allowance.touched, source, new)
    )


@inline
def use(model: Model, allowance: Allowance, move: Move) -> None:
    """Take a move out of what is allowed."""
    source, old, new, _ = move
    allowance.rules.source_quota[source] -= 1
    if old != ROW_MEAN:
        pair_set.add(allowance.touched, source, old)
        if model.both_directions:
            pair_set.add(allowance.touched, old, source)
            allowance.removable[old] -= 1
    if new == ROW_MEAN:
        allowance.removable[source] -= 1
    else:
        pair_set.add(allowance.touched, source, new)
        allowance.rules.target_quota[new] -= 1
        if model.both_directions:
            pair_set.add(allowance.touched, new, source)
            allowance.rules.target_quota[source] -= 1


@inline
def _in_scope(rules: MoveRules, source: int, new: int) -> bool:
    if new == ROW_MEAN or rules.scope == ANYWHERE:
        return True
    if rules.scope == LISTED:
        return find(rules.pairs, source, new) >= 0
    for slot in row(rules.pairs, source):
        if find(rules.pairs, as_int64(rules.pairs.neighbours[slot]), new) >= 0:
            return True
    return False


@no_alloc_kernel
def admit(model: Model, allowance: Allowance, moves: Array, admitted: Array) -> None:
    """Use those of `moves` that are allowed, in order, and mark them in `admitted` (bool).

    `moves` is int64[count, 3]: source, old and new. Each old edge must exist. A new one is
    checked only against the rows that `model` has.
    """
    for index in range(len(moves)):
        source, old, new = moves[index, 0], moves[index, 1], moves[index, 2]
        admitted[index] = (
            may_move(model, allowance, source, old)
            and may_link(model, allowance, source, new)
            and _in_scope(allowance.rules, source, new)
        )
        if admitted[index]:
            use(model, allowance, Move(source, old, new, 0.0))
