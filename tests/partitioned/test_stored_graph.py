"""Stores read and written by ranges, and the shuffle, against the whole graph."""

import pickle
from itertools import pairwise

import numpy as np
import polars as pl
import pytest

from fairwire import InputError, generate
from fairwire._formats.store import (
    EdgeRange,
    edge_ranges,
    in_memory,
    open_nodes,
    read_range,
    shard_refs,
    sorted_ranges,
    threads,
    write_ranges,
    write_store,
    writer,
)
from fairwire._formats.store.ranges import joined
from fairwire._graph import Graph, build_graph, with_labels
from fairwire._runtime import memory


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "SHARD_SIZE", 40)
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


def arrays(edges):
    weights = None if edges.weights is None else edges.weights.tobytes()
    return edges.offsets.tobytes(), edges.targets.tobytes(), weights


def ids_of(nodes):
    return pl.int_range(nodes, eager=True).cast(pl.String)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("cuts", [range(101), [0, 0, 3, 70, 70, 100]])
def test_ranges_of_any_size_make_the_same_store(tmp_path, weighted, cuts):
    graph = generate(100, 600, sinks=0.3, weighted=weighted)
    fingerprint = graph.fingerprint
    whole = EdgeRange(0, graph.offsets, graph.targets, graph.weights)
    ranges = [whole.rows(*span) for span in pairwise(cuts)]
    stored = write_ranges(graph.ids, graph.labels, ranges, weighted=weighted, out=tmp_path / "a")
    assert stored.fingerprint == fingerprint
    assert stored.manifest == write_store(graph, tmp_path / "b").manifest
    assert stored.manifest == write_store(stored, tmp_path / "c").manifest
    work = graph.offsets + np.arange(101)
    firsts = {*np.searchsorted(work, np.arange(0, work[-1], 40)).tolist()} - {100}
    assert [ref.first for ref in shard_refs(stored)] == sorted(firsts)


def test_a_stored_graph_gives_its_edges_by_ranges_only(tmp_path):
    graph = generate(100, 600, weighted=True, out=tmp_path / "store")
    stored = open_nodes(tmp_path / "store")
    assert repr(stored) == repr(graph)
    refs = pickle.loads(pickle.dumps(shard_refs(stored)))
    assert arrays(joined([read_range(ref) for ref in refs])) == arrays(graph)
    assert arrays(joined(list(edge_ranges(stored)))) == arrays(in_memory(stored)) == arrays(graph)
    with pytest.raises(InputError, match="600 edges in memory"):
        stored.edge_frame()


def test_a_stored_graph_can_drop_a_label_column(tmp_path):
    graph = generate(100, 600)
    labels = graph.labels.with_columns(other=graph.ids)
    both = Graph(graph.ids, labels, graph.offsets, graph.targets, None)
    stored = write_store(both, tmp_path / "store")
    assert stored.fingerprint != graph.fingerprint
    view = with_labels(stored, ["group"])
    assert view.fingerprint == in_memory(view).fingerprint == graph.fingerprint


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("skew", ["none", "one source", "one edge", "no edges"])
def test_the_shuffle_gives_the_bits_of_build_graph(scratch, skew, weighted, undirected):
    rng = np.random.default_rng(0)
    nodes, rows = 3000, 0 if skew == "no edges" else 4000
    sources = rng.integers(5, 60, rows)
    targets = rng.integers(nodes if skew == "one source" else 60, size=rows)
    if skew != "none":
        sources[rng.random(rows) < 0.8] = 30
    if skew == "one edge":
        targets[rng.random(rows) < 0.8] = 7
    weights = rng.lognormal(0, 5, rows) * (rng.random(rows) < 0.9) if weighted else None
    blocks = [
        (sources[start:stop], targets[start:stop], weights[start:stop] if weighted else None)
        for start, stop in pairwise([0, 0, 10, 2500, rows])
    ]
    ranges = list(sorted_ranges(blocks, nodes, edges_hint=rows, undirected=undirected))
    assert all(one.first + one.nodes == other.first for one, other in pairwise(ranges))
    expected = build_graph(
        ids_of(nodes), pl.DataFrame(), sources, targets, weights, undirected=undirected
    )
    assert arrays(joined(ranges)) == arrays(expected)
    assert not list(scratch.iterdir())


def test_weights_that_overflow_only_across_ranges_are_refused(tmp_path, scratch):
    nodes = np.arange(3000)
    block = (nodes, nodes, np.full(3000, 1e305))
    ranges = sorted_ranges([block], 3000, edges_hint=3000)
    with pytest.raises(InputError, match="add up to more"):
        write_ranges(ids_of(3000), pl.DataFrame(), ranges, weighted=True, out=tmp_path / "store")
    assert list(tmp_path.rglob("*")) == [scratch]


@pytest.mark.parametrize(("cpus", "free", "ahead"), [(3, 10**10, 4), (3, 10**6, 2), (1, 10**10, 2)])
def test_shards_in_flight_keep_to_the_cpus_and_the_memory(monkeypatch, cpus, free, ahead):
    monkeypatch.setattr(threads, "available_cpus", lambda: cpus)
    monkeypatch.setattr(memory, "available_memory", lambda: free)
    items = iter(range(100))
    assert next(threads.in_threads(str, items)) == "0"
    assert next(items) == ahead
