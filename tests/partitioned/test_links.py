import os
import shutil
from contextlib import contextmanager

import numpy as np
import pytest

import fairwire
from fairwire._cluster import open_pool
from fairwire._formats.store import open_nodes, write_store, writer
from fairwire._rank import PartitionedGraph, WorkingGraph, open_links
from fairwire._rank.partitioned import holding, ranges
from fairwire._runtime import memory
from fairwire._runtime.costs import Need
from fairwire_kernels.linear import products
from fairwire_kernels.structures import tiles
from tests.planning.brute import Brute, graph_of, random_graph

pytestmark = pytest.mark.usefixtures("partitioned")


@pytest.fixture
def stored(tmp_path, monkeypatch, partitioned):
    monkeypatch.setattr(writer, "SHARD_SIZE", 40)

    def store(graph):
        write_store(graph, tmp_path / "store")
        return open_nodes(tmp_path / "store")

    return store


@contextmanager
def opened(graph, restart=0.15, workers=0):
    with open_links(graph, restart, Need("A test", 0, 0), workers=workers) as links:
        assert isinstance(links, PartitionedGraph)
        yield links


def listed(rows, sources):
    targets = rows.neighbours[: rows.count.sum()]
    weights = rows.weights[: len(targets)] if len(rows.weights) else np.ones(len(targets))
    return np.repeat(sources, rows.count), targets.copy(), weights.copy()


def matrix_of(links):
    """The scaled weights in working numbers, as a scan sees them."""
    matrix = np.zeros((links.nodes, links.nodes))
    for sources, targets, weights in links.scan(listed):
        assert (np.diff(targets.astype(int))[np.diff(sources) == 0] > 0).all()
        matrix[sources, targets] = weights
    return matrix


def assert_solves(links, brute, matrix=None):
    members, pi = brute.labels == "a", brute.pi(matrix)
    pagerank, reach = links.pagerank(), links.group_reach(members)
    assert max(pagerank.error, reach.error) <= 1e-9
    assert np.abs(pagerank.values - pi.mean(axis=0)).sum() <= pagerank.error + 1e-12
    assert np.abs(reach.values - pi @ members).max() <= reach.error + 1e-12


@pytest.mark.parametrize("seed", range(16))
def test_both_solves_are_within_their_stated_error_of_a_dense_inverse(stored, seed):
    graph, restart = random_graph(seed, nodes=5 + 4 * seed), [0.001, 0.15, 0.5, 0.999][seed % 4]
    with opened(stored(graph), restart) as links:
        assert_solves(links, Brute(graph, restart=restart))


def test_a_long_directed_cycle_with_a_shortcut_converges(stored):
    matrix = np.roll(np.eye(200), 1, axis=1)
    matrix[0, 100] = 1
    graph = graph_of(matrix, "a" + "b" * 199)
    with opened(stored(graph)) as links:
        assert_solves(links, Brute(graph))


@pytest.mark.parametrize("weighted", [False, True])
def test_ranges_of_many_shards_and_tiles_multiply_like_the_matrix(stored, monkeypatch, weighted):
    monkeypatch.setattr(ranges, "_CACHED_NODES", 0)
    monkeypatch.setattr(tiles, "_MOST_TARGET_BITS", 3)
    graph = fairwire.generate(128, 900, sinks=0.2, weighted=weighted)
    matrix = matrix_of(WorkingGraph(graph, 0.15))
    x = np.random.default_rng(0).normal(size=graph.nodes)
    with opened(store := stored(graph)) as links:
        assert 1 < len(links.scan(listed)) < len(store.manifest.edge_shards) / 2
        assert np.array_equal(matrix_of(links), matrix)
        assert links.reach_system.multiply(x) == pytest.approx(matrix @ x, abs=1e-12)
        assert links.pagerank_system.multiply(x) == pytest.approx(x @ matrix, abs=1e-12)


def test_units_too_coarse_for_the_goal_are_refined(stored, monkeypatch):
    monkeypatch.setattr(products, "MOST_UNITS", 1e9)
    for seed in range(4):
        graph = random_graph(seed, nodes=60)
        with opened(stored(graph)) as links:
            assert_solves(links, Brute(graph))


@pytest.mark.parametrize("seed", range(8))
def test_changes_upon_changes_give_the_graph_that_has_them(stored, seed):
    graph, rng = random_graph(seed, nodes=40), np.random.default_rng(seed)
    whole = WorkingGraph(graph, 0.15)
    with opened(stored(graph)) as given:
        links, original = given, matrix_of(whole)
        matrix = original.copy()
        for _ in range(4):
            sources, targets = np.nonzero(rng.random(matrix.shape) < np.where(matrix, 0.4, 0.03))
            old = matrix[sources, targets]
            new = rng.lognormal(0, 2, len(old)) if graph.weighted else 1.0
            weights = np.where(old > 0, -old, new)
            matrix[sources, targets] += weights
            links, whole = (one.with_changes(sources, targets, weights) for one in (links, whole))

            assert np.array_equal(matrix_of(links), matrix)
            for name in "to_graph_number", "weight_scale", "sinks", "out_degree", "in_degree":
                assert np.array_equal(getattr(links, name), getattr(whole, name)), name
            assert links.out_weight == pytest.approx(whole.out_weight, rel=1e-13)
            x = rng.normal(size=graph.nodes)
            for one in links, whole:
                assert one.reach_system.multiply(x) == pytest.approx(matrix @ x, abs=1e-12)
                assert one.pagerank_system.multiply(x) == pytest.approx(x @ matrix, abs=1e-12)
        number = links.to_working_number
        assert_solves(links, Brute(graph), matrix[np.ix_(number, number)])
        assert np.array_equal(matrix_of(given), original)


def test_a_row_that_loses_nearly_all_its_weight_keeps_the_ratios_of_the_rest(stored):
    matrix = np.array([[0, 1, 1e-20, 3e-20], [1, 0, 0, 0], [1, 1, 0, 0], [0, 0, 1, 0]])
    graph = graph_of(matrix, "abab")
    with opened(stored(graph)) as links:
        number = links.to_working_number
        changed = links.with_changes(number[[0]], number[[1]], np.array([-1.0]))
        matrix[0, 1] = 0
        assert_solves(changed, Brute(graph), matrix)


def test_a_scan_for_some_nodes_skips_the_other_ranges(stored):
    with opened(stored(random_graph(0, nodes=100))) as links:
        everyone = links.scan(lambda rows, sources: sources)
        wanted = np.array([everyone[1][-1], everyone[3][0]])
        found = links.scan(lambda rows, sources: sources, only=wanted)
        assert sorted(np.concatenate(everyone)) == list(range(100))
        assert [one.tolist() for one in found] == [everyone[1].tolist(), everyone[3].tolist()]
        assert links.scan(listed, only=wanted[:0]) == []


@pytest.mark.parametrize("reverse", [2.0, 0.0, 3.0])
def test_an_edge_without_its_reverse_is_found(stored, reverse):
    rng = np.random.default_rng(0)
    matrix = (rng.random((40, 40)) < 0.1) * (rng.lognormal(0, 3, (40, 40)) if reverse else 1.0)
    matrix += matrix.T
    matrix[5, 30], matrix[30, 5] = 2.0, reverse
    with opened(stored(graph_of(matrix, "ab" * 20, weighted=reverse > 0))) as links:
        expected = {2.0: [None], 0.0: [(5, 30)], 3.0: [(5, 30), (30, 5)]}[reverse]
        assert links.one_way_edge() in expected


def solved_bits(links):
    pagerank, reach = links.pagerank(), links.group_reach(np.arange(links.nodes) % 3 == 0)
    return pagerank.values.tobytes(), reach.values.tobytes(), pagerank.error, reach.error


def test_edges_in_a_file_and_sorted_rows_give_the_same_bits(stored, monkeypatch, tmp_path):
    graph = stored(fairwire.generate(100, 600, sinks=0.2, weighted=True))
    with opened(graph) as links:
        expected = solved_bits(links)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    monkeypatch.setattr(memory, "available_memory", lambda: 0)
    with opened(graph) as links:
        links.scan(listed)
        assert solved_bits(links) == expected
        assert os.listdir(scratch) == []
    assert not holding._holdings

    usage = shutil.disk_usage(scratch)._replace(free=0)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage)
    with pytest.raises(fairwire.InputError, match=r"edges on .* of disk"), opened(graph):
        pass


def test_a_store_that_a_worker_cannot_see_is_named(stored, tmp_path):
    graph = stored(random_graph(0))
    shutil.rmtree(tmp_path / "store")
    with pytest.raises(fairwire.InputError, match=r"worker on .* cannot read the store"):
        opened(graph).__enter__()


@pytest.mark.usefixtures("ray_session")
def test_any_number_of_workers_gives_the_same_bits_even_after_losing_their_ranges(stored):
    graph = stored(fairwire.generate(100, 600, sinks=0.2))
    results = []
    for workers in 0, 1, 2:
        with opened(graph, workers=workers) as links, open_pool(workers) as pool:
            sources, targets, _ = links.scan(listed)[0]
            changed = links.with_changes(sources[::2], targets[::2], -np.ones(len(sources[::2])))
            pool.tell(holding.release, links._ranges._key)
            results.append((solved_bits(changed), changed.one_way_edge()))
    assert results[0] == results[1] == results[2]
