"""The graph rules in plain dictionaries: the slow, obvious route to hold the reader against."""

from collections import defaultdict


def edges_of(graph):
    """A Graph as {(source id, target id): weight or None}."""
    ids = graph.ids.to_list()
    return {
        (ids[node], ids[graph.targets[at]]): float(graph.weights[at]) if graph.weighted else None
        for node in range(graph.nodes)
        for at in range(graph.offsets[node], graph.offsets[node + 1])
    }


def labels_of(graph):
    """The first label column as {id: label or None}."""
    return dict(zip(graph.ids, graph.labels.to_series(), strict=True))


def merged(rows, *, weighted, undirected):
    """The edges that (source, target, weight) rows stand for."""
    found = defaultdict(list)
    for source, target, weight in rows:
        if weight or not weighted:
            for pair in {(source, target), (target, source) if undirected else (source, target)}:
                found[pair].append(weight)
    return {pair: _add(weights) if weighted else None for pair, weights in found.items()}


def in_node_order(ids):
    return sorted(set(ids), key=lambda one: (len(one.encode()), one.encode()))


def _add(weights):
    total = 0.0
    for weight in sorted(weights):  # the built-in sum compensates its rounding
        total += weight
    return total
