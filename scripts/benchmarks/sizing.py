"""The time and the bytes of each part of a batch of `fast`, on one actor."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

import fairwire
from benchmarks.bench import print_row
from fairwire._cluster import open_pool
from fairwire._graph.model import grouping
from fairwire._incremental.editor import Editor
from fairwire._pagerank.working_graph import WorkingGraph
from fairwire._planning.methods.forest_sampling import forest_seeds
from fairwire._planning.rules import move_rules
from fairwire._planning.search.source_scan import initial_bounds
from fairwire_kernels.sampling import forests
from fairwire_kernels.search.bounds import ValueRanges
from fairwire_kernels.search.scope import new_scope_reach

_FORESTS = 20


def time_parts(store: Path, kind: str) -> None:
    """Print a row for each part."""
    graph = fairwire.read(store)
    working, members = WorkingGraph(graph, 0.15), grouping(graph).members(1)
    problem = Editor(working, move_rules(working)).problem(
        members[working.to_graph_number], "rewire"
    )
    pagerank, reach = (
        one.values[working.to_graph_number]
        for one in (working.pagerank(), working.group_reach(members))
    )
    snapshot = ValueRanges(
        pagerank.astype(np.float32), reach, 0.005, 0.001, 1.0, new_scope_reach(None, reach, 0)
    )
    prepared, nobody = (
        forests.reweight(working.outward, problem.members, 0.15),
        np.zeros(0, np.int64),
    )
    if kind == "undirected":
        print_row("graph", "part", "seconds", "MB", header=True)

    def report(part: str, step: Callable[[], Any], moved: Any = (), count: int = 1) -> None:
        print_row(kind, part, f"{_seconds(step) / count:.3f}", f"{_bytes(moved) / 1e6:.0f}")

    with open_pool(2) as two, open_pool(1) as one:
        shared, seeds = one.broadcast(prepared), forest_seeds(0, 0, _FORESTS)
        report("reweight", lambda: forests.reweight(working.outward, problem.members, 0.15))
        report("broadcast for sampling", lambda: one.broadcast(prepared), prepared)
        report(
            "one forest",
            lambda: one.map_reduce(forests.sample_root_counts, [(shared, seeds, nobody)], len),
            count=_FORESTS,
        )
        empty = [(shared, seeds[:0], nobody)] * 2
        report(
            "merge two sums and fetch",
            lambda: two.map_reduce(forests.sample_root_counts, empty, len),
            np.empty((2, graph.nodes)),
        )
        report(
            "broadcast for the scan",
            lambda: one.broadcast((problem, snapshot)),
            (problem, snapshot),
        )
        report("scan", lambda: initial_bounds(problem, snapshot))
    rhs = working.reach_rhs(problem.members)
    report("smooth one estimate", lambda: working.reach_system.smooth(rhs, reach, 16))


def _seconds(step: Callable[[], Any]) -> float:
    times = []
    for _ in range(4):
        started = perf_counter()
        step()
        times.append(perf_counter() - started)
    return median(times[1:])  # the first compiles, or maps new memory


def _bytes(value: Any) -> int:
    return sum(map(_bytes, value)) if isinstance(value, tuple) else getattr(value, "nbytes", 0)
