from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import networkx as nx
import numba
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

import fairwire
from fairwire._graph.model import edge_sources
from fairwire._rank import renumbering
from fairwire._rank.working_graph import WorkingGraph
from fairwire_kernels.linear import bicgstab, sweeps
from fairwire_kernels.linear.gauss_seidel import Sweeper
from tests.planning.brute import Brute, graph_of, random_graph, seeds


@given(seeds, st.sampled_from([0.001, 0.15, 0.5, 0.999]))
@settings(max_examples=120, deadline=None, derandomize=True)
def test_both_solves_are_within_their_stated_error_of_a_dense_inverse(seed, restart):
    graph = random_graph(seed)
    brute, working = Brute(graph, restart=restart), WorkingGraph(graph, restart)
    pagerank, reach = working.pagerank(), working.group_reach(brute.labels == "a")
    assert max(pagerank.error, reach.error) <= 1e-9
    assert np.abs(pagerank.values - brute.pi().mean(axis=0)).sum() <= pagerank.error + 1e-12
    assert np.abs(reach.values - brute.pi() @ (brute.labels == "a")).max() <= reach.error + 1e-12


@pytest.mark.parametrize("restart", [0.01, 0.15])
@pytest.mark.parametrize("shift", [1, -1])
def test_a_long_directed_cycle_with_a_shortcut_converges(shift, restart):
    matrix = np.roll(np.eye(400), shift, axis=1)
    matrix[0, 200] = 1
    graph = graph_of(matrix, "a" + "b" * 399)
    expected = Brute(graph, restart=restart).pi().mean(axis=0)
    assert WorkingGraph(graph, restart).pagerank().values == pytest.approx(expected, abs=1e-9)


@given(seeds)
@settings(max_examples=60, deadline=None, derandomize=True)
def test_sorting_and_scattering_renumber_a_graph_alike(seed):
    def arrays(most_edges_to_sort):
        with patch.object(renumbering, "_MOST_EDGES_TO_SORT", most_edges_to_sort):
            working = WorkingGraph(random_graph(seed), 0.15)
        return working.to_graph_number, *working.outward, *working.inward

    for by_sorting, by_scattering in zip(arrays(np.inf), arrays(-1), strict=True):
        np.testing.assert_array_equal(by_sorting, by_scattering, strict=True)


def test_only_the_ratios_within_a_row_of_weights_matter():
    matrix = np.array([[0, 1, 3], [2, 0, 5], [1, 1, 0]], float)
    scaled = matrix * np.array([[1e300], [1e-300], [7]])
    plain, extreme = (
        WorkingGraph(graph_of(m, "abb"), 0.15).pagerank().values for m in (matrix, scaled)
    )
    assert extreme == pytest.approx(plain, abs=1e-9)


def test_threads_give_the_same_bits_as_one_thread_and_agree_with_networkx():
    graph = fairwire.generate(60_000, 400_000, sinks=0.3, weighted=True)
    working = WorkingGraph(graph, 0.15)
    assert len(working.pagerank_system.terms.block_bounds) > 2  # large enough to be split
    threaded, threads = working.pagerank().values, numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        assert working.pagerank().values.tobytes() == threaded.tobytes()
    finally:
        numba.set_num_threads(threads)

    oracle = nx.DiGraph()
    oracle.add_nodes_from(range(graph.nodes))
    oracle.add_weighted_edges_from(
        pl.DataFrame([edge_sources(graph), graph.targets, graph.weights]).iter_rows()
    )
    expected = nx.pagerank(oracle, tol=1e-12 / graph.nodes, max_iter=1000)
    assert np.abs(threaded - [*expected.values()]).sum() < 2e-9


@pytest.fixture(scope="module")
def large():
    graph = fairwire.generate(60_000, 400_000, sinks=0.1, weighted=True)
    return graph, WorkingGraph(graph, 0.15)


def matrix_of(links):
    edges, nodes = links.start[-1], len(links.count)
    rows = links.weights[:edges], links.neighbours[:edges], links.start
    return sparse.csr_array(rows, shape=(nodes, nodes))


def test_two_threads_build_the_same_sorted_rows_as_scipy(large):
    graph, working = large
    order = working.to_graph_number
    stored = sparse.csr_array((graph.weights, graph.targets, graph.offsets), (graph.nodes,) * 2)
    expected = sparse.diags_array(1 / working.weight_scale) @ stored[order][:, order]
    for links, matrix in (working.outward, expected), (working.inward, expected.T.tocsr()):
        matrix.sort_indices()
        built = matrix_of(links)
        for part in ("indptr", "indices", "data"):
            assert np.array_equal(getattr(built, part), getattr(matrix, part))


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize("one_block", [False, True])
def test_a_sweep_is_a_triangular_solve(large, backward, one_block):
    graph, working = large
    links, _, terms = working.reach_system
    terms = terms._replace(backward=backward)
    if one_block:
        terms = terms._replace(block_bounds=np.array([0, graph.nodes]))
    rhs, x = np.random.default_rng(0).random((2, graph.nodes))
    matrix = terms.damping * matrix_of(links)
    fresh = sparse.triu(matrix, 1, "csr") if backward else sparse.tril(matrix, -1, "csr")
    known = rhs + (matrix - fresh) @ x + terms.damping * x.mean() * working.sinks
    triangle = (sparse.diags_array(terms.out_weight) - fresh).tocsr()
    expected = spsolve_triangular(triangle, known, lower=not backward)
    assert np.allclose(bicgstab.smooth(links, terms, rhs, x, 1, threads=3), expected, rtol=1e-5)


def test_solves_at_the_same_time_give_the_bits_of_one_thread(large):
    graph, working = large

    def solved(system, threads):
        x, residuals = np.zeros(graph.nodes), sweeps.new_residuals(working.out_weight)
        rhs, goal = np.linspace(0, 1, graph.nodes), bicgstab.Residual(np.inf, 1e-6)
        bicgstab.solve(Sweeper(system.rows, system.terms, threads), rhs, x, residuals, goal)
        return x.tobytes()

    systems = working.pagerank_system, working.reach_system
    with ThreadPoolExecutor(2) as callers:
        together = list(callers.map(solved, systems, (8, 8)))
    assert together == [solved(system, 1) for system in systems]


def test_an_error_that_doubles_cannot_reach_is_raised_not_returned():
    with pytest.raises(fairwire.ConvergenceError, match="stalled"):
        WorkingGraph(fairwire.generate(300, 1500), 0.15).pagerank(error=1e-30)
