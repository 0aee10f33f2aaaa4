"""The sides that must each get a set share: the named groups, and everyone else."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fairwire._graph import Graph, group_code, grouping
from fairwire._rank import SHARE_ERROR
from fairwire._runtime.errors import InputError, option
from fairwire_kernels.jit import Array


class Side(NamedTuple):
    """A mask of nodes, and the share that they must get."""

    members: Array
    target: float


def choose_sides(graph: Graph, labels: Sequence[str], targets: Sequence[float]) -> list[Side]:
    """Return a side for each label, and one for any other nodes. No `targets` means parity."""
    masks = [grouping(graph).members(group_code(graph, label)) for label in labels]
    sizes = [np.count_nonzero(mask) for mask in masks]
    rest = ~np.logical_or.reduce(masks)
    if sum(sizes) + np.count_nonzero(rest) > graph.nodes:
        raise InputError(
            "Some nodes are in several of the named groups, whose shares then cannot be set apart.",
            advice="Name groups that do not overlap, or one at a time.",
        )
    targets = targets or [size / graph.nodes for size in sizes]
    sides = [Side(mask, float(target)) for mask, target in zip(masks, targets, strict=True)]
    left = 1 - sum(targets)
    if rest.any() and left > 0:
        return [*sides, Side(rest, left)]
    if not rest.any() and abs(left) <= SHARE_ERROR:
        return sides
    need = "less than 1, as there are other nodes" if rest.any() else "1, as no node is left out"
    raise InputError(
        f"The targets add up to {1 - left:.10g}, but they must add up to {need}.",
        advice=f"Change {option('target')}, or leave it out for parity.",
    )


def project(scores: Array, sides: Sequence[Side]) -> Array:
    """Return the nearest scores that give each side its target: max(score − λ, 0), λ by side."""
    projected = np.empty(len(scores))
    for members, target in sides:
        own = scores[members]
        own -= _level(own, target)
        projected[members] = np.maximum(own, 0, out=own)
    return projected


def _level(scores: Array, target: float) -> float:
    """Find λ by Michelot's method: drop the scores under it, which raises it, until none is."""
    while True:
        level = float(scores.sum() - target) / len(scores)
        above = scores[scores > level]
        if len(above) in (0, len(scores)):  # none, if the target is lost in rounding
            return level
        scores = above
