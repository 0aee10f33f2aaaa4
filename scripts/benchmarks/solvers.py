"""Time one PageRank solve in each library, without loading or converting the graph."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

import igraph
import networkit
import numpy as np
from scipy import sparse

import fairwire
from fairwire._formats.plan import ENDS
from fairwire._graph import edge_sources
from fairwire._rank.working_graph import WorkingGraph

_RESTART, _ERROR = 0.15, 1e-9
Solve = Callable[[], Any]


def time_solvers(store: Path, names: list[str]) -> dict[str, tuple[float, float]]:
    """Return each library's seconds, and its L1 distance from the first one's answer."""
    graph = fairwire.read(store)
    results, reference = {}, None
    for name in names:
        solve = _SOLVERS[name](graph)
        started = perf_counter()
        answer = solve()
        seconds = perf_counter() - started
        reference = np.asarray(answer) if reference is None else reference
        results[name] = seconds, float(np.abs(np.asarray(answer) - reference).sum())
    return results


def _igraph(graph: fairwire.Graph) -> Solve:
    edges = np.column_stack([edge_sources(graph), graph.targets])
    theirs = igraph.Graph(n=graph.nodes, edges=edges, directed=True)
    weights = None if graph.weights is None else graph.weights.tolist()
    return lambda: theirs.pagerank(damping=1 - _RESTART, weights=weights, implementation="prpack")


def _networkit(graph: fairwire.Graph) -> Solve:
    ends = edge_sources(graph).astype(np.uint64), graph.targets.astype(np.uint64)
    weights = np.ones(graph.edges) if graph.weights is None else graph.weights
    theirs = networkit.GraphFromCoo((weights, ends), graph.nodes, graph.weighted, True)
    centrality = networkit.centrality
    ranking = centrality.PageRank(
        theirs,
        damp=1 - _RESTART,
        tol=_ERROR * _RESTART,
        distributeSinks=centrality.SinkHandling.DistributeSinks,
    )
    ranking.norm = centrality.Norm.L1_NORM
    return lambda: ranking.run().scores()


def _scipy(graph: fairwire.Graph) -> Solve:
    return _power_iteration(graph.to_scipy())


def _power_iteration(matrix: sparse.csr_array) -> Solve:
    nodes = matrix.shape[0]
    total = matrix.sum(axis=1)
    steps = (sparse.diags_array(1 / np.where(total > 0, total, 1)) @ matrix).T.tocsr()

    def solve() -> Any:
        pagerank, change = np.full(nodes, 1 / nodes), 1.0
        while change * (1 - _RESTART) / _RESTART > _ERROR:
            following = (1 - _RESTART) * (steps @ pagerank)
            following += (1 - following.sum()) / nodes
            pagerank, change = following, np.abs(following - pagerank).sum()
        return pagerank

    return solve


def _fairwire(graph: fairwire.Graph) -> Solve:
    working = WorkingGraph(graph, _RESTART)
    working.pagerank(error=0.1)  # loads the compiled kernels; the timed solve starts afresh
    return lambda: working.pagerank(_ERROR).values


_SOLVERS = {"igraph": _igraph, "NetworKit": _networkit, "SciPy": _scipy, "fairwire": _fairwire}


def share_errors(store: Path, folder: Path) -> list[tuple[int, float, float]]:
    """Return some steps of a plan, each with a fresh solve's share and the plan's error."""
    graph, moves = fairwire.read(store), fairwire.Plan.load(folder).moves
    ends = moves.select("source", "old_target", "new_target").to_numpy().astype(np.int64)
    members = (graph.labels["group"] == "minority").to_numpy()
    found = []
    for step in (np.linspace(0.2, 1, 5) * len(ends) - 1).astype(int).tolist():
        sources, old, new = ends[:step].T  # ids are the node numbers
        rows = np.concatenate([edge_sources(graph), sources, sources])
        values = np.repeat([1.0, -1.0, 1.0], [graph.edges, step, step])
        cells = rows, np.concatenate([graph.targets, old, new])
        matrix = sparse.csr_array((values, cells), shape=(graph.nodes, graph.nodes))
        degrees, reach = matrix.sum(axis=1), members.astype(float)
        for _ in range(180):
            stepped = np.where(degrees > 0, matrix @ reach / np.maximum(degrees, 1), reach.mean())
            reach = 0.15 * members + 0.85 * stepped
        found.append((step, reach.mean(), abs(reach.mean() - moves["share_after"][step - 1])))
    return found


def check_plan(store: Path, folder: Path) -> tuple[float, float, float]:
    """Return the error of a rewiring plan's last share, its highest lift and its highest loss."""
    graph = fairwire.read(store)
    plan = fairwire.Plan.load(folder)
    matrix = graph.to_scipy()
    sources, old, new = plan.moves.select(ENDS).to_numpy().astype(np.int32).T  # ids are numbers
    weights = matrix[sources, old]
    cells = np.tile(sources, 2), np.concatenate([old, new])
    change = sparse.csr_array((np.concatenate([-weights, weights]), cells), matrix.shape)
    if plan.summary["settings"]["both_directions"]:
        change += change.T
    before, after = _power_iteration(matrix)(), _power_iteration(matrix + change)()
    share = after[(graph.labels["group"] == "minority").to_numpy()].sum()
    ratios = after / before
    return abs(share - plan.share_after), ratios.max(), 1 - ratios.min()
