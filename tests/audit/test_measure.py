import json
from pathlib import Path

import networkx as nx
import numpy as np
import polars as pl
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from polars.testing import assert_frame_equal
from scipy.stats import wasserstein_distance

from fairwire._rank.working_graph import WorkingGraph
from fairwire._runtime.errors import InputError
from fairwire._verbs.audit import audit
from tests.audit.graphs import graph_of, ring, village

SAMPLE = Path(__file__).parents[1] / "samples" / "audit-v1"


@st.composite
def networks(draw):
    size = draw(st.integers(2, 9))
    matrix = draw(arrays(float, (size, size), elements=st.sampled_from([0, 0, 0, 1, 0.25, 40])))
    choices = draw(st.sampled_from([["a", "b"], ["a", "b", None], ["a", "b", "c"]]))
    labels = draw(st.lists(st.sampled_from(choices), min_size=size, max_size=size))
    assume(len(set(labels)) > 1)
    return (matrix if draw(st.booleans()) else matrix > 0), labels


def dense_pagerank_matrix(matrix, restart):
    steps = np.where(matrix.any(axis=1, keepdims=True), matrix, 1).astype(float)
    steps /= steps.sum(axis=1, keepdims=True)
    return restart * np.linalg.inv(np.eye(len(matrix)) - (1 - restart) * steps)


@settings(derandomize=True, deadline=None, max_examples=80)
@given(networks(), st.sampled_from([0.05, 0.15, 0.9]))
def test_every_figure_agrees_with_a_dense_inverse(network, restart):
    matrix, labels = network
    result = audit(graph_of(matrix, labels), restart=restart)
    dense = dense_pagerank_matrix(matrix, restart)
    pagerank = dense.mean(axis=0)

    assert result.error_bound < 1e-8
    assert result.sinks == np.sum(~matrix.any(axis=1))
    assert result.isolated_nodes == np.sum(~matrix.any(axis=1) & ~matrix.any(axis=0))
    assert result.unlabelled_nodes == labels.count(None)
    unlabelled = pagerank[[label is None for label in labels]].sum()
    assert result.unlabelled_pagerank_share == pytest.approx(unlabelled, abs=result.error_bound)
    assert result.per_node["group"].to_list() == labels
    assert np.abs(result.per_node["pagerank"].to_numpy() - pagerank).sum() <= result.error_bound
    assert set(result.groups) == set(labels) - {None}

    for label, group in result.groups.items():
        members = np.array([one == label for one in labels])
        share, population = pagerank[members].sum(), members.mean()
        assert (group.size, group.population_share) == (members.sum(), population)
        assert abs(group.pagerank_share - share) <= result.error_bound
        assert group.ratio == pytest.approx(share / population, abs=1e-7)
        assert group.difference == pytest.approx(share - population, abs=1e-8)
        assert group.fair == (share > population - 1e-12)

        view = group.personalised
        organic = (dense @ members - restart * members) / (1 - restart)
        found = result.per_node[f"organic_share:{label}"].to_numpy()
        assert np.abs(found - organic).max() <= view.error_bound < 1e-7
        assert view.unfair_nodes == np.sum(organic < population - 1e-12)
        distance = wasserstein_distance(organic[members], organic[~members])
        assert view.wasserstein == pytest.approx(distance, abs=2 * view.error_bound)
        for side, shares in ((view.members, organic[members]), (view.others, organic[~members])):
            assert side.nodes == len(shares)
            assert side.unfair_nodes == np.sum(shares < population - 1e-12)
            figures = [side.min, side.p05, side.p25, side.median, side.p75, side.p95, side.max]
            expected = np.percentile(shares, [0, 5, 25, 50, 75, 95, 100])
            assert figures == pytest.approx(expected, abs=view.error_bound)
            assert side.mean == pytest.approx(shares.mean(), abs=view.error_bound)


def test_shares_agree_with_networkx():
    network = nx.DiGraph(nx.scale_free_graph(400, seed=3))
    labels = [str(node % 11) for node in network]
    everyone = dict.fromkeys(network, 1)
    pagerank = nx.pagerank(network, alpha=0.85, tol=1e-12 / 400, max_iter=500, dangling=everyone)
    result = audit(graph_of(nx.to_numpy_array(network) > 0, labels))
    for remainder in range(11):
        share = sum(value for node, value in pagerank.items() if node % 11 == remainder)
        assert result.groups[str(remainder)].pagerank_share == pytest.approx(share, abs=1e-8)


def test_exact_parity_is_fair_despite_rounding():
    assert audit(ring([str(node % 7) for node in range(1001)])).unfair_groups == ()


def test_a_target_applies_to_the_named_groups_only():
    graph = village()
    share = audit(graph).groups["old"].pagerank_share
    missed = audit(graph, group="old", target=share + 1e-6)
    assert missed.unfair_groups == ("old",)
    assert missed.groups["new"].target == 0.5
    assert not missed.groups["new"].fair
    assert audit(graph, group="old", target=share + 1e-13).unfair_groups == ()


def test_a_target_also_applies_to_the_personalised_view():
    result = audit(village(), group="old", target=0.75)
    below = (result.per_node["organic_share:old"] < 0.75).sum()
    assert result.groups["old"].personalised.unfair_nodes == below
    assert below > audit(village()).groups["old"].personalised.unfair_nodes


@pytest.mark.parametrize(
    ("labels", "named", "viewed", "solves"),
    [
        ("abab", None, "ab", 1),
        (["a", "b", None], None, "ab", 2),
        ("abcdefgh", None, "abcdefgh", 8),
        ("abcdefghi", None, "", 0),
        ("abcdefghi", ["i", "b", "i"], "bi", 2),
        ("abab", "b", "b", 1),
        ("aaa", None, "", 0),
    ],
)
def test_personalised_views_take_as_few_solves_as_they_can(
    labels, named, viewed, solves, monkeypatch
):
    calls = []
    solve = WorkingGraph.group_reach
    monkeypatch.setattr(
        WorkingGraph, "group_reach", lambda *given: calls.append(1) or solve(*given)
    )
    result = audit(ring(list(labels)), group=named)
    assert "".join(label for label, one in result.groups.items() if one.personalised) == viewed
    assert len(calls) == solves


@pytest.mark.parametrize(
    ("labels", "options", "message"),
    [
        ("ab", {"group": "c"}, '"a".*"b"'),
        ("aa", {"group": "a"}, "everyone"),
        ([None, None], {}, "with nodes, .* with group_col"),
        ("ab", {"restart": 1}, "between 0 and 1"),
        ("ab", {"target": 0.5}, "Name it with group"),
        ("ab", {"group": "a", "target": 40}, "between 0 and 1"),
        ("ab", {"group": "a", "target": float("nan")}, "between 0 and 1"),
        ("ab", {"out": Path(__file__) / "audit"}, "not a folder"),
    ],
)
def test_bad_input_is_refused_before_any_solve(labels, options, message, monkeypatch):
    monkeypatch.setattr(WorkingGraph, "pagerank", None)
    with pytest.raises(InputError, match=message):
        audit(ring(list(labels)), **options)


def test_a_path_is_not_a_graph():
    with pytest.raises(InputError, match=r"fairwire\.read"):
        audit("edges.csv")


def leaves(value, path=()):
    if isinstance(value, list):
        value = dict(enumerate(value))
    if not isinstance(value, dict):
        return {path: value}
    return {at: leaf for key in value for at, leaf in leaves(value[key], (*path, key)).items()}


def test_the_files_hold_the_result_in_the_format_of_the_sample(tmp_path):
    result = audit(village(), out=tmp_path / "audit")
    summary = json.loads((tmp_path / "audit" / "audit.json").read_text())
    nodes = pl.read_parquet(tmp_path / "audit" / "nodes.parquet")
    assert summary == result.to_dict()
    assert_frame_equal(nodes, result.per_node)

    # Keys may be added within a format version, but none may go or change.
    sample, written = leaves(json.loads((SAMPLE / "audit.json").read_text())), leaves(summary)
    assert {path: written[path] for path in sample} == pytest.approx(sample, abs=1e-8)
    assert_frame_equal(nodes, pl.read_parquet(SAMPLE / "nodes.parquet"), abs_tol=1e-8)
