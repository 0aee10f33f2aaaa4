"""The bounds on each node's PageRank: what they leave room for, and which moves break them.

A node's PageRank is its restart term plus its inflow. So the node that is furthest out of bounds
has an edge into it whose probability a move has changed, and withdrawing such moves always helps.
"""

from __future__ import annotations

import math

import numpy as np

from fairwire._planning.batch.draft import NODE_ERROR, Draft
from fairwire._planning.rows import scan_rows
from fairwire_kernels.batch.impact import find_worst_neighbours
from fairwire_kernels.jit import Array
from fairwire_kernels.structures.adjacency import Adjacency

_SAFETY = 10 * NODE_ERROR  # the bounds are kept by this much more than the solver needs
_MOST_STRIKES = 40


class Bounds:
    """Each node's σ must end within `max_lift` and `max_loss` of its σ in `before`.

    Attributes:
        strikes: How often each node has been out of bounds. The estimate of a move's impact
            has then been too low there, so each strike halves its allowance.
    """

    def __init__(self, before: Array, max_lift: float, max_loss: float) -> None:
        self.before = before
        self._rise = max_lift - 1 - min(_SAFETY * max_lift, (max_lift - 1) / 2)
        if math.isinf(max_lift):
            self._rise = math.inf
        self._fall = math.inf if max_loss == 1 else max_loss - min(_SAFETY, max_loss / 2)
        self.strikes = np.zeros(len(before), np.int8)

    def allowances(self, pagerank: Array, margin: float, trust: float) -> tuple[Array, Array]:
        """Return the flow that each node can take on, and that it can do without.

        `margin` is the part of each bound that is left to later moves elsewhere, and `trust` the
        part of the distance to it that one batch may use.
        """
        room, surplus = self._distances(pagerank, margin)
        struck = np.flatnonzero(self.strikes)
        for allowance in (room, surplus):
            allowance *= trust
            allowance[struck] *= 0.5 ** self.strikes[struck]
        return room, surplus

    def are_kept(self, draft: Draft) -> bool:
        """Tell whether every node was within bounds at the draft's last solve."""
        if len(draft.moves) == 0:  # what seems to break a very tight bound is the solver's error
            return True
        ratios = draft.pagerank / self.before
        return bool(ratios.max() <= 1 + self._rise and ratios.min() >= 1 - self._fall)

    def blame(self, draft: Draft, gains: Array, margin: float) -> Array:
        """Tell which moves to withdraw to bring the nodes back inside the margin.

        That includes the nodes which are about to break a bound, as each would cost another round.
        The moves that gain least for the flow that they shift go first. A kept move was reviewed
        already, so it goes last, and only to mend a bound that is broken.
        """
        is_kept = draft.is_kept()
        nodes = np.flatnonzero(np.minimum(*self._distances(draft.pagerank, margin / 3)) < 0)
        self.strikes[nodes] = np.minimum(self.strikes[nodes] + 1, _MOST_STRIKES)
        room, surplus = self._distances(draft.pagerank, margin, nodes)
        excess = np.zeros(len(self.before))  # positive above the bounds, negative below
        excess[nodes] = np.where(room < 0, -room, surplus)
        moves, at, flows = _harmful_flows(draft, excess)

        order = np.lexsort((gains[moves] / flows, is_kept[moves], at))
        moves, at, flows = moves[order], at[order], flows[order]
        earlier = np.cumsum(flows) - flows
        earlier -= earlier[np.searchsorted(at, at)]
        beyond_bound = -np.minimum(*self._distances(draft.pagerank, 0.0, at))
        to_remove = np.where(is_kept[moves], beyond_bound, np.abs(excess[at]))
        blamed = np.zeros(len(gains), bool)
        blamed[moves[earlier < to_remove]] = True
        if not blamed.any():  # a sink that got an edge has stopped jumping to every node
            blamed[np.lexsort((gains, is_kept))[: len(gains) // 10 + 1]] = True
        return blamed

    def can_do_without(self, draft: Draft) -> Array:
        """Tell for each move whether its ends would stay well within bounds without it."""
        room, surplus = self._distances(draft.pagerank, 0.0, draft.changes.neighbour)
        flows = _flows(draft)
        allowed = np.where(flows < 0, room, surplus)
        is_risky = np.abs(flows) > allowed / 2  # as part of a flow comes back
        return np.bincount(draft.changes.move, is_risky, len(draft.moves)) == 0

    def _distances(
        self, pagerank: Array, margin: float, nodes: Array | slice = slice(None)
    ) -> tuple[Array, Array]:
        room = self.before[nodes] * (1 + self._rise * (1 - margin))
        room -= pagerank[nodes]
        surplus = self.before[nodes] * (self._fall * (1 - margin) - 1)
        surplus += pagerank[nodes]
        return room, surplus


def _flows(draft: Draft) -> Array:
    """Return the flow that each of the draft's edge changes brings to its neighbour, or takes."""
    changes = draft.changes
    return draft.per_weight()[changes.node] * changes.weight * (1 - draft.working.restart)


def _harmful_flows(draft: Draft, excess: Array) -> tuple[Array, Array, Array]:
    """Return a move, a node and a flow wherever a move pushes a node further out of bounds."""
    changes = draft.changes
    flows = _flows(draft)
    direct = flows * np.sign(excess[changes.neighbour]) > 0
    parts = [(changes.move[direct], changes.neighbour[direct], np.abs(flows[direct]))]
    if changes.rescales.any():
        # An added edge draws flow from the rest of its row, and a removed one gives flow to it.
        for sign in (1, -1):
            harms = changes.rescales & (sign * flows < 0)
            worst, probability = _worst_neighbours(draft, changes.node[harms], sign * excess)
            harms &= probability[changes.node] > 0
            rows = changes.node[harms]
            parts.append(
                (changes.move[harms], worst[rows], np.abs(flows[harms]) * probability[rows])
            )
    moves, nodes, amounts = map(np.concatenate, zip(*parts, strict=True))
    return moves, nodes, amounts


def _worst_neighbours(draft: Draft, nodes: Array, excess: Array) -> tuple[Array, Array]:
    """For the rows of `nodes`, return the neighbour whose excess each bears on most, and its p."""
    working = draft.working
    worst = np.zeros(len(excess), np.int64)
    probability = np.zeros(len(excess))
    if excess.max() > 0:
        for sources, *found in scan_rows(working, nodes, _worst_in, working.out_weight, excess):
            worst[sources], probability[sources] = found
    return worst, probability


def _worst_in(
    rows: Adjacency, sources: Array, out_weight: Array, excess: Array
) -> tuple[Array, Array, Array]:
    worst = np.zeros(len(sources), np.int64)
    probability = np.zeros(len(sources))
    find_worst_neighbours(rows, out_weight[sources], excess, worst, probability)
    return sources, worst, probability
