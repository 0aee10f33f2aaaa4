"""The graph under a set of moves, with its σ and η. Each solve starts from the last."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from fairwire._planning.edge_changes import edge_changes
from fairwire._planning.gains import GainSplit
from fairwire._rank import SHARE_ERROR, Links
from fairwire._rank.incremental import Group
from fairwire_kernels.jit import Array

# An error of a share or of η for a last look.
FINE_ERROR = 1e-7
# After `solve_precisely`, no node's σ is off by more than this part of itself.
NODE_ERROR = 1e-6
_KEPT = 0  # the round of a move that an earlier plan made


class Draft:
    """A plan in the making. `given` is the graph without its moves, and `pagerank` is σ there.

    Attributes:
        working: The graph with the moves.
        pagerank: σ as of the last solve, which may be before the moves last changed.
    """

    def __init__(self, given: Links, pagerank: Array, moves: Array, both_directions: bool) -> None:
        self.given = given
        self.pagerank = pagerank
        self.both_directions = both_directions
        self._reach: dict[int, Array] = {}
        self.replace_moves(moves)

    def replace_moves(self, moves: Array) -> None:
        """Make these moves on the given graph, instead of those so far."""
        self.moves = moves
        self._precise: Array | None = None  # σ of these moves, once it is solved precisely
        self.changes = changes = edge_changes(self.given, moves, self.both_directions)
        self.working = self.given  # frees the last copy before the next is made
        if len(moves):
            self.working = self.given.with_changes(changes.node, changes.neighbour, changes.weight)

    def reorder(self, order: Array) -> None:
        """Put the moves in another order, which changes neither the graph nor its solves."""
        self.moves = self.moves[order]
        self.changes = edge_changes(self.given, self.moves, self.both_directions)

    def is_kept(self) -> Array:
        """Tell for each move whether an earlier plan made it."""
        return np.equal(self.moves["round"], _KEPT)

    def release(self) -> None:
        """Free all but the moves and σ."""
        self.working = self.given
        self._reach.clear()

    def forget(self, pagerank: Array) -> None:
        """Have the next solves start from this σ, and from no η."""
        self.pagerank = pagerank
        self._reach.clear()

    def solve(self, error: float, node_error: float) -> None:
        """Solve for σ, so that every share is within `error`, and each σ about `node_error`."""
        self._solve(error, None, node_error)

    def solve_precisely(self) -> None:
        """Solve for σ so closely that its shares can be reported and its bounds vouched for."""
        # A residual within a part of the restart term puts every σ within that part of itself.
        if self.pagerank is not self._precise:
            nodes = self.working.nodes
            self._solve(SHARE_ERROR, np.broadcast_to(1 / nodes, nodes), NODE_ERROR)
            self._precise = self.pagerank

    def try_moves(self, moves: Array, accepts: Callable[[Draft], bool]) -> bool:
        """Change to these moves if they are accepted after a precise solve; tell whether so."""
        earlier = self.moves, self.pagerank, self._precise
        self.replace_moves(moves)
        self.solve_precisely()
        if accepts(self):
            return True
        self.replace_moves(earlier[0])
        self.pagerank, self._precise = earlier[1:]
        return False

    def shares(self, groups: list[Group]) -> Array:
        """Return each group's share."""
        return np.array([self.pagerank.sum(where=group.members) for group in groups])

    def reach(self, key: int, reward: Array, error: float) -> Array:
        """Solve for Π · `reward`, which for a group is η, in the array last used for `key`."""
        working = self.working
        if key not in self._reach:
            self._reach[key] = np.full(working.nodes, reward.mean())
        reach = self._reach[key]
        working.solve_reach(reach, reward, error)
        return reach

    def per_weight(self) -> Array:
        """Return σ / out-weight."""
        return self.pagerank / self.working.out_weight

    def gains(self, reach: Array) -> Array:
        """Return what the plan would lose without each move, to first order."""
        split = GainSplit(self.changes, len(self.moves), self.working, [reach])
        return split.gains(self.per_weight())[0]

    def _solve(self, error: float, node_scale: Array | None, node_error: float) -> None:
        """Each node's error is measured against `node_scale`, or else against its last σ."""
        self.pagerank = self.pagerank.copy()  # the last σ may be held elsewhere
        scale = self.pagerank if node_scale is None else node_scale
        self.working.solve_pagerank(self.pagerank, error, node_error=node_error, node_scale=scale)
