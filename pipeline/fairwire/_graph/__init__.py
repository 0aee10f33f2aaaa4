"""The graph in memory: its arrays, ids, groups and fingerprint."""

from fairwire._graph.build import (
    MAX_NODES,
    Integers,
    build_graph,
    check_total_weight,
    distinct_keys,
    edge_keys,
    first_of_run,
    pair_keys,
    split_keys,
    sum_repeats,
)
from fairwire._graph.fingerprint import EdgeHash, combine_digests, label_digest
from fairwire._graph.groups import Grouping, group_labels, most_memberships, no_labels
from fairwire._graph.ids import as_integers, canonical_order, integer_positions
from fairwire._graph.labels import has_lists, label_column, simplest, without
from fairwire._graph.model import (
    Graph,
    assume_digests,
    digests,
    edge_sources,
    group_code,
    grouping,
    node_numbers,
    with_labels,
)
