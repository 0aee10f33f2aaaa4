from collections import Counter
from itertools import product

import numpy as np
import pytest
from scipy import stats

from fairwire._planning.methods.forest_sampling import forest_seeds
from fairwire._rank.working_graph import WorkingGraph
from fairwire_kernels.sampling import forests
from tests.planning.brute import Brute, graph_of, random_graph

TINY = {
    "weights, a sink and a self-loop": [[2, 1, 0, 5], [1, 0, 3, 0], [0.5, 4, 0, 1], [0, 0, 0, 0]],
    "a long cycle": [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [1, 0, 0, 0]],
    "a triangle and a tail": [[0, 1, 1, 0], [1, 0, 1, 0], [1, 1, 0, 0], [0, 0, 1, 0]],
}


def enumerate_forests(steps, restart):
    """Each cycle-free choice of successors (-1 for a root), with its probability."""
    nodes, weights = len(steps), {}
    for successors in product(range(-1, nodes), repeat=nodes):
        ends = list(range(nodes))
        for _ in range(nodes):
            ends = [successors[end] if end >= 0 else end for end in ends]
        weight = np.prod(
            [
                restart if to < 0 else (1 - restart) * steps[at, to]
                for at, to in enumerate(successors)
            ]
        )
        if max(ends) < 0 and weight:
            weights[successors] = weight
    total = sum(weights.values())
    return {forest: weight / total for forest, weight in weights.items()}


@pytest.mark.parametrize("restart", [0.15, 0.6])
@pytest.mark.parametrize("name", TINY)
def test_forests_appear_in_proportion_to_their_weight(name, restart):
    matrix = np.array(TINY[name], float)
    working = WorkingGraph(graph_of(matrix, "abab", weighted=matrix.max() > 1), restart)
    steps = np.where(matrix.any(axis=1, keepdims=True), matrix, 1)[working.to_graph_number][
        :, working.to_graph_number
    ]
    expected = enumerate_forests(steps / steps.sum(axis=1, keepdims=True), restart)

    graph = forests.reweight(working.outward, np.zeros(4, bool), restart)
    forest, seen, draws = forests.new_forest(4), Counter(), 30_000
    for seed in forest_seeds(1, 0, draws):
        forests.sample_forest(graph, seed, forest)
        seen[tuple(np.maximum(forest.successor[:4], -1).tolist())] += 1

    assert set(seen) <= set(expected)
    counts = [seen[forest] for forest in expected]
    assert stats.chisquare(counts, np.array([*expected.values()]) * draws).pvalue > 1e-3


@pytest.mark.parametrize("seed", range(8))
def test_root_frequencies_are_the_dense_pi(seed):
    graph = random_graph(seed)
    working, nodes, draws = WorkingGraph(graph, 0.15), graph.nodes, 12_000
    pi = Brute(graph).pi()[working.to_graph_number][:, working.to_graph_number]
    members = np.arange(nodes) % 2 == 0
    prepared = forests.reweight(working.outward, members, 0.15)
    (rooted, reached), roots = forests.sample_root_counts(
        prepared, forest_seeds(seed, 0, draws), np.arange(nodes)
    )

    is_root = roots[:, :, None] == np.arange(nodes)
    deviation = np.sqrt(np.clip(pi * (1 - pi), 0, None) / draws)
    assert (np.abs(is_root.mean(axis=0) - pi) <= 4.5 * deviation + 1e-12).all()
    assert rooted.tolist() == is_root.sum(axis=(0, 1)).tolist()
    assert reached.tolist() == members[roots].sum(axis=0).tolist()


@pytest.mark.parametrize("restart", [0.01, 0.15])
def test_a_forest_of_a_clustered_graph_follows_its_edges_to_its_roots(restart):
    ring = sum(np.roll(np.eye(600), shift, axis=1) for shift in (-2, -1, 1, 2))
    working = WorkingGraph(graph_of(ring, "ab" * 300, weighted=False), restart)
    forest = forests.new_forest(600)
    forests.sample_forest(
        forests.reweight(working.outward, np.zeros(600, bool), restart), np.uint64(3), forest
    )

    successor, ends = forest.successor[:600], np.arange(600)
    inner = np.flatnonzero(successor >= 0)
    assert ring[working.to_graph_number[inner], working.to_graph_number[successor[inner]]].all()
    for _ in range(600):
        ends = np.where(successor[ends] >= 0, successor[ends], ends)
    assert (successor[ends] < 0).all()
    assert forests.roots_of(forest, np.arange(600)).tolist() == ends.tolist()
