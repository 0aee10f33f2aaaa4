"""Estimates of σ and η from forests, drawn by the workers of a pool."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from fairwire._cluster import Pool
from fairwire._rank import WorkingGraph
from fairwire._runtime.progress import progress
from fairwire_kernels.jit import Array
from fairwire_kernels.sampling import forests

# Sampled nodes per task: a few seconds of work, and far below what would overflow a count.
_TASK_NODES = 1 << 27
_TASKS_PER_WORKER = 8  # so that a slow worker holds up little
_LEAST_TASK_NODES = 1 << 20  # under this, a round trip costs more than it balances


class Sample(NamedTuple):
    """What a batch of forests says.

    Attributes:
        pagerank: σ′ for the uniform restart vector.
        reach: η′.
        roots: For each forest, the root of each of the nodes asked about.
    """

    pagerank: Array
    reach: Array
    roots: Array


def forest_seeds(seed: int, round_: int, count: int) -> Array:
    """Return a seed for each forest of a round. It does not matter who then draws which."""
    return np.random.SeedSequence([seed, round_]).generate_state(count, np.uint64)


def sample(pool: Pool, working: WorkingGraph, members: Array, seeds: Array, nodes: Array) -> Sample:
    """Broadcast the reweighted graph, have the pool draw the forests, and add up their counts."""
    graph = pool.broadcast(forests.reweight(working.outward, members, working.restart))
    work = len(seeds) * working.nodes
    per_worker = min(max(work // (_LEAST_TASK_NODES * pool.size), 1), _TASKS_PER_WORKER)
    per_worker = max(per_worker, math.ceil(work / (_TASK_NODES * pool.size)))
    parts = np.array_split(seeds, min(per_worker * pool.size, len(seeds)))
    calls = [(graph, part, nodes) for part in parts]
    with progress("Sampling forests", len(seeds)) as advance:
        (rooted, reached), roots = pool.map_reduce(
            forests.sample_root_counts, calls, lambda part: advance(len(part))
        )
    return Sample(rooted / work, reached / len(seeds), np.concatenate(roots))
