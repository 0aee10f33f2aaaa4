"""How much work goes into an estimate of σ and η: forests first, then sweeps to smooth it."""

from __future__ import annotations

import math
from typing import NamedTuple

from fairwire._options.methods import PAPER_FORESTS

_SWEEPS = 16  # chosen by benchmark, for a gain close to that of `exact`
# A forest costs as much, for each node, as sweeping both vectors over this many nodes and edges.
_FOREST_COST = 10  # by benchmark, on the generated graph of 3.2 million nodes
_SAMPLED_NODES_PER_MOVE = 1_000_000  # a batch that was asked for costs about this much


class SamplingEffort(NamedTuple):
    """The work of one batch.

    Attributes:
        forests: How many are drawn (ψ).
        sweeps: How many smooth each estimate.
        period: The moves that the batch serves.
        worth: The ψ whose accuracy it has. Batches and checkpoints are spaced by this.
    """

    forests: int
    sweeps: int
    period: int
    worth: int


def stated_effort(forests: int, nodes: int, *, refine: bool) -> SamplingEffort:
    """Return the effort for a given ψ."""
    if not refine:
        return SamplingEffort(forests, 0, 1, forests)
    period = math.ceil(nodes * forests / _SAMPLED_NODES_PER_MOVE)
    return SamplingEffort(forests, _SWEEPS, period, forests)


def least_effort(nodes: int, edges: int, restart: float) -> SamplingEffort:
    """Return the cheapest effort whose error bound is that of the paper's ψ, refined.

    The bound is proportional to (1 − α)^sweeps / √ψ. One more forest takes 1 / 2ψ off its
    logarithm, and one more sweep a fixed amount, so forests are drawn only while they take off
    more for their cost. Sweeps make up for the rest.
    """
    sweep_decay = -math.log1p(-restart)
    forests_per_sweep = (nodes + edges) / (_FOREST_COST * nodes)
    forests = math.ceil(min(forests_per_sweep / (2 * sweep_decay), PAPER_FORESTS))
    more_sweeps = math.ceil(math.log(PAPER_FORESTS / forests) / (2 * sweep_decay))
    paper = stated_effort(PAPER_FORESTS, nodes, refine=True)
    return paper._replace(forests=forests, sweeps=paper.sweeps + more_sweeps)
