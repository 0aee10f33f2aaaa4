"""The moves open to one node, as the baselines count, draw and score them."""

from __future__ import annotations

import sys

import numpy as np

from fairwire._rank import WorkingGraph
from fairwire._rank.incremental import Editor
from fairwire_kernels.jit import Array
from fairwire_kernels.linear import local_estimates
from fairwire_kernels.search.moves import count_legal_targets

_LEAST_ERROR = 1e-13  # about what doubles can reach


def legal_target_counts(working: WorkingGraph, first: int, count: int) -> Array:
    """Return the number of legal new targets of `count` nodes in a row."""
    found = np.empty(count, np.int64)
    count_legal_targets(working.outward, first, found)
    return found


def nth_free(position: int, taken: Array) -> int:
    """Return the whole number at `position` among those that are not in the ascending `taken`."""
    free_below = taken.astype(np.int64) - np.arange(len(taken))
    return position + int(np.searchsorted(free_below, position, side="right"))


def reverse_column(
    editor: Editor, source: int, probability: float, tolerance: float
) -> tuple[Array, Array]:
    """Return the nodes whose walks reach `source`, and its column of Π at those nodes.

    The column is good enough to give τ within a relative `tolerance` for every rewiring of an
    edge that is taken with at most this `probability`.
    """
    working = editor.working
    buffer = editor.column
    restart = working.restart
    moved = (1 - restart) * probability
    least_tau = restart * (1 - (1 - restart) * moved / (restart + moved))
    error = max(tolerance * least_tau / max(moved, tolerance), _LEAST_ERROR)
    size, _, jumped = local_estimates.reverse_push_column(
        working.inward, working.reach_system.terms, buffer, source, error, sys.maxsize
    )
    nodes = buffer.support[:size].copy()
    values = buffer.values[nodes]
    local_estimates.clear_column(working.inward, buffer, size, jumped)
    return nodes, values


def gain_per_pagerank(
    restart: float, probability: Array | float, reach_rise: Array, pi_difference: Array
) -> Array:
    """Return the gain of rewirings over σ of their source, which they share.

    `reach_rise` is η_new − η_old and `pi_difference` is Π_old,source − Π_new,source.
    """
    moved = (1 - restart) * probability
    return moved * reach_rise / (restart + moved * pi_difference)


def generator(editor: Editor, seed: int) -> np.random.Generator:
    """Return the random numbers to use until the next checkpoint."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(len(editor.made),)))
