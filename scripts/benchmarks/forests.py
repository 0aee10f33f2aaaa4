"""The forest kernel beside Algorithm 2 as written, and one actor beside two."""

from __future__ import annotations

import os
from pathlib import Path
from statistics import median
from time import perf_counter

import numpy as np
import psutil

import fairwire
from benchmarks import literal
from benchmarks.bench import print_row
from fairwire._cluster import Pool, open_pool
from fairwire._graph.model import grouping
from fairwire._planning.methods.forest_sampling import forest_seeds, sample
from fairwire._rank.working_graph import WorkingGraph
from fairwire_kernels.jit import Array
from fairwire_kernels.sampling import forests

_RESTART = 0.15
_NO_NODES = np.zeros(0, np.int64)


def time_kernel(store: Path, kind: str) -> None:
    """Time a forest and its counts on one core, in alternate runs. Algorithm 2 gets no weights."""
    graph, working, members = _load(store)
    prepared = forests.reweight(working.outward, members[working.to_graph_number], _RESTART)
    counts = np.zeros((2, graph.nodes), np.uint32)
    ours, theirs = [], []
    for turn in range(6):
        started = perf_counter()
        forests.sample_root_counts(prepared, forest_seeds(turn, 0, 10), _NO_NODES)
        ours.append((perf_counter() - started) / 10)
        started = perf_counter()
        roots = literal.random_forest(graph.offsets, graph.targets, _RESTART)
        literal.count_roots(roots, members, *counts)
        theirs.append(perf_counter() - started)
    kernel, written = median(ours[1:]), median(theirs[1:])  # the first turn compiles
    if kind == "undirected":
        print_row("graph", "Algorithm 2, ms", "kernel, ms", "ratio", header=True)
    print_row(kind, f"{1000 * written:.0f}", f"{1000 * kernel:.0f}", f"{written / kernel:.1f}")


def time_actors(store: Path) -> None:
    """Time a batch, broadcast and reduction included, and watch the actors' private memory."""
    _, working, members = _load(store)
    members = members[working.to_graph_number]

    def seconds(pool: Pool, count: int) -> float:
        started = perf_counter()
        sample(pool, working, members, forest_seeds(0, 0, count), _NO_NODES)
        return perf_counter() - started

    with open_pool(2) as two, open_pool(1) as one:
        seconds(two, 16)
        pairs = [(seconds(one, 160), seconds(two, 160)) for _ in range(3)]
        alone, together = map(median, zip(*pairs, strict=True))
        print()
        print_row("forests", "one actor, s", "two actors, s", "ratio", header=True)
        print_row(160, f"{alone:.1f}", f"{together:.1f}", f"{alone / together:.2f}")
        print()
        print_row("forests in a task", "private MB of its actor", "graph copied", header=True)
        shared = two.broadcast(forests.reweight(working.outward, members, _RESTART))
        for count in (4, 128):
            ((megabytes, copied),) = one.map(_memory_of_a_task, [(shared, count)])
            print_row(count, f"{megabytes:.0f}", copied)


def _memory_of_a_task(graph: forests.Reweighted, count: int) -> tuple[float, bool]:
    """Return the actor's memory that no file backs, and whether the edges lie in that memory."""
    held = forests.sample_root_counts(graph, forest_seeds(0, 0, count), _NO_NODES)
    memory, address = psutil.Process().memory_info(), graph.neighbours.ctypes.data
    del held
    for line in Path(f"/proc/{os.getpid()}/maps").read_text().splitlines():
        span, permissions = line.split()[:2]
        low, high = (int(end, 16) for end in span.split("-"))
        if low <= address < high:
            return (memory.rss - memory.shared) / 1e6, not permissions.endswith("s")
    raise RuntimeError("The graph is in no mapping.")


def _load(store: Path) -> tuple[fairwire.Graph, WorkingGraph, Array]:
    graph = fairwire.read(store)
    return graph, WorkingGraph(graph, _RESTART), grouping(graph).members(1)
