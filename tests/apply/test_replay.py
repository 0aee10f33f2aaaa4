"""Any list of moves, in one direction or both, against the same moves on a dense matrix."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairwire
from fairwire._planning.gains import batch_sizes
from fairwire._rank import WorkingGraph
from fairwire._verbs.apply import move_gains
from tests.apply.conftest import plan_of
from tests.planning.brute import Brute, graph_of, random_graph, seeds

quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)


def after(matrix, move, weight, *, both, undoing=False):
    """The matrix after a move, or None if it does not fit. Unweighted, `weight` is 1."""
    source, old, new = move
    if (source == new and (both or not undoing)) or (source == old and both):
        return None
    result = matrix.copy()
    for was, now in [(matrix, result), (matrix.T, result.T)][: 1 + both]:
        if (old is not None and not was[source, old]) or (new is not None and was[source, new]):
            return None
        if old is not None:
            now[source, old] = 0
        if None not in (old, new):
            now[source, new] = was[source, old]
        elif new is not None and (both or undoing):
            now[source, new] = weight
        elif new is not None:
            now[source, new] = was[source][was[source] > 0].mean() if was[source].any() else 1
    makes_sink = (matrix.any(axis=1) & ~result.any(axis=1)).any()
    return None if makes_sink and not undoing else result


def random_plan(seed, both):
    """Moves that often fit, and often take an edge that an earlier one has moved."""
    rng, graph = np.random.default_rng(seed), random_graph(seed)
    matrix = Brute(graph).matrix
    if both:  # nearly symmetric, so that some moves fit in one direction only
        matrix = np.maximum(matrix, matrix.T * (rng.random(matrix.shape) < 0.85))
        graph = graph_of(matrix, graph.labels.to_series(), graph.weighted)
        matrix = Brute(graph).matrix
    moves, weights = [], []
    for _ in range(40):
        source, old, new = rng.integers(graph.nodes, size=3).tolist()
        if matrix[source].any() and rng.random() < 0.8:
            old = int(rng.choice(np.flatnonzero(matrix[source])))
        moves.append([(source, old, new), (source, None, new), (source, old, None)][
            rng.choice(3, p=[0.6, 0.2, 0.2])
        ])  # fmt: skip
        weights.append(rng.uniform(0.1, 5) if graph.weighted else 1.0)
        if (result := after(matrix, moves[-1], weights[-1], both=both)) is not None:
            matrix = result
    named = [[None if node is None else str(node) for node in move] for move in moves]
    return graph, plan_of(graph, *named, weights=weights, both=both), moves, weights


@quick
@given(seeds, st.booleans(), st.booleans())
def test_each_move_is_made_whole_or_not_at_all(seed, both, reverse):
    graph, plan, moves, weights = random_plan(seed, both)
    rows = list(enumerate(zip(moves, weights, strict=True), 1))
    if reverse:
        graph = fairwire.apply(graph, plan, skip_misfits=True).graph
        rows = [(step, ((s, new, old), weight)) for step, ((s, old, new), weight) in rows[::-1]]
    matrix, misfits = Brute(graph).matrix, []
    for step, (move, weight) in rows:
        result = after(matrix, move, weight, both=both, undoing=reverse)
        if result is None:
            misfits.append(step)
        else:
            matrix = result
    applied = fairwire.apply(graph, plan, reverse=reverse, skip_misfits=True)
    assert applied.misfits["step"].to_list() == misfits
    assert applied.misfits["reason"].null_count() == 0
    np.testing.assert_allclose(Brute(applied.graph).matrix, matrix, rtol=1e-12)
    assert applied.graph.edges == np.count_nonzero(matrix)


@quick
@given(seeds, st.booleans(), st.sampled_from([None, "0"]), st.sampled_from([1, 3, 40]))
def test_a_long_dry_run_splits_each_solved_batch_over_its_moves(seed, both, source, batches):
    graph, plan, moves, weights = random_plan(seed, both)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(move_gains, "_MOST_FOLLOWED", 0)
        patch.setattr("fairwire._planning.gains._MOST_BATCHES", batches)
        dry = fairwire.apply(graph, plan, dry_run=True, source=source)
        ends = np.cumsum(batch_sizes(WorkingGraph(graph, 0.15), dry.steps, 1)).tolist()
    brute = Brute(graph, source=source)
    matrices = [brute.matrix]
    for step in dry.moves["step"]:
        matrices.append(after(matrices[-1], moves[step - 1], weights[step - 1], both=both))
    assert dry.forecast["share_after"] == pytest.approx(brute.share(matrices[-1]), abs=1e-8)
    for start, end in zip([0, *ends], ends, strict=False):
        assert dry.moves["share_after"][end - 1] == pytest.approx(
            brute.share(matrices[end]), abs=1e-8
        )
        # A move gains the change in its edges' flows, by the new σ, times their lead in the old η.
        first, last = matrices[start], matrices[end]
        reach = brute.pi(first) @ (brute.labels == "a")
        pagerank = brute.pi(last).mean(axis=0) if source is None else brute.pi(last)[0] / 0.85
        rows = np.where(first.any(axis=1, keepdims=True), first, 1.0)
        lead = reach - (rows @ reach / rows.sum(axis=1))[:, None]
        value = 0.85 / 0.15 * (pagerank / np.maximum(last.sum(axis=1), 1e-300))[:, None] * lead
        gains = (np.diff(matrices[start : end + 1], axis=0) * value).sum(axis=(1, 2))
        assert dry.moves["gain"][start:end].to_list() == pytest.approx(list(gains), abs=1e-6)
