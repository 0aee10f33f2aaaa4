import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairwire._runtime.errors import InputError
from fairwire._verbs.generate.api import generate
from tests.ingest.reference import edges_of, labels_of


def network(graph):
    result = nx.DiGraph(list(edges_of(graph)))
    result.add_nodes_from((node, {"group": label}) for node, label in labels_of(graph).items())
    return result


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.integers(2, 120),
    st.floats(0, 1),
    st.sampled_from([{}, {"undirected": True}, {"sinks": 0.5}, {"sinks": 0.99}]),
    st.sampled_from([0.001, 0.3, 0.5]),
    st.sampled_from([0, 0.6, 0.999]),
    st.integers(0, 9),
)
def test_counts_are_exact_at_every_density(size, density, kind, minority, homophily, seed):
    sinks, step = min(round(kind.get("sinks", 0) * size), size - 1), 1 + ("undirected" in kind)
    edges = max(step, int(density**3 * (size - sinks) * (size - 1)))
    graph = generate(
        size, edges, seed=seed, minority=minority, homophily=homophily, weighted=True, **kind
    )
    found = edges_of(graph)
    assert (graph.nodes, graph.edges, len(found)) == (size, *[edges - edges % step] * 2)
    assert all(source != target and weight >= 1 for (source, target), weight in found.items())
    assert [*labels_of(graph).values()].count("minority") == max(1, round(minority * size))
    if step == 2:
        assert all(found[target, source] == weight for (source, target), weight in found.items())
    if edges >= size * step:
        assert len({end for pair in found for end in pair}) == size
        assert len({source for source, _ in found}) == size - sinks


@pytest.mark.parametrize(
    ("size", "kind"),
    [
        *((size, kind) for size in (30, 300, 5000) for kind in ({}, {"undirected": True})),
        # Sinks spread their rank evenly, so the gap is narrower and needs more nodes to show.
        (5000, {"sinks": 0.5}),
    ],
)
def test_the_minority_gets_clearly_less_than_its_share(size, kind):
    for seed in range(3):
        graph = network(generate(size, 6 * size, seed=seed, **kind))
        pagerank = nx.pagerank(graph, tol=1e-9 / size, max_iter=500)
        minority = [node for node, group in graph.nodes("group") if group == "minority"]
        assert sum(pagerank[node] for node in minority) < 0.9 * len(minority) / size


@pytest.mark.parametrize("kind", [{}, {"undirected": True}, {"sinks": 0.5}])
def test_it_looks_like_a_social_network(kind):
    graph = network(generate(20_000, 82_000, **kind))
    assert max(map(len, nx.weakly_connected_components(graph))) > 0.99 * len(graph)
    assert nx.attribute_assortativity_coefficient(graph, "group") > 0.4
    followers, following = np.array([(graph.in_degree(n), graph.out_degree(n)) for n in graph]).T
    tail = np.sort(followers)[-301:]
    assert 2.2 < 1 + 1 / np.log(tail[1:] / tail[0]).mean() < 2.9  # Hill's estimate
    assert following[followers >= tail[0]].mean() > 2 * following.mean()
    ids = np.array([int(node) for node in graph])
    in_minority = [group == "minority" for _, group in graph.nodes("group")]
    assert abs(np.corrcoef([ids, np.log1p(followers), in_minority])[0, 1:]).max() < 0.03


def test_the_seed_decides_the_graph():
    first, again, other = (edges_of(generate(200, 900, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 1}, "^size is .* Give a"),
        ({"size": 2**31}, "^size is .* to 2,147,483,647"),
        ({"edges": 0}, "^edges is .* Give a"),
        ({"edges": 2.5}, "^edges is .* Give a"),
        ({"edges": 91}, "room for 90"),
        ({"edges": 46, "sinks": 0.5}, "5 of them sinks, have room for 45"),
        ({"seed": -1}, "^seed is .* Give a"),
        ({"minority": 0}, "^minority is .* Give a"),
        ({"minority": float("nan")}, "^minority is .* Give a"),
        ({"homophily": 1}, "^homophily is .* Give a"),
        ({"sinks": 0.2, "undirected": True}, "has no sinks"),
        ({"size": 2 * 10**9, "edges": 10**14}, "GB of memory"),
    ],
)
def test_bad_parameters_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        generate(**{"size": 10, "edges": 20} | options)
