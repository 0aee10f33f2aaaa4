"""An oracle that shares no formula with the planner: it tries each move and solves again."""

from collections import Counter

import numpy as np
import polars as pl
from hypothesis import strategies as st

import fairwire


def graph_of(matrix, labels, weighted=True):
    """A graph with ids "0", "1", ..., which are then its node numbers too."""
    sources, targets = np.nonzero(matrix)
    edges = pl.DataFrame({"source": sources, "target": targets, "weight": matrix[sources, targets]})
    nodes = pl.DataFrame({"id": range(len(matrix)), "group": list(labels)})
    return fairwire.read(edges, nodes=nodes, weight_col="weight" if weighted else None)


def random_graph(seed, nodes=None, groups="ab"):
    """Small, with sinks and self-loops; half of them weighted, and some undirected."""
    rng = np.random.default_rng(seed)
    nodes = nodes or int(rng.integers(4, 11))
    linked = rng.random((nodes, nodes)) < rng.uniform(1.2, 3.5) / nodes
    if rng.random() < 0.3:
        linked |= linked.T
    linked[rng.random(nodes) < 0.15] = False
    linked[0, 1] = True
    weighted = rng.random() < 0.5
    matrix = linked * (rng.lognormal(0, 1.5, linked.shape) if weighted else 1.0)
    labels = rng.permutation([*groups, *rng.choice(list(groups), nodes - len(groups))])
    return graph_of(matrix, labels, weighted)


seeds = st.integers(0, 2**32)


class Brute:
    def __init__(self, graph, group="a", *, restart=0.15, source=None, limits=None):
        self.matrix = np.zeros((graph.nodes, graph.nodes))
        sources = np.repeat(np.arange(graph.nodes), np.diff(graph.offsets))
        self.matrix[sources, graph.targets] = 1 if graph.weights is None else graph.weights
        self.original = self.matrix > 0
        self.number = {id_: node for node, id_ in enumerate(graph.ids)}
        self.labels = graph.labels.to_series().to_numpy()
        self.group, self.restart, self.limits = group, restart, limits or {}
        self.source = None if source is None else self.number[source]
        self.sent, self.received = Counter(), Counter()

    def pi(self, matrix=None):
        matrix = self.matrix if matrix is None else matrix
        steps = np.where(matrix.any(axis=1, keepdims=True), matrix, 1.0)
        steps = steps / steps.sum(axis=1, keepdims=True)
        return self.restart * np.linalg.inv(np.eye(len(steps)) - (1 - self.restart) * steps)

    def organic(self, matrix=None):
        members = self.labels == self.group
        return (self.pi(matrix) @ members - self.restart * members) / (1 - self.restart)

    def share(self, matrix=None):
        if self.source is not None:
            return self.organic(matrix)[self.source]
        return (self.pi(matrix) @ (self.labels == self.group)).mean()

    def after(self, source, old, new):
        matrix = self.matrix.copy()
        row = matrix[source]
        if new is not None and old is None:
            row[new] = row[row > 0].mean() if row.any() else 1.0
        elif new is not None:
            row[new] = row[old]
        if old is not None:
            row[old] = 0
        return matrix

    def allowed(self, source, old, new):
        limits, row = self.limits, self.matrix[source]
        if source in limits.get("locked_sources", ()):
            return False
        if self.sent[source] >= limits.get("max_per_source", np.inf):
            return False
        if old is not None and (not row[old] or (source, old) in limits.get("locked_edges", ())):
            return False
        if new is None:
            return np.count_nonzero(row) >= 2
        if "candidates" in limits:
            least = limits.get("min_relevance", -np.inf)
            if not any(c[:2] == (source, new) and c[2] >= least for c in limits["candidates"]):
                return False
        if "within_hops" in limits and not (self.original[source] & self.original[:, new]).any():
            return False
        return (
            new != source
            and not row[new]
            and new not in limits.get("blocked_targets", ())
            and self.received[new] < limits.get("max_per_target", np.inf)
        )

    def moves(self, operation):
        nodes = range(len(self.matrix))
        for source in nodes:
            for old in [None] if operation == "add" else np.flatnonzero(self.matrix[source]):
                for new in [None] if operation == "delete" else nodes:
                    if self.allowed(source, old, new):
                        yield source, old, new

    def best_gain(self, operation="rewire"):
        shares = [self.share(self.after(*move)) for move in self.moves(operation)]
        return max(shares, default=-np.inf) - self.share()

    def move_of(self, row):
        return tuple(self.number.get(row[end]) for end in ("source", "old_target", "new_target"))

    def make(self, row):
        """Make a plan's move, which must be allowed, and return its gain."""
        move, before = self.move_of(row), self.share()
        assert self.allowed(*move), row
        self.matrix = self.after(*move)
        self.sent[move[0]] += 1
        self.received[move[2]] += 1
        return self.share() - before


def follow(plan, brute, within=None):
    """Make a plan's moves. Each must be allowed, gain, and be `within` that much of the best."""
    operation = plan.summary["settings"]["operation"]
    assert abs(plan.share_before - brute.share()) < 1e-8
    for row in plan.moves.iter_rows(named=True):
        best = 0 if within is None else brute.best_gain(operation) / (1 + within)
        gain = brute.make(row)
        assert gain > 0, row
        assert gain >= best - 1e-13, row
        assert abs(row["share_after"] - brute.share()) < 1e-8, row
        assert abs(row["gain"] - gain) < 1e-8, row
    assert abs(plan.share_after - brute.share()) < 1e-8
    if plan.stop_reason == "no_gain":
        assert -np.inf < brute.best_gain(operation) < 2e-9
    if plan.stop_reason == "no_allowed_move":
        assert not list(brute.moves(operation))
