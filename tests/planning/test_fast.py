import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairwire
from fairwire._cluster.pool import DriverPool
from fairwire._planning.methods import fast as method
from fairwire._planning.methods.forest_sampling import forest_seeds, sample
from fairwire._planning.sampling_effort import least_effort
from fairwire._rank.working_graph import WorkingGraph
from tests.planning.brute import Brute, follow, random_graph, seeds
from tests.planning.test_exact import KNOWN

PAPER = {"resample_every": 1, "refine": False}


def fast(graph, group="a", workers=0, **options):
    return fairwire.rewire(graph, group=group, workers=workers, **options)


def share_of_gain(plan, graph, group):
    best = fairwire.rewire(graph, group=group, budget=50, method="exact")
    return (plan.share_after - best.share_before) / (best.share_after - best.share_before)


@pytest.mark.parametrize(("name", "group"), KNOWN)
def test_by_default_it_gains_99_percent_of_exact(real_graph, name, group):
    graph = real_graph(name)
    assert share_of_gain(fast(graph, group, budget=50), graph, group) >= 0.99


@pytest.mark.parametrize(("name", "group"), [("books", "0"), ("blogs", "1")])
def test_as_in_the_paper_it_gains_97_percent_of_exact(real_graph, name, group):
    graph = real_graph(name)
    plan = fast(graph, group, budget=50, **PAPER)
    assert share_of_gain(plan, graph, group) >= 0.97
    assert plan.summary["forest_batches"] == 50


@pytest.mark.parametrize("operation", ["rewire", "add", "delete"])
@given(
    seeds,
    st.sampled_from([None, "1"]),
    st.booleans(),
    st.sampled_from([1, 3]),
    st.sampled_from([2, 60]),
)
@settings(max_examples=25, deadline=None, derandomize=True)
def test_however_noisy_the_forests_moves_gain_and_shares_are_true(
    operation, seed, source, refine, every, forests
):
    graph = random_graph(seed)
    options = {"refine": refine, "resample_every": every, "forests": forests, "source": source}
    follow(fast(graph, budget=6, operation=operation, **options), Brute(graph, source=source))


@pytest.mark.parametrize("seed", range(10))
def test_unrefined_it_takes_the_papers_argmax_of_the_raw_estimates(seed):
    graph = random_graph(seed, nodes=15)
    brute, working = Brute(graph), WorkingGraph(graph, 0.15)
    members = (brute.labels == "a")[working.to_graph_number]
    drawn = sample(DriverPool(), working, members, forest_seeds(7, 0, 500), np.zeros(0, np.int64))
    pagerank, reach = (
        drawn.pagerank[working.to_working_number],
        drawn.reach[working.to_working_number],
    )

    def score(source, old, new):
        chance = brute.matrix[source, old] / brute.matrix[source].sum()
        return chance * pagerank[source] * (reach[new] - reach[old])

    plan = fast(graph, budget=1, forests=500, seed=7, **PAPER)
    chosen = brute.move_of(plan.moves.row(0, named=True))
    assert score(*chosen) == pytest.approx(max(score(*move) for move in brute.moves("rewire")))


@pytest.mark.usefixtures("ray_session")
@pytest.mark.parametrize(
    "options",
    [{}, PAPER, {"source": "5"}, {"sources": "1%"}, {"forests": None}],
    ids=["", "paper", "one", "many", "default"],
)
def test_one_seed_gives_one_plan_with_any_number_of_workers(options):
    graph = fairwire.generate(1500, 6000, sinks=0.2, weighted=True)
    plans = [
        fast(graph, "minority", workers, budget=4, seed=seed, **{"forests": 101} | options).moves
        for workers, seed in [(0, 3), (1, 3), (2, 3)]
    ]
    assert plans[0].height >= 4
    assert plans[0].equals(plans[1])
    assert plans[0].equals(plans[2])


def test_the_seed_decides_the_forests():
    graph = fairwire.generate(1500, 6000)
    first, second = (fast(graph, "minority", budget=5, forests=20, seed=s, **PAPER) for s in (0, 1))
    assert not first.moves.equals(second.moves)


@pytest.mark.parametrize("refine", [True, False])
def test_one_batch_is_carried_through_many_rounds(refine):
    graph = fairwire.generate(2000, 8000, sinks=0.2)
    best = fairwire.rewire(graph, group="minority", budget=60, method="exact")
    plan = fast(graph, "minority", budget=60, forests=4000, resample_every=60, refine=refine)
    assert plan.summary["forest_batches"] == 1
    assert plan.summary["corrected_steps"] <= (0 if refine else 20)
    gain = (plan.share_after - plan.share_before) / (best.share_after - best.share_before)
    assert gain > (0.98 if refine else 0.8)


def test_epsilon_and_delta_set_the_number_of_forests():
    plan = fast(random_graph(1), budget=1, epsilon=0.1, delta=0.05)
    assert plan.summary["settings"]["forests"] == 185  # ln(2 / 0.05) / (2 · 0.1²), rounded up


@pytest.fixture
def batches(monkeypatch):
    """The size of each batch of forests that is drawn."""
    sizes = []

    def counted(pool, working, members, seeds, nodes):
        sizes.append(len(seeds))
        return sample(pool, working, members, seeds, nodes)

    monkeypatch.setattr(method, "sample", counted)
    return sizes


@pytest.mark.parametrize(
    ("options", "forests"),
    [
        ({}, 3),
        ({"source": "5"}, 3),
        ({"sources": "1%"}, 3),
        ({"restart": 0.01}, 45),
        ({"refine": False}, 1000),
        ({"forests": 1000}, 1000),
    ],
    ids=str,
)
def test_the_summary_has_the_number_of_forests_drawn(batches, options, forests):
    plan = fast(fairwire.generate(300, 2400), "minority", budget=2, **options)
    assert set(batches) == {plan.summary["settings"]["forests"]} == {forests}


@pytest.mark.parametrize(
    ("options", "forests"),
    [({}, 3), ({"forests": 1000}, 1000), ({"methods": "fast-paper"}, 1000)],
    ids=str,
)
def test_compare_draws_what_rewire_does(batches, options, forests):
    options = {"group": "minority", "budget": 1, "methods": "fast", "seeds": 1} | options
    compared = fairwire.compare(fairwire.generate(300, 2400), workers=0, **options)
    assert set(batches) == {compared.summary["settings"]["forests"]} == {forests}


@pytest.mark.parametrize("restart", [1e-4, 0.01, 0.15, 0.99])
@pytest.mark.parametrize("edges", [0, 8_000, 900_000])
def test_the_default_has_the_error_bound_of_1000_forests(restart, edges):
    effort = least_effort(1000, edges, restart)
    assert 1 <= effort.forests <= 1000
    bound = (1 - restart) ** effort.sweeps / math.sqrt(effort.forests)
    assert bound <= (1 - restart) ** 16 / math.sqrt(1000)
