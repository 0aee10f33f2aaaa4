"""The fair walks. Each method's scores are the fixed point of one. Nodes have working numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from fairwire._rank import Links
from fairwire._verbs.rerank.sides import Side, project
from fairwire_kernels.jit import Array


class Walk(Protocol):
    """A step that keeps each side at its target, and is linear, at least piece by piece."""

    is_linear: bool

    def step(self, scores: Array) -> Array:
        """Return the scores one step on."""

    def derivative(self, change: Array) -> Array:
        """Return what a small change of its scores would have done to the latest `step`."""


class ProjectedWalk:
    """FairRARI: a step of PageRank, and then the projection."""

    is_linear = False

    def __init__(self, links: Links, sides: Sequence[Side]) -> None:
        self._links = links
        self._sides = sides
        self._positive = [side.members for side in sides]

    def step(self, scores: Array) -> Array:
        stepped = self._follow_links(scores)
        stepped += self._links.restart / self._links.nodes
        stepped = project(stepped, self._sides)
        self._positive = [side.members & (stepped > 0) for side in self._sides]
        return stepped

    def derivative(self, change: Array) -> Array:
        followed = self._follow_links(change)
        centred = np.zeros(len(change))
        for positive in self._positive:  # λ takes up their mean, and the others stay at zero
            mean = _dot(followed, positive) / max(int(np.count_nonzero(positive)), 1)
            centred += (followed - mean) * positive
        return centred

    def _follow_links(self, scores: Array) -> Array:
        links = self._links
        followed = links.pagerank_system.multiply(scores / links.out_weight)
        followed += _dot(scores, links.sinks) / links.nodes
        followed *= 1 - links.restart
        return followed


class LocalWalk:
    """Every node gives each side its target: along its own links as far as it can.

    Args:
        keeps_ratios: Whether all of a node's links are scaled alike. Otherwise those into each side
            carry that side's whole target.
        spread: What a node still owes a side goes to its members in proportion to this.
    """

    is_linear = True

    def __init__(
        self, links: Links, sides: Sequence[Side], *, keeps_ratios: bool, spread: Array
    ) -> None:
        self._links = links
        weights = [links.reach_system.multiply(side.members * 1.0) for side in sides]
        with np.errstate(divide="ignore", over="ignore"):
            scales = [side.target / weight for side, weight in zip(sides, weights, strict=True)]
        # For each product with the edges: each source's factor, and the targets that it is for.
        self._passes: list[tuple[Array, Array | bool]]
        if keeps_ratios:
            scales = [_finite(np.minimum.reduce(scales))] * len(sides)
            self._passes = [(scales[0], True)]
        else:
            scales = list(map(_finite, scales))
            self._passes = [
                (scale, side.members) for scale, side in zip(scales, sides, strict=True)
            ]
        self._jumps = [
            (side.target - scale * weight, _spread_over(side.members, spread))
            for side, scale, weight in zip(sides, scales, weights, strict=True)
        ]
        self._restarts = sum(
            members * (links.restart * target / np.count_nonzero(members))
            for members, target in sides
        )

    def step(self, scores: Array) -> Array:
        stepped = self.derivative(scores)
        stepped += self._restarts
        return stepped

    def derivative(self, change: Array) -> Array:
        followed = np.zeros(len(change))
        for scale, reached in self._passes:
            followed += self._links.pagerank_system.multiply(change * scale) * reached
        for owed, spread in self._jumps:
            followed += _dot(change, owed) * spread
        followed *= 1 - self._links.restart
        return followed


def _dot(left: Array, right: Array) -> float:
    """Unlike BLAS, this has the same bits for any number of threads."""
    return float(np.einsum("i,i", left, right, dtype=np.float64))


def _finite(scale: Array) -> Array:
    return np.where(np.isfinite(scale), scale, 0.0)


def _spread_over(members: Array, spread: Array) -> Array:
    shares: Array = members * spread
    shares /= shares.sum()
    return shares
