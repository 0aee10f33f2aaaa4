"""The measures of the ranking, against their definitions written out place by place."""

import itertools
import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import polars as pl
import pytest

import fairwire
from fairwire._graph.groups import group_nodes
from fairwire._rank.measures import Ranking, chance_ranges
from fairwire._verbs.audit import inflow
from fairwire_kernels.statistics import divergence
from tests.audit.graphs import ring, village
from tests.planning.brute import Brute, random_graph


def tied_scores(seed, nodes=150):
    rng = np.random.default_rng(seed)
    scores = rng.integers(1, rng.integers(2, 3 * nodes), nodes) / 1.0
    labels = rng.choice(["a", "b", "c", None], nodes, p=[0.5, 0.3, 0.1, 0.1]).tolist()
    return scores / scores.sum(), pl.DataFrame({"group": pl.Series(labels, dtype=pl.String)})


def occupancy(scores):
    """The part of place k that node i holds."""
    holds = np.sort(scores)[::-1, None] == scores
    return holds / holds.sum(axis=1, keepdims=True)


def gini(values):
    return np.abs(values[:, None] - values).mean() / (2 * values.mean())


def assert_groups_match(scores, groups):
    ranking, holds, nodes = Ranking(scores, groups), occupancy(scores), len(scores)
    exposure = 1 / np.log2(np.arange(nodes) + 2) @ holds
    places, curves = ranking.top_curve(())
    for code, label in enumerate(groups.labels):
        members = groups.members(code)
        tops = np.cumsum(holds @ members) / np.arange(1, nodes + 1)
        expected = {"10": tops[9], "100": tops[99], "1%": tops[1], "10%": tops[14]}
        assert ranking.top_shares()[code] == pytest.approx(expected)
        assert curves[label] == pytest.approx(tops[places - 1])
        assert ranking.exposure()[code] == pytest.approx(exposure[members].mean() / exposure.mean())
        assert ranking.gini()[code] == pytest.approx(gini(scores[members]), abs=1e-12)


def direct_ndkl(scores, codes):
    members = codes[:, None] == np.unique(codes)
    places = np.arange(1, len(scores) + 1)
    mix = np.cumsum(occupancy(scores) @ members, axis=0) / places[:, None]
    kl = (mix * np.log(np.where(mix > 0, mix, 1) / members.mean(axis=0))).sum(axis=1)
    return np.average(kl, weights=1 / np.log2(places + 1))


@pytest.mark.parametrize("seed", range(12))
def test_tied_nodes_share_their_places_in_every_measure(seed):
    scores, labels = tied_scores(seed)
    groups = group_nodes(labels, len(scores))
    assert_groups_match(scores, groups)
    assert Ranking(scores, groups).ndkl() == pytest.approx(direct_ndkl(scores, groups.codes))


def test_a_node_counts_for_each_of_its_groups():
    scores, _ = tied_scores(0)
    lists = [[["a"], ["a", "b"], ["b", "c"], None][node % 4] for node in range(len(scores))]
    groups = group_nodes(pl.DataFrame({"group": lists}), len(scores))
    assert_groups_match(scores, groups)
    assert Ranking(scores, groups).ndkl() is None


def test_a_tie_too_large_to_step_through_is_interpolated_closely(monkeypatch):
    scores = np.r_[np.linspace(3, 2, 500), np.ones(1500)]
    codes = np.random.default_rng(0).integers(0, np.r_[[2] * 500, [5] * 1500]).astype(np.int32)
    monkeypatch.setattr(divergence, "_MOST_TERMS", 1000)
    monkeypatch.setattr(divergence, "_term", divergence._term.py_func)
    monkeypatch.setattr(divergence, "_sum_over_ties", divergence._sum_over_ties.py_func)
    groups = group_nodes(pl.DataFrame({"group": codes.astype(str)}), len(scores))
    assert Ranking(scores, groups).ndkl() == pytest.approx(direct_ndkl(scores, codes), rel=1e-4)


def test_ndkl_and_exposure_are_those_of_fairranktune():
    from FairRankTune import Metrics

    graph = fairwire.generate(300, 3000, seed=2, undirected=True)
    weights = np.random.default_rng(0).uniform(1, 2, graph.edges)
    result = fairwire.audit(replace(graph, weights=weights))
    nodes = result.per_node.sort("pagerank", descending=True)
    assert (nodes["pagerank"].pct_change().abs() > 1e-6).all()  # it knows no ties
    ranking, groups = pd.DataFrame(nodes["id"].to_list()), dict(nodes["id", "group"].rows())
    assert result.ndkl == pytest.approx(Metrics.NDKL(ranking, groups), abs=1e-5)
    _, means = Metrics.EXP(ranking, groups, "MinMaxRatio")
    overall = sum(means[label] * one.population_share for label, one in result.groups.items())
    for label, group in result.groups.items():
        assert group.exposure == pytest.approx(means[label] / overall)


def test_equal_pageranks_favour_nobody():
    result = fairwire.audit(ring(list("aaabbbbbbb")))
    group = result.groups["a"]
    assert (result.ndkl, group.gini, group.exposure) == pytest.approx((0, 0, 1), abs=1e-9)
    assert [*group.top_share.values(), *group.chance_range] == pytest.approx([0.3] * 6)


@pytest.mark.parametrize("power", [0.3, 0.8, 1.5])
def test_the_chance_range_holds_95_of_100_shuffles_however_heavy_the_hubs(power):
    scores = np.arange(1, 1501) ** -power
    scores /= scores.sum()
    sizes = np.unique(np.geomspace(1, 1490, 60).astype(int))
    shuffled = np.random.default_rng(1).permuted(np.tile(scores, (4000, 1)), axis=1)
    shares = shuffled.cumsum(axis=1)[:, sizes - 1]
    low, high = chance_ranges(scores, sizes[::3]).T
    for outside in shares[:, ::3] < low, shares[:, ::3] > high:
        assert outside.mean(axis=0) == pytest.approx(0.025, abs=0.012)

    low, high = chance_ranges(scores, sizes).T  # so many that some are interpolated
    assert ((low <= shares) & (shares <= high)).mean(axis=0) == pytest.approx(0.95, abs=0.04)


def test_the_chance_range_of_a_few_nodes_is_that_of_all_their_deals():
    scores = np.array([0.4, 0.3, 0.15, 0.1, 0.05])
    shares = [sum(pair) for pair in itertools.combinations(scores, 2)]
    assert chance_ranges(scores, np.array([2]))[0] == pytest.approx([min(shares), max(shares)])


@pytest.mark.parametrize("seed", range(8))
def test_the_inflow_is_that_of_the_dense_matrix_and_adds_up_to_the_share(seed):
    graph = random_graph(seed, nodes=30, groups="abc") if seed else village()
    brute = Brute(graph)
    pagerank, totals = brute.pi().mean(axis=0), brute.matrix.sum(axis=1)
    flows = 0.85 * (pagerank / np.where(totals > 0, totals, 1))[:, None] * brute.matrix
    result = fairwire.audit(graph)
    for label, group in result.groups.items():
        members = brute.labels == label
        received = flows[:, members].sum(axis=1)
        split = dict(group.inflow)
        by_group = split.pop("groups")
        assert by_group == pytest.approx(
            {source: received[brute.labels == source].sum() for source in result.groups}, abs=1e-9
        )
        sinks = 0.85 * pagerank[totals == 0].sum() * members.mean()
        unlabelled = received[pd.isna(brute.labels)].sum()
        expected = {"restarts": 0.15 * members.mean(), "sinks": sinks, "unlabelled": unlabelled}
        assert split == pytest.approx(expected, abs=1e-9)
        total = math.fsum([*split.values(), *by_group.values()])
        assert total == pytest.approx(group.pagerank_share, abs=1e-9)
        assert group.outflow == pytest.approx(flows[members].sum(), abs=1e-9)
    assert json.loads(json.dumps(result.to_dict())) == result.to_dict()


def test_where_inflows_are_costly_only_the_named_groups_get_one(monkeypatch):
    monkeypatch.setattr(inflow, "_MOST_WORK", 0)
    groups = fairwire.audit(village(), group="new").groups
    assert (groups["new"].inflow is None, groups["old"].inflow is None) == (False, True)
