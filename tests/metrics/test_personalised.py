import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import wasserstein_distance

from fairwire._rank.measures.personalised import organic_share, wasserstein
from fairwire._runtime.errors import InputError

samples = st.lists(st.floats(0, 1) | st.sampled_from([0.0, 0.5]), min_size=1, max_size=30)


@settings(derandomize=True, deadline=None)
@given(samples, samples)
def test_wasserstein_agrees_with_scipy(a, b):
    assert wasserstein(a, b) == pytest.approx(wasserstein_distance(a, b), abs=1e-12)


def test_wasserstein_agrees_with_scipy_where_the_sizes_multiply_past_32_bits():
    random = np.random.default_rng(0)
    a, b = random.beta(2, 5, 70_000), random.beta(5, 1, 90_000)
    assert wasserstein(a, b) == pytest.approx(wasserstein_distance(a, b), abs=1e-10)


def test_wasserstein_needs_two_sides():
    with pytest.raises(InputError, match="each side"):
        wasserstein([], [0.5])


def test_the_organic_share_is_the_mean_reach_of_the_neighbours():
    network = nx.karate_club_graph()
    members = np.array([network.nodes[node]["club"] == "Officer" for node in network])

    def reach(node):
        values = nx.pagerank(network, 0.7, {node: 1}, max_iter=500, tol=1e-14, weight=None)
        return np.array(list(values.values()))[members].sum()

    reaches = np.array([reach(node) for node in network])
    expected = [reaches[list(network[node])].mean() for node in network]
    assert organic_share(reaches, members, 0.3) == pytest.approx(expected, abs=1e-10)
