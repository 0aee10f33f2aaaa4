"""Each baseline against its definition, worked out with dense matrices and by trying every move."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

import fairwire
from fairwire._planning.methods.baselines import bubble_radius, random, repbublik
from fairwire._planning.rules import move_rules
from fairwire._rank.incremental.editor import Editor
from fairwire._rank.working_graph import WorkingGraph
from fairwire_kernels.sampling.absorbing_walks import AbsorbingChain
from tests.planning.brute import Brute, graph_of, random_graph, seeds

quick = settings(max_examples=40, derandomize=True, deadline=None)
sources = st.sampled_from([None, "0"])
BASELINES = ["mfrec", "repbublik", "random"]


def plan_for(graph, method, **options):
    options = {"group": "a", "budget": 5, "tolerance": 1e-9} | options
    return fairwire.rewire(graph, method=method, **options)


def replay(brute, plan):
    """Yield each move before making it, and check the share that the plan gives for it."""
    for row in plan.moves.iter_rows(named=True):
        yield brute.move_of(row)
        brute.make(row)
        assert row["share_after"] == pytest.approx(brute.share(), abs=1e-7)


def best_deletion(brute):
    """The highest share after deleting an edge of a node that could then add one."""
    able = {source for source, _, _ in brute.moves("add")}
    moves = (move for move in brute.moves("delete") if move[0] in able)
    return max((brute.share(brute.after(*move)) for move in moves), default=-np.inf)


def best_rewiring(brute, fits):
    return max(brute.share(brute.after(*move)) for move in brute.moves("rewire") if fits(*move))


def check_mfrec(brute, plan, slack=1e-8):
    for node, old, new in replay(brute, plan):
        assert brute.share(brute.after(node, old, None)) >= best_deletion(brute) - slack
        best = best_rewiring(brute, lambda i, j, _, edge=(node, old): (i, j) == edge)
        assert brute.share(brute.after(node, old, new)) >= best - slack


@quick
@given(seeds, sources)
def test_mfrec_makes_the_best_deletion_and_then_the_best_addition(seed, source):
    graph = random_graph(seed)
    brute, plan = Brute(graph, source=source), plan_for(graph, "mfrec", source=source)
    check_mfrec(brute, plan)
    assert plan.steps == 5 or best_deletion(brute) < brute.share() + 1e-8


@pytest.mark.parametrize("seed", range(3))
def test_mfrec_holds_on_a_large_graphs_route(seed, accuracy):
    accuracy(cheap_work=0)
    graph = random_graph(seed, nodes=30)
    plan = plan_for(graph, "mfrec", tolerance=1e-3)
    assert plan.steps == 5
    check_mfrec(Brute(graph), plan, slack=2e-3 * plan.moves["gain"].max())


def test_mfrec_passes_over_a_node_that_links_to_everyone():
    matrix = np.array([[0, 1, 1, 1], [1, 0, 1, 0], [1, 0, 0, 0], [1, 0, 0, 0]], float)
    graph = graph_of(matrix, "bbba")
    assert plan_for(graph, "exact", operation="delete").moves["source"][0] == "0"
    assert plan_for(graph, "mfrec").moves["source"][0] == "1"


def test_mfrec_stops_where_no_edge_can_be_deleted():
    plan = plan_for(graph_of(np.roll(np.eye(4), 1, axis=1), "abbb"), "mfrec")
    assert (plan.steps, plan.stop_reason) == (0, "no_gain")
    assert "mfrec method has no further move" in plan.summary["stop_message"]


def bubble_measures(brute):
    """The parochial nodes and their closeness, by following the walks to each one in turn."""
    steps = np.where(brute.matrix.any(axis=1, keepdims=True), brute.matrix, 1.0)
    steps /= steps.sum(axis=1, keepdims=True)
    outside = brute.labels != brute.group
    walkers, radii = np.eye(len(steps)), np.zeros(len(steps))
    for step in range(1, 16):
        walkers = walkers @ steps
        radii += step * walkers[:, ~outside].sum(axis=1)
        walkers *= outside
    radii += 15 * walkers.sum(axis=1)
    parochial = outside & (radii >= radii[outside].mean() - 1e-11)
    close = np.zeros(len(steps))
    for node in np.flatnonzero(parochial):
        walkers = parochial.astype(float)
        for step in range(1, 16):
            walkers[node] = 0
            walkers = walkers @ steps * outside
            close[node] += (15 - step) * walkers[node]
    return parochial, close


def ranks(brute, parochial, close):
    """The score of each parochial node that can be rewired to the group."""
    able = {i for i, _, k in brute.moves("rewire") if parochial[i] and brute.labels[k] == "a"}
    return {i: close[i] / np.count_nonzero(brute.matrix[i]) / (1 + brute.sent[i]) for i in able}


@quick
@given(seeds, sources)
def test_repbublik_links_the_top_parochial_node_and_drops_the_best_edge(seed, source):
    graph = random_graph(seed, groups="abc")
    brute, plan = Brute(graph, source=source), plan_for(graph, "repbublik", source=source)
    for node, old, new in replay(brute, plan):
        scores = ranks(brute, *bubble_measures(brute))
        assert scores[node] >= max(scores.values()) - 1e-9
        assert brute.labels[new] == "a"
        best = best_rewiring(brute, lambda i, _, k, link=(node, new): (i, k) == link)
        assert brute.share(brute.after(node, old, new)) >= best - 1e-8
    assert plan.steps == 5 or brute.share() > 1 - 1e-8 or not ranks(brute, *bubble_measures(brute))


@pytest.mark.parametrize("seed", range(4))
def test_repbublik_ranks_once_per_round_for_many_sources(seed):
    graph = random_graph(seed, nodes=20, groups="abc")
    brute, plan = Brute(graph), plan_for(graph, "repbublik", sources="25%", budget=3)
    assert plan.summary["rounds"] == 3
    for moves in plan.moves.partition_by("round"):
        measures = bubble_measures(brute)
        for row in moves.iter_rows(named=True):
            scores = ranks(brute, *measures)
            assert scores[int(row["source"])] >= max(scores.values()) - 1e-9
            brute.make(row)


def test_on_a_large_graph_one_ranking_serves_several_moves(monkeypatch):
    graph = random_graph(1, nodes=30, groups="abc")
    monkeypatch.setattr(repbublik, "_SIZE_PER_MOVE", (graph.nodes + graph.edges) // 2)
    brute = Brute(graph)
    for step, (node, _, _) in enumerate(replay(brute, plan_for(graph, "repbublik", budget=9))):
        if step % 3 == 0:
            measures = bubble_measures(brute)
        scores = ranks(brute, *measures)
        assert scores[node] >= max(scores.values()) - 1e-9
    assert step == 8


@pytest.mark.parametrize("seed", range(6))
def test_estimated_closeness_finds_the_top_nodes_and_their_values(seed, monkeypatch):
    monkeypatch.setattr(bubble_radius, "_EXACT_WORK", 0)
    monkeypatch.setattr(bubble_radius, "_LAST_STAGE_NODES", 4)
    graph = random_graph(seed, nodes=120, groups="abcde")
    brute, working = Brute(graph), WorkingGraph(graph, 0.15)
    parochial, close = (values[working.to_graph_number] for values in bubble_measures(brute))
    chain = AbsorbingChain(
        working.outward,
        working.inward,
        working.out_weight,
        (brute.labels == "a")[working.to_graph_number],
    )
    nodes = np.flatnonzero(parochial)
    scale = 1 / np.maximum(working.outward.count[nodes], 1)
    rng = np.random.default_rng(0)
    found = bubble_radius.scaled_closeness(chain, parochial, nodes, scale, 1, rng)
    truth, finalists = close[nodes] * scale, found > 0
    assert finalists.sum() == 4
    assert found[finalists] == pytest.approx(truth[finalists], rel=0.02)
    assert truth[found.argmax()] >= 0.98 * truth.max()


@pytest.mark.parametrize("operation", ["rewire", "add", "delete"])
def test_random_draws_every_legal_move_equally_often(operation, monkeypatch):
    monkeypatch.setattr(random, "_BLOCK", 4)
    matrix = np.zeros((6, 6))  # node 5 is a sink
    matrix[0], matrix[1, :4], matrix[2, 2], matrix[3, [0, 5]], matrix[4, 1:4] = 1, 2, 1, 9, 1
    graph = graph_of(matrix, "aabbbb")
    brute, working = Brute(graph), WorkingGraph(graph, 0.15)
    editor = Editor(working, move_rules(working))
    problem = SimpleNamespace(settings=SimpleNamespace(operation=operation, seed=0))
    strategy = random.Random(SimpleNamespace(editor=editor), problem)

    def named(move):
        return tuple(None if node < 0 else int(working.to_graph_number[node]) for node in move)

    for _ in range(3):  # the counts must follow the edits
        strategy.after_edit(editor.make(move := strategy.choose()))
        brute.matrix = brute.after(*named(move))
    drawn = Counter(named(strategy.choose()) for _ in range(3000))
    assert set(drawn) == set(brute.moves(operation))
    assert chisquare(list(drawn.values())).pvalue > 1e-3


@quick
@given(seeds, sources, st.sampled_from(["rewire", "add", "delete"]))
@example(1, None, "add")
def test_random_plans_are_legal_and_their_shares_true(seed, source, operation):
    graph = random_graph(seed)
    brute = Brute(graph, source=source)
    plan = plan_for(graph, "random", source=source, operation=operation, seed=seed, budget=12)
    made = len(list(replay(brute, plan)))
    assert made == 12 or brute.share() > 1 - 1e-8 or not list(brute.moves(operation))


@pytest.mark.parametrize("method", BASELINES)
@pytest.mark.parametrize("seed", range(3))
def test_each_round_for_many_sources_reports_true_shares(method, seed):
    graph = random_graph(seed, nodes=15)
    brute, plan = Brute(graph), plan_for(graph, method, sources=["0", "3", "7"], budget=3)
    assert plan.steps
    for moves in plan.moves.partition_by("round"):
        for row in moves.iter_rows(named=True):
            brute.make(row)
        owners = moves["for_node"].cast(int).to_numpy()
        assert moves["share_after"].to_numpy() == pytest.approx(brute.organic()[owners], abs=1e-8)


@pytest.mark.parametrize("method", ["repbublik", "random"])
def test_the_seed_decides_the_plan(method):
    graph = random_graph(5, nodes=40)
    first, again, other = (plan_for(graph, method, seed=seed).moves for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)


@pytest.mark.parametrize("options", [{}, {"sources": ["0", "1"]}])
def test_a_baseline_that_loses_says_so_and_does_not_run_for_ever(options):
    matrix = np.zeros((30, 30))
    matrix[np.arange(30)[:, None], [0, 1, 2]] = 1  # every edge ends in the group
    matrix[0, 29] = matrix[1, 29] = 1
    graph = graph_of(matrix, "aaa" + "b" * 27)
    plan = plan_for(graph, "random", budget=None, until=0.99, **options)
    assert plan.stop_reason == "no_progress"
    assert plan.share_after < plan.share_before
    assert plan.summary["groups"]["a"]["worse_off"]
