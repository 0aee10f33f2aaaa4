"""Compile the kernels into numba's cache, by running each verb on a small graph.

Otherwise several test processes would compile the same kernel at once. The two halves of the work
share only the solver's kernels, and run side by side.
"""

from __future__ import annotations

import logging
import tempfile
from concurrent.futures import ProcessPoolExecutor
from itertools import permutations
from pathlib import Path
from typing import Any
from unittest.mock import patch

import polars as pl

import fairwire
from fairwire._runtime import memory

GROUP = "minority"


def rewire(graph: fairwire.Graph | Path, method: str, **options: Any) -> fairwire.Plan:
    """Plan a few moves, without Ray."""
    return fairwire.rewire(graph, group=GROUP, budget=8, method=method, workers=0, **options)


def plan_move_by_move() -> None:
    """Compile the solver, the searches for one move, the forests and the baselines."""
    graph = fairwire.generate(200, 1000, sinks=0.1, weighted=True)
    nearby = fairwire.Constraints(candidates=list(permutations(graph.ids[:30], 2)), within_hops=2)
    rewire(graph, "exact")
    rewire(graph, "exact", constraints=nearby)
    rewire(graph, "fast", forests=20)
    rewire(graph, "fast", forests=20, refine=False)
    rewire(graph, "fast", forests=20, source=graph.ids[0])
    for method in "mfrec", "random", "repbublik":
        rewire(graph, method)


def run_the_rest() -> None:
    """Compile reading, partitions, batches and the other repairs. The solver is needed late."""
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "store")
        graph = fairwire.generate(200, 1000, undirected=True, weighted=True, out=store)
        edges = graph.edge_frame().with_columns(pl.col("source", "target") + "th")  # ids of text
        nodes = graph.node_frame().with_columns(pl.col("id") + "th")
        fairwire.read(edges, nodes=nodes)
        with patch.object(memory, "fits", return_value=False):
            fairwire.audit(store, workers=0)
            rewire(store, "batch", both_directions=True)
    plan = rewire(graph, "batch", both_directions=True)
    fairwire.apply(graph, plan, dry_run=True)
    rewire(graph, "batch", keep=rewire(graph, "batch"))
    fairwire.rewire(graph, group=GROUP, until="parity", max_lift=1.1, max_loss=0.05)
    fairwire.reweight(graph, group=GROUP)
    fairwire.rerank(graph, group=GROUP)
    large = fairwire.generate(70_000, 340_000)  # is renumbered, and swept on several threads
    rewire(large, "batch")


def main() -> None:
    """Run both halves."""
    with ProcessPoolExecutor(2, initializer=logging.disable) as pool:
        for half in [pool.submit(plan_move_by_move), pool.submit(run_the_rest)]:
            half.result()


if __name__ == "__main__":
    main()
