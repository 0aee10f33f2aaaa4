import numpy as np
import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import fairwire
from fairwire._planning.dense_reference import DenseGreedy
from tests.planning.brute import Brute, follow, graph_of, random_graph, seeds

# Before, and after 1, 10 and 50 moves of a dense search over every legal move.
KNOWN = {
    ("books", "0"): (0.528614975, 0.537897813, 0.605819705, 0.777069315),
    ("books", "1"): (0.471385025, 0.486788281, 0.558963628, 0.737567485),
    ("blogs", "1"): (0.333748044, 0.407868480, 0.549890726, 0.653216930),
    ("dblp_pub", "1"): (0.061624539, 0.061691499, 0.062273022, 0.066127228),
    ("dblp_gender", "1"): (0.249302479, 0.249399347, 0.250216122, 0.253518329),
}
quick = settings(
    max_examples=20,
    deadline=None,
    derandomize=True,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)


def exact(graph, group="a", **options):
    return fairwire.rewire(graph, group=group, method="exact", **options)


@pytest.mark.parametrize(("name", "group"), KNOWN)
def test_it_reproduces_the_known_greedy_shares(real_graph, name, group):
    # At step 20 here, the twins 12907 and 12908 tie exactly; the known plan took the first.
    locked = ["12908"] if name == "dblp_gender" else None
    limits = fairwire.Constraints(locked_sources=locked)
    plan = exact(real_graph(name), group, budget=50, constraints=limits)
    shares = [plan.share_before, *plan.moves["share_after"].gather([0, 9, 49])]
    assert shares == pytest.approx(KNOWN[name, group], abs=1e-8)


def test_the_other_side_of_that_tie_gains_no_less(real_graph):
    plan = exact(real_graph("dblp_gender"), "1", budget=50)
    assert plan.share_after >= KNOWN["dblp_gender", "1"][-1]


@pytest.mark.parametrize(
    ("name", "group", "source", "known"),
    [
        ("books", "0", "45", {0: 0.976799862, 1: 0.985869465, 10: 0.999370276}),
        ("blogs", "1", "1212", {0: 0.283685837, 1: 0.681679596}),
    ],
)
def test_a_source_gets_the_known_shares_until_gains_run_out(real_graph, name, group, source, known):
    plan = exact(real_graph(name), group, budget=50, source=source)
    shares = [plan.share_before, *plan.moves["share_after"]]
    assert {step: shares[step] for step in known} == pytest.approx(known, abs=1e-8)
    assert (plan.stop_reason, plan.share_after) == ("no_gain", pytest.approx(1, abs=1e-8))
    assert "Gains ran out" in plan.summary["stop_message"]


@pytest.mark.parametrize("route", ["solves", "loose solves", "pushes", "solved columns"])
@pytest.mark.parametrize("operation", ["rewire", "add", "delete"])
@given(seeds, st.sampled_from([0.02, 0.15, 0.9]), st.sampled_from([None, None, "0", "3"]))
@quick
def test_each_move_is_the_best_by_brute_force(accuracy, route, operation, seed, restart, source):
    if route != "solves":
        accuracy(cheap_work=0)
    if route == "pushes":
        accuracy(push_passes=1000)
    if route == "solved columns":
        accuracy(solve_overhead=0)
    graph = random_graph(seed)
    plan = exact(graph, budget=6, operation=operation, restart=restart, source=source)
    assert plan.summary["worst_bound"] <= 1e-3
    follow(plan, Brute(graph, restart=restart, source=source), within=plan.summary["worst_bound"])


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize(
    "kind", [{"undirected": True}, {"sinks": 0.5}, {"weighted": True}], ids=lambda kind: str(*kind)
)
@pytest.mark.parametrize("columns", ["pushed", "solved"])
def test_bounds_kept_over_many_rounds_hold_against_the_dense_algorithm(accuracy, kind, columns):
    accuracy(**{"push_passes": 50} if columns == "pushed" else {"solve_overhead": 0})
    graph = fairwire.generate(700, 2000, seed=2, **kind)
    plan = exact(graph, "minority", budget=120)
    assert plan.steps == 120
    assert_greedy(plan, graph, "minority")


def assert_greedy(plan, graph, group):
    dense = DenseGreedy(graph, (graph.labels["group"] == group).to_numpy())
    assert plan.summary["worst_bound"] <= 1e-3
    for _, *move, _, share_after in plan.moves[:, :6].rows():
        before, best = dense.share, dense.best()[3]
        dense.rewire(*map(int, move))
        assert (dense.share - before) * (1 + plan.summary["worst_bound"]) >= best - 1e-14
        assert share_after == pytest.approx(dense.share, abs=1e-8)


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("shape", ["no cycles", "popular items", "heavy weights", "ring"])
def test_moves_are_the_best_on_shapes_unlike_the_generators(accuracy, shape):
    accuracy(solve_overhead=2000)
    rng = np.random.default_rng(0)
    sources = np.repeat(np.arange(1, 300), 3)
    draws = rng.random(len(sources))
    targets = {
        "no cycles": sources * draws**3,
        "popular items": 300**draws - 1,
        "heavy weights": 300 * draws,
        "ring": (sources + np.tile([-1, 1, 2], 299)) % 300,
    }[shape].astype(int)
    weights = rng.lognormal(0, 3, len(draws)) if shape == "heavy weights" else np.ones(len(draws))
    graph = fairwire.read(
        pl.DataFrame({"source": sources, "target": targets, "weight": weights}),
        nodes=pl.DataFrame({"id": range(300), "group": rng.choice(["a", "b", "c"], 300)}),
        weight_col="weight",
    )
    assert_greedy(exact(graph, budget=40), graph, "a")


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("kind", [{"sinks": 0.5}, {"weighted": True}], ids=lambda kind: str(*kind))
def test_pushing_on_two_threads_gives_the_same_plan(accuracy, kind):
    accuracy(push_passes=50)
    accuracy(large_graph=0)
    graph, plans = fairwire.generate(3000, 12_000, **kind), []
    for worth in (np.inf, 0):
        accuracy(thread_edges=worth)
        plans.append(exact(graph, "minority", budget=100).moves)
    assert plans[0][:, :4].equals(plans[1][:, :4])
    assert plans[0]["share_after"].to_list() == pytest.approx(plans[1]["share_after"], abs=1e-10)


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize(
    "kind", [{"undirected": True}, {"sinks": 0.5}], ids=lambda kind: str(*kind)
)
def test_a_source_on_a_large_graph_gets_the_best_moves_to_the_end(accuracy, kind):
    accuracy(large_graph=0)
    graph = fairwire.generate(20, 50, seed=3, **kind)
    source = str(np.diff(graph.offsets).argmax())
    plan = exact(graph, "minority", budget=50, source=source)
    assert plan.steps > 1
    follow(plan, Brute(graph, group="minority", source=source), within=1e-3)


@given(seeds)
@quick
def test_the_dense_reference_agrees_with_brute_force(seed):
    graph = random_graph(seed)
    brute = Brute(graph)
    dense = DenseGreedy(graph, brute.labels == "a")
    for _ in range(3):
        *move, gain = dense.best()
        assert gain == pytest.approx(brute.best_gain(), abs=1e-12)
        if gain > -np.inf:
            dense.rewire(*move)
            brute.matrix = brute.after(*move)
            assert dense.pi == pytest.approx(brute.pi(), abs=1e-12)


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("tolerance", [1e-6, 0.2])
def test_the_tolerance_is_met(tolerance):
    plan = exact(fairwire.generate(3000, 12_000), "minority", budget=30, tolerance=tolerance)
    assert tolerance / 1000 < plan.summary["worst_bound"] <= tolerance


def test_a_graph_without_a_legal_move_gets_an_empty_plan():
    plan = exact(graph_of(1 - np.eye(3), "abb"), budget=5)
    assert (plan.steps, plan.stop_reason) == (0, "no_allowed_move")
    assert plan.share_after == plan.share_before == pytest.approx(1 / 3)
