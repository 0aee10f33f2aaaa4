import numpy as np
import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings

import fairwire
from tests.planning.brute import Brute, graph_of, random_graph, seeds

NETWORK = fairwire.generate(400, 2000, seed=1)


def plan_for(graph, group, method="exact", **options):
    return fairwire.rewire(graph, group=group, method=method, workers=0, **options)


@pytest.mark.parametrize("method", ["exact", "fast"])
@pytest.mark.parametrize(("until", "target"), [("parity", 0.3), (0.4, 0.4)])
def test_a_plan_stops_at_the_first_move_that_reaches_the_target(method, until, target):
    plan = plan_for(NETWORK, "minority", method, until=until)
    assert plan.stop_reason == "target_reached"
    assert plan.moves["share_after"][-2] < target <= plan.share_after


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"budget": 2}, "budget"),
        ({"constraints": fairwire.Constraints(candidates=[(0, 1), (5, 3), (9, 7)])}, None),
    ],
)
def test_a_plan_that_falls_short_says_how_far_it_got(options, reason):
    plan = plan_for(NETWORK, "minority", until=0.9, **options)
    assert plan.stop_reason in ([reason] if reason else ["no_gain", "no_allowed_move"])
    assert f"to {100 * plan.share_after:.6g}%, against 90%" in plan.summary["stop_message"]


def test_a_group_at_its_target_gets_an_empty_plan(tmp_path):
    plan = plan_for(NETWORK, "majority", until="parity", out=tmp_path)
    assert (plan.steps, plan.stop_reason) == (0, "already_at_target")
    assert 'Group "majority" is already at its target' in plan.summary["stop_message"]
    assert pl.read_parquet(tmp_path / "plan.parquet").schema["source"] == pl.String


def test_a_group_exactly_at_parity_gets_an_empty_plan():
    ring = graph_of(np.roll(np.eye(7), 1, axis=1), "aabbbbb")
    assert plan_for(ring, "a", until="parity").stop_reason == "already_at_target"


@pytest.mark.parametrize("large", [False, True])
@given(seeds)
@settings(
    max_examples=20,
    deadline=None,
    derandomize=True,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
def test_each_move_is_the_best_for_the_group_furthest_below_its_target(accuracy, large, seed):
    if large:
        accuracy(cheap_work=0)
        accuracy(push_passes=1000)
    graph = random_graph(seed, groups="abc")
    plan, brute = plan_for(graph, ["a", "b"], budget=6), Brute(graph)
    for row in plan.moves.iter_rows(named=True):
        shortfall, best = {}, {}
        for brute.group in "ab":
            best[brute.group] = brute.best_gain()
            if best[brute.group] > 1e-9:
                shortfall[brute.group] = (brute.labels == brute.group).mean() - brute.share()
        brute.group = row["group"]
        assert shortfall[brute.group] >= max(shortfall.values()) - 1e-8
        assert brute.make(row) * 1.001 >= best[brute.group]
        assert row["share_after"] == pytest.approx(brute.share(), abs=1e-8)
    for brute.group, group in plan.summary["groups"].items():
        assert group["share_after"] == pytest.approx(brute.share(), abs=1e-8)
        worse = brute.share() < min(group["share_before"], group["target"]) - 1e-9
        assert group["worse_off"] == worse
        assert (f'"{brute.group}" ends worse off' in plan.summary["stop_message"]) == worse


def test_groups_that_can_only_take_from_each_other_do_not_go_on_for_ever():
    plan = plan_for(random_graph(5, nodes=9), ["a", "b"], until="parity")
    assert plan.stop_reason == "groups_compete"


def test_an_intersection_is_a_group():
    edges = pl.DataFrame({"source": [0, 1, 2, 3, 3], "target": [1, 2, 3, 1, 0]})
    nodes = pl.DataFrame({"id": range(4), "sex": [*"ffmm"], "age": ["old", "young"] * 2})
    graph = fairwire.read(edges, nodes=nodes, group_col=["sex", "age"])
    plan = plan_for(graph, "f & old", budget=1)
    assert plan.moves["new_target"].to_list() == ["0"]
    assert len(plan.summary["side_effects"]["groups"]) == 4


def test_side_effects_are_those_of_the_rewired_graph():
    graph = random_graph(11, nodes=40, groups="abc")
    plan, brute = plan_for(graph, "a", budget=4, top_k=7), Brute(graph)
    before = brute.pi().mean(axis=0)
    for row in plan.moves.iter_rows(named=True):
        brute.make(row)
    after, effects = brute.pi().mean(axis=0), plan.summary["side_effects"]
    for label, group in effects["groups"].items():
        members = brute.labels == label
        for when, pagerank in (("before", before), ("after", after)):
            assert group[f"share_{when}"] == pytest.approx(pagerank[members].sum(), abs=1e-8)
            assert group[f"in_top_k_{when}"] == members[np.argsort(-pagerank)[:7]].sum()
    change = after - before
    assert effects["winners"][0]["id"] == str(change.argmax())
    assert effects["losers"][0]["id"] == str(change.argmin())
    rises = np.clip(change[brute.labels == "a"], 0, None)
    assert effects["concentration"]["a"]["top_node"] == pytest.approx(rises.max() / rises.sum())
