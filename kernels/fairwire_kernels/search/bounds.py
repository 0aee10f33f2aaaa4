"""Upper bounds on a move's gain per unit of its source's σ (see `moves`), without solving for Π.

Let h_x = Π_xi / Π_ii, the probability that a walk from x hits the source i before it stops. Then

    τ ≥ τ₀ (1 − β h_new)     τ₀ = α + q p Π_old,i     β = q p / (1 − q (1 − p) H)

where H bounds h over i's next step. Unless i can step to itself, its likeliest in-link limits h. A
target that leads back makes τ small, but it also inherits its reach: η_new ≤ 1 − h_new (1 − η_i).
Together the two bound every target at once, far more tightly than the bound on τ alone.

No move of i can do more than raise η_i to 1, so its gain per σ is also at most (1 − η_i) / α. That
rules out the nodes which a long plan has closed off in the group, and where it has piled up σ.

docs/reference/bounds.md has the derivations.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from fairwire_kernels.jit import Array, as_int64, inline, no_alloc_kernel
from fairwire_kernels.search.moves import (
    ANYWHERE,
    DELETE,
    LISTED,
    NO_NODE,
    ROW_MEAN,
    Problem,
    mean_of_rest,
    movable_slots,
    old_reach,
    old_target_and_probability,
    row_sum,
    tau,
)
from fairwire_kernels.search.scope import ScopeReach
from fairwire_kernels.structures.adjacency import find, row, weight

TINY = 1e-300  # keeps a divisor positive
HARMLESS_PART = 0.25  # of the best gain: the search will not come down to such a bound for long
_LEAST_CYCLE_STEP = 1 / 256  # less likely edges are not looked up, so that a hub takes few look-ups
_LIKELY_STEP = 0.5  # from here on, h is too close to q to be worth reading the rest of a hub's row


class ValueRanges(NamedTuple):
    """Ranges that σ and η are known to lie in. Bounds drawn from them last for many rounds."""

    pagerank: Array  # float32[n]: at least σ
    reach: Array  # float64[n]: η is at most `max_rise` above it, and at most `max_fall` below
    max_rise: float
    max_fall: float  # far less, as moves that gain never lower η
    target_reach_high: float  # at least η of every target
    scope_reach: ScopeReach


@inline
def gain_per_pagerank_bound(
    restart: float,
    probability: float,
    pi_old_low: float,
    return_high: float,
    hit_high: float,
    old_low: float,
    new_high: float,
    source_high: float,
) -> float:
    """Return the maximum of q p (η_new − η_old) / (τ₀ (1 − β h)) over 0 ≤ h ≤ `hit_high`.

    `return_high` is H, and the last three arguments limit η. The ratio is monotone in h on either
    side of the point where the two limits on η_new cross, so its maximum is there or at an end.
    """
    old_low = max(old_low, 0.0)
    new_high = min(new_high, 1.0)
    if new_high <= old_low:
        return 0.0
    shortfall = max(1 - source_high, TINY)
    slope = beta(restart, probability, return_high)
    crossing = (1 - new_high) / shortfall
    best = (new_high - old_low) / (1 - slope * min(crossing, hit_high))
    if crossing < hit_high:
        best = max(best, (1 - hit_high * shortfall - old_low) / (1 - slope * hit_high))
    return (1 - restart) * probability * best / tau(restart, probability, pi_old_low)


@inline
def may_exceed(restart: float, probability: float, gap_high: float, threshold: float) -> bool:
    """Rule out most of a hub's edges by τ ≥ α − q p, which needs no entry of Π."""
    moved = (1 - restart) * probability
    return moved * max(gap_high, 0.0) > threshold * (restart - moved)


@inline
def beta(restart: float, probability: float, return_high: float) -> float:
    """Return β, the most that τ / τ₀ falls per unit of h_new."""
    return (1 - restart) * probability / (1 - (1 - restart) * (1 - probability) * return_high)


@inline
def hit_bound(problem: Problem, source: int) -> float:
    """Return at least h of every other node: one step to the source, or else a step and h again."""
    damping = 1 - problem.restart
    likeliest = 1 / len(problem.out_weight)  # a sink's step
    slots = row(problem.inward, source)
    for back in range(1, len(slots) + 1):  # nodes with few links come last
        slot = as_int64(slots.stop) - back
        node = problem.inward.neighbours[slot]
        likeliest = max(likeliest, weight(problem.inward, slot) / problem.out_weight[node])
        if likeliest >= _LIKELY_STEP:
            return damping
    return damping * likeliest / (1 - damping * (1 - likeliest))


@inline
def return_bound(problem: Problem, source: int, hit_high: float) -> float:
    """Return H, given the `hit_bound`."""
    loops = problem.outward.count[source] == 0 or find(problem.outward, source, source) >= 0
    return 1.0 if loops else hit_high


@inline
def _direct_hit(problem: Problem, source: int, node: int) -> float:
    """Return at most h of a node, from its direct link to the source."""
    if node == source:
        return 1.0
    slot = find(problem.inward, source, node)
    if slot < 0:
        return 0.0
    return (1 - problem.restart) * weight(problem.inward, slot) / problem.out_weight[node]


@inline
def pi_self_bound(problem: Problem, source: int) -> float:
    """Return at most Π_ii, from the source's cycles of one and two edges."""
    back = 0.0
    for slot in row(problem.outward, source):
        if weight(problem.outward, slot) >= _LEAST_CYCLE_STEP * problem.out_weight[source]:
            node = as_int64(problem.outward.neighbours[slot])
            back += weight(problem.outward, slot) * _direct_hit(problem, source, node)
    return problem.restart / (1 - (1 - problem.restart) * back / problem.out_weight[source])


@inline
def pi_old_bound(problem: Problem, source: int, old: int, pi_self_low: float) -> float:
    """Return at most Π_old,i."""
    if old == ROW_MEAN:
        return max(pi_self_low - problem.restart, 0.0) / (1 - problem.restart)
    return pi_self_low * _direct_hit(problem, source, old)


@inline
def target_reach_bound(problem: Problem, ranges: ValueRanges, source: int) -> float:
    """Return at least η of every target that the source may link to."""
    rules = problem.rules
    if rules.scope == ANYWHERE:
        return ranges.target_reach_high
    high = -np.inf
    for slot in row(rules.pairs, source):
        node = rules.pairs.neighbours[slot]
        if rules.scope != LISTED:
            high = max(high, ranges.scope_reach.rows[node])
        elif rules.target_quota[node] > 0:
            high = max(high, ranges.reach[node] + ranges.max_rise)
    return high


@inline
def end_reach_limits(
    problem: Problem,
    ranges: ValueRanges,
    source: int,
    slot: int,
    old: int,
    target_reach_high: float,
    reach_sum: float,
) -> tuple[float, float]:
    """Return at most η_old and at least η_new, for every move that takes from one slot."""
    reach, error_factor = old_reach(problem, ranges.reach, source, old)
    if problem.operation == DELETE:
        out_weight = problem.out_weight[source]
        rest = mean_of_rest(problem.outward, ranges.reach, source, slot, reach_sum, out_weight)
        target_reach_high = rest + ranges.max_rise
    return reach - error_factor * ranges.max_fall, target_reach_high


@inline
def initial_bound(problem: Problem, ranges: ValueRanges, source: int, harmless: float) -> float:
    """Bound the gain of all of a source's moves, from its own edges alone.

    Not even those are read if σ and η of the source bring the bound under `harmless`.
    """
    slots = movable_slots(problem, source)
    if len(slots) == 0:
        return 0.0
    full_reach = max(1 - ranges.reach[source] + ranges.max_fall, 0.0) / problem.restart
    if full_reach * ranges.pagerank[source] <= harmless:
        return full_reach * ranges.pagerank[source]
    target_reach_high = target_reach_bound(problem, ranges, source)
    pi_self_low = pi_self_bound(problem, source)
    hit_high = hit_bound(problem, source)
    return_high = return_bound(problem, source, hit_high)
    if problem.operation == DELETE:
        hit_high = return_high
    reach_sum = row_sum(problem, ranges.reach, source)
    source_high = ranges.reach[source] + ranges.max_rise
    best = 0.0
    for slot in slots:
        old, probability = old_target_and_probability(problem, source, slot)
        if old == NO_NODE:
            continue
        old_low, new_high = end_reach_limits(
            problem, ranges, source, slot, old, target_reach_high, reach_sum
        )
        if may_exceed(problem.restart, probability, new_high - old_low, best):
            pi_old_low = pi_old_bound(problem, source, old, pi_self_low)
            bound = gain_per_pagerank_bound(
                problem.restart, probability, pi_old_low, return_high, hit_high,
                old_low, new_high, source_high,
            )  # fmt: skip
            best = max(best, bound)
    return min(best, full_reach) * ranges.pagerank[source]


@no_alloc_kernel
def scan_initial_bounds(
    problem: Problem, ranges: ValueRanges, harmless: float, first: int, out: Array
) -> None:
    """Fill `out` with the `initial_bound` of the sources from `first` on."""
    for index in range(len(out)):
        out[index] = initial_bound(problem, ranges, first + index, harmless)
