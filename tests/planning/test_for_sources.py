import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import wasserstein_distance

import fairwire
from tests.planning.brute import Brute, follow, random_graph, seeds

METHODS = [{"method": "exact"}, {"forests": 40}, {"forests": 40, "refine": False}]


def plan_for(graph, group="a", **options):
    return fairwire.rewire(graph, group=group, workers=0, **options)


@given(seeds, st.sampled_from(METHODS), st.sampled_from(["rewire", "add", "delete"]))
@settings(max_examples=50, deadline=None, derandomize=True)
def test_rounds_share_one_graph_and_lower_nobodys_share(seed, method, operation):
    graph, sources = random_graph(seed), [0, 2, 3]
    plan = plan_for(graph, budget=3, sources=sources, operation=operation, **method)
    brute = Brute(graph)
    members = brute.labels == "a"
    for figures in plan.rounds.iter_rows(named=True):
        moves, before = plan.moves.filter(round=figures["round"]), brute.organic()
        for row in moves.iter_rows(named=True):
            brute.make(row)
        shares, served = brute.organic(), moves["for_node"].cast(int).to_list()
        assert (shares >= before - 1e-12).all()
        assert len(set(served)) == len(served) == figures["moves"]
        assert moves["share_after"].to_list() == pytest.approx(shares[served], abs=1e-8)
        assert figures["mean_share"] == pytest.approx(shares[sources].mean(), abs=1e-8)
        distance = wasserstein_distance(shares[members], shares[~members])
        assert figures["wasserstein"] == pytest.approx(distance, abs=1e-8)


@given(seeds, st.sampled_from(["rewire", "add", "delete"]))
@settings(max_examples=60, deadline=None, derandomize=True)
def test_a_list_of_one_source_gets_its_best_moves(seed, operation):
    graph = random_graph(seed)
    plan = plan_for(graph, budget=4, sources=["1"], method="exact", operation=operation)
    follow(plan, Brute(graph, source="1"), within=1e-3)


@pytest.mark.parametrize("method", ["exact", "fast"])
def test_a_sample_is_seeded_and_each_of_its_nodes_gets_a_move(method):
    graph = fairwire.generate(1000, 6000)
    first, again, other = (
        plan_for(graph, "minority", budget=1, sources="2%", seed=seed, method=method)
        for seed in (0, 0, 1)
    )
    assert first.moves["for_node"].to_list() == first.summary["settings"]["sources"]
    assert first.steps == 20
    assert first.moves.equals(again.moves)
    assert set(first.moves["for_node"]) != set(other.moves["for_node"])


def test_local_pushes_choose_as_well_as_the_certified_search():
    graph = fairwire.generate(3000, 15_000, sinks=0.2)
    for source in np.random.default_rng(0).choice(3000, 6).astype(str):
        local = plan_for(graph, "minority", budget=1, sources=[source], method="exact")
        certified = plan_for(graph, "minority", budget=1, source=source, method="exact")
        assert local.moves["gain"][0] == pytest.approx(certified.moves["gain"][0], rel=0.01)
