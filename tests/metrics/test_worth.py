"""What a plan is worth, against independent routes."""

from itertools import permutations

import networkx as nx
import numpy as np
import pytest

import fairwire
from fairwire._graph import Grouping
from fairwire._rank.measures import group_outcome, top_share


@pytest.mark.parametrize("seed", range(8))
def test_the_top_share_is_the_mean_over_every_order_of_the_ids(seed):
    rng = np.random.default_rng(seed)
    pagerank = rng.integers(1, 4, 6) / 10
    codes = rng.integers(-1, 2, 6)
    groups = Grouping(["a", "b"], codes)
    rankings = np.array([sorted(ids, key=lambda n: -pagerank[n]) for ids in permutations(range(6))])
    solved = pagerank * (1 + rng.normal(0, 1e-9, 6))
    for places in range(1, 7):
        expected = [(codes[rankings[:, :places]] == code).mean() for code in (0, 1)]
        assert top_share(solved, groups, places) == pytest.approx(expected)


def test_a_group_at_its_target_has_no_gap_to_close():
    assert group_outcome(0.3, 0.3, 0.4)["gap_closed"] is None
    assert group_outcome(0.3, 0.2, 0.15)["gap_closed"] == pytest.approx(-0.5)


def pagerank_of(graph):
    network = nx.DiGraph(graph.edge_frame().rows())
    network.add_nodes_from(graph.ids)
    return nx.pagerank(network, tol=1e-14, max_iter=1000)


@pytest.mark.parametrize("method", ["exact", "batch", "random"])
def test_a_plan_and_its_dry_run_say_what_networkx_finds(method):
    graph = fairwire.generate(450, 2000, seed=2)
    plan = fairwire.rewire(graph, group="minority", budget=12, method=method)
    applied = fairwire.apply(graph, plan, dry_run=True)
    before, after = pagerank_of(graph), pagerank_of(applied.graph)
    members = {id_ for id_, label in graph.node_frame().rows() if label == "minority"}
    first, last = (sum(ranks[node] for node in members) for ranks in (before, after))
    closed = (last - first) / (len(members) / 450 - first)
    assert plan.summary["groups"]["minority"]["gap_closed"] == pytest.approx(closed, abs=1e-6)

    ratios = {node: after[node] / before[node] for node in before}
    for effects in (plan.summary["side_effects"], applied.forecast["side_effects"]):
        lift, loss = effects["highest_lift"], effects["highest_loss"]
        assert [lift["lift"], ratios[lift["id"]]] == pytest.approx([max(ratios.values())] * 2)
        assert [1 - loss["loss"], ratios[loss["id"]]] == pytest.approx([min(ratios.values())] * 2)
        for when, ranks in (("before", before), ("after", after)):
            top = set(sorted(ranks, key=ranks.get)[-5:])
            assert effects["groups"]["minority"][f"top_share_{when}"] == len(top & members) / 5


def test_an_empty_plan_lifts_nobody():
    plan = fairwire.rewire(fairwire.generate(50, 200), group="minority", budget=0, method="exact")
    effects = plan.summary["side_effects"]
    assert (effects["highest_lift"], effects["highest_loss"]) == (None, None)
