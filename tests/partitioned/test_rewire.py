import math

import numpy as np
import pytest

import fairwire
from fairwire import Constraints, InputError
from fairwire._formats.store import open_nodes, write_store, writer
from fairwire._planning import checkpoint, rows
from fairwire._planning.batch import fetching, rounds
from fairwire._runtime import costs, memory
from tests.planning.brute import Brute, graph_of, random_graph
from tests.planning.test_batch import ENDS, FREE, check
from tests.planning.test_constraints import random_limits

pytestmark = pytest.mark.usefixtures("partitioned")

SOCIAL = fairwire.generate(400, 2000, seed=1, undirected=True)
WEIGHTED = fairwire.generate(400, 2400, seed=2, sinks=0.2, weighted=True)
PARITY = {"group": "minority", "method": "batch", "until": "parity", "workers": 0}


@pytest.fixture
def stored(tmp_path, partitioned):
    def write(graph, name="store"):
        write_store(graph, tmp_path / name)
        return tmp_path / name

    return write


def interrupt(graph, out, **options):
    save = checkpoint.CheckpointStore.save

    def dying(self, progress):
        save(self, progress)
        raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checkpoint.CheckpointStore, "save", dying)
        with pytest.raises(KeyboardInterrupt):
            fairwire.rewire(graph, **options, out=out)


@pytest.mark.parametrize("seed", range(12))
def test_a_plan_keeps_its_bounds_and_constraints_and_reports_true_shares(seed, stored, monkeypatch):
    monkeypatch.setattr(writer, "SHARD_SIZE", 40)
    operation = ("rewire", "add", "delete")[seed % 3]
    both_directions = seed % 4 == 1
    graph = random_graph(seed, nodes=12 + seed)
    if both_directions:
        brute = Brute(graph)
        graph = graph_of(np.maximum(brute.matrix, brute.matrix.T), brute.labels, graph.weighted)
    limits = random_limits(seed, graph.nodes, operation)
    limits.pop("within_hops", None)
    plan = fairwire.rewire(
        stored(graph),
        group=["a", "b"] if seed % 4 == 2 else "a",
        budget=6,
        method="batch",
        operation=operation,
        both_directions=both_directions,
        constraints=Constraints(**limits),
        workers=0,
    )
    assert plan.steps
    check(plan, graph, limits)


@pytest.mark.parametrize(
    ("graph", "options"),
    [(WEIGHTED, {}), (WEIGHTED, {"operation": "add"}), (SOCIAL, {"both_directions": True})],
)
def test_the_cache_of_rows_never_changes_a_plan(graph, options, monkeypatch):
    options = PARITY | {"until": None, "budget": 40} | options
    whole = fairwire.rewire(graph, **options)
    # The whole graph's solves, with rows that are fetched one miss at a time and soon dropped.
    monkeypatch.setattr(rows, "is_partitioned", lambda links: True)
    monkeypatch.setattr(rows, "_CACHE_BYTES_PER_NODE", 1)
    monkeypatch.setattr(rows, "_LEAST_CACHE_BYTES", 0)
    misses = []
    supply = fetching.Fetcher.supply
    monkeypatch.setattr(fetching.Fetcher, "supply", lambda *given: misses.append(supply(*given)))
    assert fairwire.rewire(graph, **options).moves.equals(whole.moves)
    assert len(misses) > 20


def test_a_plan_is_as_short_as_on_the_whole_graph_and_can_be_kept(stored, caplog):
    store = stored(WEIGHTED)
    plan = fairwire.rewire(store, **PARITY)
    assert "in partitions" in caplog.text
    whole = fairwire.rewire(WEIGHTED, **PARITY)
    assert plan.stop_reason == whole.stop_reason == "target_reached"
    assert plan.steps <= 1.1 * whole.steps
    assert plan.summary["fingerprint"] == WEIGHTED.fingerprint
    after = fairwire.audit(fairwire.apply(WEIGHTED, plan).graph).groups["minority"]
    assert plan.share_after == pytest.approx(after.pagerank_share, abs=1e-9)
    assert fairwire.rewire(store, **PARITY, keep=plan).summary["kept_steps"] >= 0.9 * plan.steps


@pytest.mark.parametrize("bounds", [{}, FREE])
def test_a_resumed_plan_is_the_same(bounds, stored, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(rounds, "_CHECKPOINT_ROUNDS", 2)
    store, out = stored(SOCIAL), tmp_path / "plan"
    options = PARITY | {"until": None, "budget": 4} | bounds
    interrupt(store, out, **options)
    resumed = fairwire.rewire(store, **options, out=out, resume=True)
    assert resumed.summary["resumed_steps"]
    assert resumed.moves.equals(fairwire.rewire(store, **options).moves)
    assert ("exact moves" in caplog.text) == bool(bounds)


def test_an_unbounded_plan_resumes_only_with_the_opening_that_it_had(stored, tmp_path, monkeypatch):
    monkeypatch.setattr(rounds, "_CHECKPOINT_ROUNDS", 1)
    monkeypatch.setattr("fairwire._planning.methods.batch._EXACT_MOVES", 2)
    store = stored(SOCIAL)
    options = PARITY | {"until": None, "budget": 6, "max_lift": math.inf, "max_loss": 1}
    interrupt(SOCIAL, tmp_path / "whole", **options)
    with pytest.raises(InputError, match="made with the whole graph in memory"):
        fairwire.rewire(store, **options, out=tmp_path / "whole", resume=True)
    interrupt(store, tmp_path / "parts", **options)
    resumed = fairwire.rewire(SOCIAL, **options, out=tmp_path / "parts", resume=True)
    assert resumed.summary["resumed_steps"]
    check(resumed, SOCIAL)


@pytest.mark.parametrize("method", ["exact", "fast", "random"])
def test_the_other_methods_refuse_and_name_batch(method, stored):
    with pytest.raises(InputError, match=rf'{method}" needs the whole graph.*method="batch"'):
        fairwire.rewire(stored(SOCIAL), **PARITY | {"method": method})


def test_what_cannot_work_in_partitions_is_refused_by_name(stored):
    store = stored(WEIGHTED)
    with pytest.raises(InputError, match=r"^within_hops needs the whole graph.*candidates"):
        fairwire.rewire(store, **PARITY, constraints=Constraints(within_hops=2))
    with pytest.raises(InputError, match=r'comparison needs the whole graph.*method="batch"'):
        fairwire.compare(open_nodes(store), group="minority", budget=2, workers=0)
    with pytest.raises(InputError, match="needs a symmetric graph"):
        fairwire.rewire(store, **PARITY, both_directions=True)
    with pytest.raises(InputError, match=r"even in partitions.*max_memory="):
        fairwire.rewire(open_nodes(store), **PARITY, max_memory="1MB")


def test_constraints_that_allow_no_move_are_refused_however_small_the_cache(stored, monkeypatch):
    monkeypatch.setattr(rows, "_LEAST_CACHE_BYTES", 0)
    store = stored(SOCIAL)
    edges = SOCIAL.edge_frame()
    with pytest.raises(InputError, match="allow no move"):
        fairwire.rewire(store, **PARITY, constraints=Constraints(locked_edges=edges))
    all_but_one = Constraints(locked_edges=edges.head(-1))
    plan = fairwire.rewire(store, **PARITY | {"budget": 1}, constraints=all_but_one)
    assert {row[:2] for row in plan.moves.select(ENDS).rows()} <= {edges.row(-1)}


def test_a_store_that_fits_is_loaded_for_any_method(stored, monkeypatch):
    monkeypatch.setattr(memory, "fits", lambda bytes_needed: True)
    store = stored(SOCIAL)
    options = {"group": "minority", "budget": 3, "method": "exact"}
    assert fairwire.rewire(store, **options).moves.equals(fairwire.rewire(SOCIAL, **options).moves)


def test_a_graph_in_memory_with_no_room_beside_it_goes_through_scratch(
    stored, tmp_path, monkeypatch
):
    options = PARITY | {"budget": 3}
    expected = fairwire.rewire(stored(SOCIAL), **options)
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    monkeypatch.setattr(costs, "PLAN", costs.PLAN._replace(whole=costs.Cost(node=10**12)))
    assert fairwire.rewire(SOCIAL, **options).moves.equals(expected.moves)
    assert not list(scratch.iterdir())
