import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairwire._planning.rules import move_rules
from fairwire._planning.search.source_scan import initial_bounds
from fairwire._rank.incremental.editor import Editor
from fairwire._rank.working_graph import WorkingGraph
from fairwire_kernels.linear import local_estimates
from fairwire_kernels.linear.sweeps import VALUE
from fairwire_kernels.search.bounds import ValueRanges
from fairwire_kernels.search.scope import new_scope_reach
from tests.planning.brute import Brute, random_graph, seeds

restarts = st.sampled_from([0.02, 0.15, 0.7])


@pytest.mark.parametrize("operation", ["rewire", "add", "delete"])
@given(seeds, restarts)
@settings(max_examples=60, deadline=None, derandomize=True)
def test_no_move_gains_more_than_the_initial_bound_of_its_source(operation, seed, restart):
    graph = random_graph(seed)
    brute, working = Brute(graph, restart=restart), WorkingGraph(graph, restart)
    members = brute.labels == "a"
    pagerank, reach = (
        brute.pi().mean(axis=0)[working.to_graph_number],
        (brute.pi() @ members)[working.to_graph_number],
    )
    ranges = ValueRanges(
        pagerank.astype(np.float32), reach, 1e-9, 1e-9, reach.max(), new_scope_reach(None, reach, 0)
    )
    editor = Editor(working, move_rules(working))
    bounds = initial_bounds(editor.problem(members[working.to_graph_number], operation), ranges)[
        working.to_working_number
    ]
    for move in brute.moves(operation):
        assert brute.share(brute.after(*move)) - brute.share() <= bounds[move[0]] * 1.000001 + 1e-14


@given(seeds, restarts, st.sampled_from([5e-3, 1e-5, 1e-11]))
@settings(max_examples=60, deadline=None, derandomize=True)
def test_an_estimated_column_lies_just_below_the_dense_one_and_is_cleared(seed, restart, error):
    graph = random_graph(seed, nodes=25)
    working = WorkingGraph(graph, restart)
    pi = Brute(graph, restart=restart).pi()[working.to_graph_number][:, working.to_graph_number]
    column = local_estimates.new_column(working.out_weight, working.sinks)
    for source in (0, 24):
        size, left, jumped = local_estimates.reverse_push_column(
            working.inward, working.reach_system.terms, column, source, error, 10**9
        )
        missing = pi[:, source] - column.values
        assert -1e-13 <= missing.min() <= missing.max() <= left + 1e-13 <= error + 2e-13
        local_estimates.clear_column(working.inward, column, size, jumped)
        assert not column.values.any()
        assert not column.residuals[:, VALUE].any()
