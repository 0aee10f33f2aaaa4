import logging

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairwire
from fairwire import Constraints, InputError
from fairwire._planning.dense_reference import DenseGreedy
from tests.planning.brute import Brute, follow, graph_of, random_graph, seeds

LINE = graph_of(np.eye(5, k=1), "aabbb")


def random_limits(seed, nodes, operation):
    rng = np.random.default_rng(seed + 1)

    def pairs(count):
        return [tuple(pair) for pair in rng.integers(nodes, size=(count, 2)).tolist()]

    limits = {
        "max_per_source": int(rng.integers(1, 3)),
        "locked_edges": pairs(2 * nodes),
        "locked_sources": rng.integers(nodes, size=2).tolist(),
    }
    if operation != "delete":
        limits |= {
            "max_per_target": int(rng.integers(1, 3)),
            "blocked_targets": rng.integers(nodes, size=2).tolist(),
            "candidates": [(*pair, rng.random()) for pair in pairs(nodes * nodes // 2)],
            "within_hops": 2,
        }
    limits = {name: value for name, value in limits.items() if rng.random() < 0.4}
    return limits | ({"min_relevance": 0.3} if "candidates" in limits and seed % 2 else {})


@pytest.mark.parametrize(
    "method",
    [{"method": "exact"}, {"forests": 50}, {"forests": 50, "refine": False}],
    ids=["exact", "fast", "unrefined"],
)
@given(seeds, st.sampled_from(["rewire", "rewire", "add", "delete"]), st.sampled_from([None, "2"]))
@settings(max_examples=50, deadline=None, derandomize=True)
def test_no_plan_breaks_a_constraint_and_exact_takes_the_best_allowed(
    method, seed, operation, source
):
    graph = random_graph(seed)
    limits = random_limits(seed, graph.nodes, operation)
    brute = Brute(graph, source=source, limits=limits)
    options = {"operation": operation, "source": source, "constraints": Constraints(**limits)}
    if limits and not list(brute.moves(operation)):
        with pytest.raises(InputError, match="allow no move"):
            fairwire.rewire(graph, group="a", budget=6, workers=0, **options, **method)
    else:
        plan = fairwire.rewire(graph, group="a", budget=6, workers=0, **options, **method)
        follow(plan, brute, within=plan.summary.get("worst_bound"))


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize("name", ["max_per_target", "candidates", "within_hops"])
def test_constrained_bounds_hold_over_many_rounds(accuracy, name):
    accuracy(push_passes=50)
    graph = fairwire.generate(600, 1800, seed=4, undirected=True)
    dense = DenseGreedy(graph, (graph.labels["group"] == "minority").to_numpy())
    allowed, value = np.ones((600, 600), bool), 1
    if name == "candidates":
        allowed = np.random.default_rng(0).random((600, 600)) < 0.02
        value = np.argwhere(allowed).tolist()
    elif name == "within_hops":
        allowed, value = dense.linked.astype(float) @ dense.linked > 0, 2
    limits = Constraints(**{name: value})
    plan = fairwire.rewire(graph, group="minority", budget=100, method="exact", constraints=limits)
    assert plan.steps == 100
    for row in plan.moves[:, 1:4].rows():
        source, old, new = map(int, row)
        sources, _, gains, _ = dense.gains()
        before = dense.share
        assert allowed[source, new]
        dense.rewire(source, old, new)
        assert (dense.share - before) * 1.001 >= gains[allowed[sources]].max()
        allowed[:, new] &= name != "max_per_target"


def test_blogs_reaches_parity_with_one_move_per_source_and_target(real_graph):
    limits = Constraints(max_per_source=1, max_per_target=1)
    for method in ("exact", "fast"):
        plan = fairwire.rewire(
            real_graph("blogs"),
            group="1",
            until="parity",
            method=method,
            constraints=limits,
            workers=0,
        )
        assert plan.stop_reason == "target_reached"
        assert plan.moves["share_after"][-2] < 593 / 1222 <= plan.share_after
        assert plan.moves["source"].n_unique() == plan.moves["new_target"].n_unique() == plan.steps


@pytest.mark.parametrize(("cap", "warned"), [(None, True), (30, False)])
def test_a_pile_of_links_is_warned_of_unless_there_is_a_cap(caplog, cap, warned):
    graph, limits = fairwire.generate(3000, 12_000), Constraints(max_per_target=cap)
    with caplog.at_level(logging.WARNING, "fairwire"):
        plan = fairwire.rewire(
            graph, group="minority", budget=40, method="exact", constraints=limits
        )
    assert plan.summary["side_effects"]["new_links"]["piled"]
    assert ("set max_per_target" in caplog.text) == warned


@pytest.mark.parametrize(
    ("limits", "options", "message"),
    [
        ({"blocked_targets": ["1", "x", "y"]}, {}, r'2 ids that are not in the graph: "x"'),
        ({"locked_sources": range(5)}, {}, r'allow no move.*lists 5 nodes, such as "0", "1"'),
        ({"candidates": [(0, 1), (2, 2)]}, {}, r'allow no move.*lists 2 pairs, such as "0" → "1"'),
        ({"candidates": [(0, 2, 0.1)], "min_relevance": 0.5}, {}, "keeps 0 of 1 candidates"),
        ({"min_relevance": 0.5}, {}, "Give them with candidates"),
        ({"within_hops": 3}, {}, "Give 2, for friends"),
        ({"max_per_target": 0}, {}, "1 or more"),
        ({"max_per_target": 1}, {"operation": "delete"}, 'operation="rewire" or "add"'),
        ({"max_per_source": 1}, {"method": "random"}, 'method="exact", "fast" or "batch"'),
    ],
)
def test_unusable_constraints_are_refused_with_counts_and_examples(limits, options, message):
    with pytest.raises(InputError, match=message):
        fairwire.rewire(
            LINE, group="a", budget=1, workers=0, constraints=Constraints(**limits), **options
        )
