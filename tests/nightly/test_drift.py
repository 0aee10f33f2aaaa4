from contextlib import closing

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings

import fairwire
from fairwire._formats.store import write_store, writer
from fairwire._verbs.nightly import graph_diff
from fairwire._verbs.nightly.drift import Drift
from fairwire._verbs.nightly.graph_diff import GraphDiff
from fairwire._verbs.nightly.shelf import Shelf
from tests.planning.brute import Brute, seeds
from tests.release.test_samples import leaves

PARTS = ("edges_added", "edges_removed", "nodes_added", "nodes_removed", "relabelled")


def snapshot(matrix, labels, present):
    sources, targets = np.nonzero(matrix * np.outer(present, present))
    edges = pl.DataFrame({"source": sources, "target": targets, "weight": matrix[sources, targets]})
    nodes = pl.DataFrame({"id": np.flatnonzero(present), "group": labels[present]})
    return fairwire.read(edges, nodes=nodes, weight_col="weight")


def explain(old, new, restart=0.15, stored=()):
    """Return the explanation, and the true change by dense inverses."""
    dense = [Brute(graph, restart=restart) for graph in (old, new)]
    was, now = (one.labels == "a" for one in dense)
    with closing(Shelf(on_disk=True)) as shelf:
        diff = GraphDiff(*(stored or (old, new)), shelf)
        explainer = Drift(diff, dense[0].pi().mean(axis=0), restart)
        drift = explainer.explain(dense[1].pi() @ now, was, now, dense[1].share())
    return drift, dense[1].share() - dense[0].share()


def start(rng, nodes=12):
    matrix = (rng.random((nodes, nodes)) < 0.25) * rng.choice([1.0, 2.5], (nodes, nodes))
    matrix[rng.random(nodes) < 0.2] = 0
    matrix[0, 1] = 1
    return matrix, np.array(["a", "b", *rng.choice(["a", "b"], nodes - 2)]), np.ones(nodes, bool)


@given(seeds)
@settings(max_examples=60, deadline=None, derandomize=True)
def test_the_parts_add_up_to_any_change(seed):
    rng = np.random.default_rng(seed)
    first, second = start(rng), start(rng)
    same = rng.random(12) < 0.5
    second[0][same] = first[0][same]
    for _, _, present in (first, second):
        present[2:] = rng.random(10) < 0.7
    drift, change = explain(snapshot(*first), snapshot(*second), rng.choice([0.05, 0.15, 0.6]))
    assert drift["change"] == pytest.approx(change, abs=1e-12)
    assert sum(drift["parts"][part] for part in PARTS) == pytest.approx(change, abs=1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_the_cuts_of_two_stores_do_not_matter(seed, tmp_path, monkeypatch):
    rng = np.random.default_rng(seed)
    graphs = []
    for absent in (slice(0, 4), slice(25, 30))[:: (-1) ** seed]:
        matrix, labels, _ = start(rng, 30)
        present = rng.random(30) < 0.8
        present[absent] = False
        graphs.append(snapshot(matrix * rng.random((30, 30)), labels, present))
    whole, change = explain(*graphs)
    stored = []
    for graph, size in zip(graphs, rng.permutation([3, 40]), strict=True):
        monkeypatch.setattr(writer, "SHARD_SIZE", int(size))
        stored.append(write_store(graph, tmp_path / str(size)))
    monkeypatch.setattr(graph_diff, "_IDS_AT_ONCE", 4)
    drift, _ = explain(*graphs, stored=stored)
    assert leaves(drift) == pytest.approx(leaves(whole), abs=1e-12)
    assert sum(drift["parts"][part] for part in PARTS) == pytest.approx(change, abs=1e-9)


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("seed", range(4))
def test_a_change_of_one_kind_is_all_in_its_own_part(part, seed):
    matrix, labels, present = start(np.random.default_rng(seed))
    matrix[5, 0], matrix[5, 1] = 0, 1
    other = matrix.copy(), labels.copy(), present.copy()
    if part.startswith("edges"):
        other[0][5, 0] = 3
    elif part.startswith("nodes"):
        present[5] = False
    else:
        other[1][5] = "b" if labels[5] == "a" else "a"
    sides = snapshot(matrix, labels, present), snapshot(*other)
    drift, change = explain(*sides[:: -1 if part.endswith("removed") else 1])
    assert abs(change) > 1e-5
    assert drift["parts"] == pytest.approx(
        dict.fromkeys(drift["parts"], 0) | {part: change}, abs=1e-9
    )
    assert "5" in [node["id"] for node in drift["relabelled" if part == "relabelled" else "nodes"]]
