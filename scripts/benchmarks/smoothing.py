"""What the forests of `fast` contribute: its gain beside the same smoothing with no forests.

It takes no times, so it may share a machine.
"""

from __future__ import annotations

import logging
from pathlib import Path
from typing import TYPE_CHECKING, Any
from unittest import mock

from benchmarks.bench import Bench, in_child, print_row

if TYPE_CHECKING:
    from fairwire._planning.methods.forest_sampling import Sample
    from fairwire._rank import WorkingGraph
    from fairwire_kernels.jit import Array

_NODES = 100_000
_MOVES = 50
# Each column's options, and whether it draws forests. A given ψ gets 16 sweeps.
_COLUMNS: dict[str, tuple[dict[str, Any], bool]] = {
    "default": ({}, True),
    "its sweeps, no forests": ({}, False),
    "1,000 forests, 16 sweeps": ({"forests": 1000}, True),
    "16 sweeps, no forests": ({"forests": 1000}, False),
    "1,000 forests, unrefined": ({"refine": False}, True),
}


def control(bench: Bench) -> None:
    """Plan on every shape, and on the real graphs if they are given."""
    print_row("graph", "default ψ", *_COLUMNS, header=True)
    stores = in_child("shapes", "write_shapes", round(_NODES * bench.size), bench.work)
    if bench.data is not None:
        stores = in_child("inputs", "ingest_real_graphs", bench.data, bench.work) | stores
    for name, (store, group) in stores.items():
        in_child("smoothing", "print_gains", name, store, group)


def print_gains(name: str, path: Path, group: str) -> None:
    """Print each column's gain, as a part of `exact`'s."""
    import fairwire
    from fairwire._planning.methods import fast, forest_sampling

    logging.getLogger("fairwire").setLevel(logging.ERROR)
    graph = fairwire.read(path)

    def plan(**options: Any) -> fairwire.Plan:
        return fairwire.rewire(graph, group=group, budget=_MOVES, workers=0, **options)

    exact = plan(method="exact")
    period = -(-graph.nodes // 1000)  # the default's, so that every column has as many batches
    plans = []
    for options, draws in _COLUMNS.values():
        with mock.patch.object(fast, "sample", forest_sampling.sample if draws else _no_forests):
            plans.append(plan(resample_every=period, **options))
    best = exact.share_after - exact.share_before
    parts = (f"{(one.share_after - one.share_before) / best:.3%}" for one in plans)
    print_row(name, plans[0].summary["settings"]["forests"], *parts)


def _no_forests(_pool: object, working: WorkingGraph, members: Array, *_: Array) -> Sample:
    """Start as the solver does: σ in proportion to out-weight, and η at the group's size."""
    import numpy as np

    from fairwire._planning.methods.forest_sampling import Sample

    pagerank = working.out_weight / working.out_weight.sum()
    return Sample(pagerank, np.full(working.nodes, members.mean()), np.empty((0, 0), np.int32))
