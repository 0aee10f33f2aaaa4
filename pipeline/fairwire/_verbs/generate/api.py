"""The verb `generate`: check the arguments, draw the network and store it."""

from __future__ import annotations

import numpy as np
import polars as pl

from fairwire._formats.store import check_store_writable, write_ranges, write_store
from fairwire._graph import Graph, build_graph, split_keys
from fairwire._options import verbs
from fairwire._runtime import costs, memory
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import StrPath
from fairwire._runtime.options import takes
from fairwire._runtime.scratch import require_disk
from fairwire._verbs.generate.model import MINORITY, Model, draw_weights, populate
from fairwire._verbs.generate.streaming import scratch_bytes, stream_edges

# Above this fraction of all possible edges, redrawing repeats costs more than ranking every pair.
_DENSE = 0.1


@takes(verbs.GENERATE)
def generate(
    size: int,
    edges: int,
    *,
    seed: int = 0,
    minority: float = 0.3,
    homophily: float = 0.6,
    undirected: bool = False,
    sinks: float = 0.0,
    weighted: bool = False,
    out: StrPath | None = None,
    max_memory: str | int | None = None,
) -> Graph:
    """Generate a heavy-tailed, homophilous network whose minority gets too little PageRank.

    The label column "group" holds "minority" and "majority". Ids are 0 to `size` - 1 and say
    nothing about a node. There are no self-loops, and no isolated nodes given `size` edges (or
    pairs, if undirected).

    Example:
        >>> generate(1000, 8000, seed=1)
        Graph(nodes=1_000, edges=8_000, weighted=False, labels=['group'])
    """
    edges_per_pair = 2 if undirected else 1
    if edges < edges_per_pair:
        raise InputError(
            f"{option('edges')} is 1, and a pair counts two.", advice="Give 2 or more."
        )
    if sinks and undirected:
        raise InputError(
            "An undirected graph has no sinks.",
            advice=f"Leave out {option('sinks')} or {option('undirected')}.",
        )
    pairs = edges // edges_per_pair
    sink_count = min(round(sinks * size), size - 1)
    possible = (size - sink_count) * (size - 1) // edges_per_pair
    if pairs > possible:
        of_them = f", {sink_count:,} of them sinks," if sink_count else ""
        raise InputError(
            f"{option('edges')} {edges:,} is too many: {size:,} nodes{of_them} have room for "
            f"{possible * edges_per_pair:,}.",
            advice=f"Lower it or raise {option('size')}.",
        )
    dense = pairs > _DENSE * possible
    what = f"Generating {size:,} nodes and {edges:,} edges"
    need = costs.GENERATE.need(what, costs.Size(size, edges, weighted))
    with memory.memory_limit(max_memory):
        streamed = False
        if dense:  # it ranks every pair of nodes at once
            pair_bytes = costs.GENERATE_DENSE.edge * (size - sink_count) * size
            memory.require_memory(need.whole + pair_bytes, what)
        elif out is None:
            memory.require_memory(need.whole, f"{what} without a store")
        elif streamed := not memory.choose_whole(need):
            require_disk(scratch_bytes(pairs, undirected=undirected, weighted=weighted), what)
        if out is not None:
            check_store_writable(out)

        rng = np.random.default_rng(seed)
        minority_size = max(1, round(minority * size))
        model = populate(rng, size, minority_size, sink_count, homophily, undirected)
        if streamed and out is not None:
            ranges = stream_edges(model, size, pairs, weighted=weighted)
            return write_ranges(*_nodes(model, size), ranges, weighted=weighted, out=out)
        fill = model.fill_dense if dense else model.fill_sparse
        sources, targets = split_keys(fill(model.first_edges(pairs), pairs))
        weights = draw_weights(rng, pairs) if weighted else None
        graph = build_graph(*_nodes(model, size), sources, targets, weights, undirected=undirected)
        if out is not None:
            write_store(graph, out)
        return graph


def _nodes(model: Model, size: int) -> tuple[pl.Series, pl.DataFrame]:
    """The ids and the labels."""
    codes = np.zeros(size, np.uint8)
    codes[model.members[MINORITY]] = MINORITY
    labels = pl.DataFrame({"group": pl.Series(["majority", "minority"]).gather(codes)})
    return pl.int_range(size, eager=True).cast(pl.String), labels
