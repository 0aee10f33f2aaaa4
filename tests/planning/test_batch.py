import math

import networkx as nx
import numba
import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairwire
from fairwire import Constraints, InputError
from fairwire._planning.batch import pacing
from fairwire._planning.methods import batch
from tests.cli.conftest import cli  # noqa: F401
from tests.planning.brute import Brute, graph_of, random_graph, seeds
from tests.planning.test_constraints import random_limits

ENDS = ["source", "old_target", "new_target"]
FREE = {"max_lift": math.inf, "max_loss": 1}
SOCIAL = fairwire.generate(1500, 9000, seed=1, undirected=True)

operations = st.sampled_from(["rewire", "rewire", "add", "delete"])
bounds = st.sampled_from([(2, 0.5), (1.2, 0.1), (5, 1), (math.inf, 0.3), (math.inf, 1)])
stops = st.sampled_from([{"until": "parity"}, {"until": 0.9}, {"budget": 5}, {"budget": 40}])
quick = settings(max_examples=50, deadline=None, derandomize=True)


def to_parity(graph, group="minority", **options):
    return fairwire.rewire(graph, group=group, method="batch", **{"until": "parity"} | options)


def make(brute, row, both_directions):
    if not both_directions:
        brute.make(row)
        return
    source, old, new = move = brute.move_of(row)
    assert brute.allowed(*move), row
    weight = row.get("weight", 1.0)
    if old is not None:
        assert brute.matrix[old, source] == weight
        assert brute.allowed(old, source, None) or brute.sent[old], row
        brute.matrix[source, old] = brute.matrix[old, source] = 0
    if new is not None:
        assert new not in brute.limits.get("locked_sources", ())
        assert source not in brute.limits.get("blocked_targets", ())
        brute.matrix[source, new] = brute.matrix[new, source] = weight
        brute.received.update([source, new])
        assert max(brute.received.values()) <= brute.limits.get("max_per_target", math.inf)
    brute.sent[source] += 1


def check(plan, graph, limits=None):
    """Make the moves on a dense matrix, and hold every figure and promise against its inverse."""
    given = plan.summary["settings"]
    brute = Brute(graph, restart=given["restart"], limits=limits)
    before = brute.pi().mean(axis=0)
    had_edges = brute.matrix.any(axis=1)
    for (_,), rows in plan.moves.group_by("batch", maintain_order=True):
        for row in rows.iter_rows(named=True):
            make(brute, row, given["both_directions"])
        brute.group = row.get("group", given["groups"][0])
        assert row["share_after"] == pytest.approx(brute.share(), abs=1e-8)
    assert brute.matrix.any(axis=1)[had_edges].all()
    ratios = brute.pi().mean(axis=0) / before
    assert ratios.max() <= (given["max_lift"] or math.inf)
    assert ratios.min() >= 1 - (given["max_loss"] or 1)
    for brute.group, group in plan.summary["groups"].items():
        assert group["share_after"] == pytest.approx(brute.share(), abs=1e-8)
        assert group["reached_target"] or plan.stop_reason != "target_reached"
    assert plan.steps <= (given["budget"] or math.inf)
    assert plan.stop_reason != "budget" or plan.steps == given["budget"]
    if len(given["groups"]) == 1:
        assert plan.moves["gain"].sum() == pytest.approx(plan.share_after - plan.share_before)
        assert plan.share_after > plan.share_before or plan.steps == 0


def plan_within(graph, limits, bound, **options):
    options |= {"max_lift": bound[0], "max_loss": bound[1], "constraints": Constraints(**limits)}
    if limits and not list(Brute(graph, limits=limits).moves(options["operation"])):
        return None
    return fairwire.rewire(graph, **{"group": "a"} | options)


@given(seeds, operations, bounds, stops, st.booleans())
@quick
def test_every_plan_keeps_its_bounds_and_constraints_and_reports_true_shares(
    seed, operation, bound, stop, constrained
):
    graph = random_graph(seed, nodes=5 + seed % 25)
    limits = random_limits(seed, graph.nodes, operation) if constrained else {}
    restart = 0.15 if seed % 3 else 0.4
    if plan := plan_within(graph, limits, bound, operation=operation, restart=restart, **stop):
        check(plan, graph, limits)


@given(seeds, operations, bounds, stops, st.booleans())
@quick
def test_so_does_a_plan_in_both_directions(seed, operation, bound, stop, constrained):
    brute = Brute(directed := random_graph(seed, nodes=5 + seed % 25))
    graph = graph_of(np.maximum(brute.matrix, brute.matrix.T), brute.labels, directed.weighted)
    limits = random_limits(seed, graph.nodes, operation) if constrained else {}
    if plan := plan_within(graph, limits, bound, operation=operation, both_directions=True, **stop):
        check(plan, graph, limits)


@given(seeds, operations, bounds)
@settings(quick, max_examples=25)
def test_so_does_a_plan_for_several_groups(seed, operation, bound):
    graph = random_graph(seed, nodes=30, groups="abc")
    check(plan_within(graph, {}, bound, group=["a", "b"], operation=operation, until=0.4), graph)


@given(seeds, operations)
@settings(quick, max_examples=15)
def test_batches_go_on_from_the_exact_moves_that_open_a_plan_without_bounds(seed, operation):
    graph = random_graph(seed, nodes=25)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(batch, "_EXACT_MOVES", 2)
        check(to_parity(graph, "a", until=0.9, operation=operation, **FREE), graph)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"operation": "add"},
        {"operation": "delete"},
        {"both_directions": True},
        {"both_directions": True, "operation": "add"},
        {"constraints": Constraints(max_per_source=1, max_per_target=20)},
    ],
    ids=str,
)
def test_it_reaches_parity_and_stops_there(options):
    plan = to_parity(SOCIAL, **options)
    assert plan.stop_reason == "target_reached"
    assert 0.3 - 1e-9 <= plan.share_after < 0.3 + 2 * plan.moves["gain"].median()
    assert plan.moves["gain"].min() > 0


def test_a_hub_that_links_to_everyone_has_no_move_and_the_leaves_make_the_plan():
    star = np.zeros((300, 300))
    star[0, 1:] = star[1:, 0] = 1
    graph = graph_of(star, "bab" * 100, weighted=False)
    plan = to_parity(graph, "a")
    check(plan, graph)
    assert plan.steps > 0
    assert "0" not in plan.moves["source"]


def test_two_groups_both_reach_parity():
    labels = SOCIAL.labels["group"].to_numpy()
    labels = np.where((labels == "minority") & (np.arange(SOCIAL.nodes) % 3 == 0), "few", labels)
    nodes = pl.DataFrame({"id": SOCIAL.ids, "group": labels.tolist()})
    plan = to_parity(fairwire.read(SOCIAL.edge_frame(), nodes=nodes), ["minority", "few"])
    assert plan.stop_reason == "target_reached"
    assert set(plan.moves["group"]) == {"minority", "few"}


@pytest.mark.parametrize(("name", "most"), [("blogs", 375), ("dblp_gender", 178)])
def test_real_graphs_reach_parity_within_the_bounds_by_networkx(real_graph, name, most):
    graph = real_graph(name)
    plan = to_parity(graph, "1")
    network = graph.to_networkx()
    before = nx.pagerank(network, tol=1e-14, max_iter=500)
    for source, old, new in plan.moves.select(ENDS).iter_rows():
        network.remove_edge(source, old)
        network.add_edge(source, new)
    after = nx.pagerank(network, tol=1e-14, max_iter=500)
    members = graph.ids.filter(graph.labels.to_series() == "1")
    assert plan.share_after == pytest.approx(sum(after[node] for node in members), abs=1e-8)
    assert plan.share_after >= len(members) / graph.nodes
    assert all(0.5 <= after[node] / before[node] <= 2 for node in network)
    assert plan.steps < most


@pytest.mark.parametrize(
    ("options", "keyword", "words"),
    [
        ({"max_lift": 1.05}, "max_lift", "max_lift=1.05"),
        ({"max_loss": 0.02, "max_lift": math.inf}, "max_loss", "max_loss=0.02"),
        ({"constraints": Constraints(locked_sources=SOCIAL.ids[50:])}, "locked_sources", ""),
        ({"constraints": Constraints(candidates=[("1", "2"), ("3", "4")])}, "candidates", ""),
        (
            {"constraints": Constraints(max_per_target=1), "until": 0.7, "max_lift": 1000},
            "max_per_target",
            "",
        ),
    ],
)
def test_a_target_out_of_reach_names_what_is_in_the_way(options, keyword, words):
    plan = to_parity(SOCIAL, **options)
    assert (plan.stop_reason, plan.summary["limited_by"][0]) == ("limited", keyword)
    assert (words or keyword) in plan.summary["stop_message"]
    assert "did not reach its target: it got from" in plan.summary["stop_message"]


@pytest.mark.parametrize("budget", [1, 7])
@pytest.mark.parametrize("options", [{}, {"both_directions": True, **FREE}], ids=str)
def test_a_budget_is_spent_even_if_its_gain_is_far_below_a_rough_solves_error(budget, options):
    graph = fairwire.generate(4000, 200_000, seed=1, undirected=True)
    plan = fairwire.rewire(graph, group="minority", budget=budget, method="batch", **options)
    assert (plan.steps, plan.stop_reason) == (budget, "budget")
    assert 0 < plan.share_after - plan.share_before < 1e-3


def test_the_plan_is_the_same_for_any_number_of_threads(monkeypatch):
    graph = fairwire.generate(70_000, 340_000, seed=2, sinks=0.2, weighted=True)
    threads = numba.get_num_threads()
    plan = to_parity(graph, budget=3)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 1)
    numba.set_num_threads(1)
    try:
        assert to_parity(graph, budget=3).moves.equals(plan.moves)
    finally:
        monkeypatch.undo()
        numba.set_num_threads(threads)


def churned(graph, part):
    edges = graph.edge_frame()
    rng = np.random.default_rng(0)
    fresh = graph.ids.gather(rng.integers(graph.nodes, size=edges.height))
    targets = fresh.zip_with(pl.Series(rng.random(edges.height) < part), edges["target"])
    return fairwire.read(edges.with_columns(target=targets), nodes=graph.node_frame())


def test_most_of_a_kept_plan_survives_churn_and_is_marked(tmp_path):
    earlier = to_parity(SOCIAL, out=tmp_path)
    graph = churned(SOCIAL, 0.01)
    plan = fairwire.rewire(graph, group="minority", until="parity", keep=tmp_path / "plan.csv")
    stayed = plan.moves.join(earlier.moves, on=ENDS, how="semi", maintain_order="left")
    assert plan.stop_reason == "target_reached"
    assert stayed.equals(plan.moves.filter("kept"))
    assert plan.summary["kept_steps"] == stayed.height >= 0.85 * earlier.steps
    assert plan.summary["earlier_steps"] == earlier.steps


def test_a_kept_plan_that_still_fits_keeps_its_moves_and_its_share():
    earlier = to_parity(SOCIAL, until=None, budget=20)
    again = to_parity(SOCIAL, until=None, budget=20, keep=earlier)
    assert again.moves["kept"].all()
    assert set(again.moves.select(ENDS).rows()) == set(earlier.moves.select(ENDS).rows())
    solved = fairwire.audit(fairwire.apply(SOCIAL, again).graph).groups["minority"]
    assert again.share_after == pytest.approx(solved.pagerank_share, abs=1e-8)


@pytest.mark.parametrize("small_size", [0, pacing.SMALL_SIZE])
def test_a_plan_far_from_its_target_ends_within_its_bounds(monkeypatch, small_size):
    monkeypatch.setattr(pacing, "SMALL_SIZE", small_size)
    graph = fairwire.generate(120, 480, seed=1)
    plan = to_parity(graph, max_lift=1.1)
    before, after = (
        fairwire.audit(one).per_node["pagerank"]
        for one in (graph, fairwire.apply(graph, plan).graph)
    )
    assert (after / before).max() <= 1.1 + 1e-5
    assert plan.share_before < plan.share_after <= 1.1 * plan.share_before
    assert plan.stop_reason != "target_reached"


@pytest.mark.parametrize(("max_lift", "least_closed"), [(1.2, 0.21), (1.5, 0.55)])
def test_a_large_plan_uses_the_room_that_tight_bounds_leave(monkeypatch, max_lift, least_closed):
    monkeypatch.setattr(pacing, "SMALL_SIZE", 0)
    plan = to_parity(fairwire.generate(1500, 8000, seed=1), max_lift=max_lift)
    # Large batches at the bounds, and little patience there, close only 0.18 and 0.48.
    assert plan.summary["groups"]["minority"]["gap_closed"] > least_closed


def test_a_plan_that_falls_short_settles_when_it_is_kept_night_after_night():
    graph = fairwire.generate(120, 480, seed=1)
    plans = [to_parity(graph, max_lift=1.3)]
    for _ in range(3):
        plans.append(to_parity(graph, max_lift=1.3, keep=plans[-1]))
    shares = np.array([plan.share_after for plan in plans])
    assert plans[-1].stop_reason == "limited"
    assert (np.diff(shares) > -1e-9).all()
    assert plans[-1].moves["kept"].all()


@given(seeds, operations, st.sampled_from(["exact", "random"]))
@settings(quick, max_examples=30)
def test_kept_moves_that_misfit_lose_or_break_a_limit_are_dropped(seed, operation, method):
    graph = random_graph(seed, nodes=15)
    elsewhere = graph if seed % 2 else random_graph(seed + 1, nodes=18)
    earlier = fairwire.rewire(elsewhere, group="a", budget=12, method=method, operation=operation)
    limits = random_limits(seed, graph.nodes, operation)
    if plan := plan_within(graph, limits, (2, 0.5), operation=operation, budget=6, keep=earlier):
        check(plan, graph, limits)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_lift": 1}, "max_lift is 1. Give a number above 1"),
        ({"max_lift": math.nan}, "max_lift is nan"),
        ({"max_loss": 50}, "max_loss is 50"),
        ({"max_loss": True}, "max_loss is True"),
        ({"method": "fast", "max_lift": 3}, 'method="fast" does not take max_lift'),
        ({"method": "batch", "source": "1"}, "global PageRank only. Leave out source"),
        ({"both_directions": True}, r'symmetric graph, but "\d" links to "\d" with no link back'),
        ({"keep": "nowhere"}, 'no plan at "nowhere"'),
    ],
)
def test_unusable_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        fairwire.rewire(graph_of(np.eye(5, k=1), "aabbb"), group="a", budget=1, **options)


def test_a_bound_on_the_command_line_selects_batch(cli, tmp_path):  # noqa: F811
    fairwire.generate(300, 1500, out=tmp_path / "store")
    arguments = ["rewire", tmp_path / "store", "--group", "minority", "--until", "parity"]
    cli(*arguments, "--max-lift", "inf", "--out", tmp_path / "plan")
    recorded = fairwire.Plan.load(tmp_path / "plan").summary["settings"]
    assert (recorded["method"], recorded["max_lift"], recorded["max_loss"]) == ("batch", None, 0.5)
