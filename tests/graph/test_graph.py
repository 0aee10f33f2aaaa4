from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairwire._graph import fingerprint
from fairwire._graph.model import Graph, group_code, grouping, node_numbers
from fairwire._runtime.errors import InputError
from tests.ingest.reference import in_node_order


def edgeless(ids, **labels):
    frame = pl.DataFrame(labels, dict.fromkeys(labels, pl.String))
    return Graph(pl.Series(ids), frame, np.zeros(len(ids) + 1, np.int64), np.int32([]), None)


def labelled(**labels):
    return edgeless([str(node) for node in range(len(next(iter(labels.values()))))], **labels)


def test_groups_come_in_natural_order():
    groups = grouping(labelled(g=["10", "2", None, "b", "A1", "2"]))
    labels, codes, sizes = groups.labels, groups.codes, groups.sizes
    assert labels == ("2", "10", "A1", "b")
    assert (codes.tolist(), sizes.tolist()) == ([1, 0, -1, 3, 2, 0], [2, 1, 1, 1])


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.lists(st.sampled_from(["a", " & ", "&", " ", '"']), min_size=1, max_size=3)))
def test_distinct_combinations_never_merge(pieces):
    parts = {"a", "a & a", "a &", "& a", *map("".join, pieces)}
    first, second = zip(*((one, other) for one in parts for other in parts), strict=True)
    assert len(grouping(labelled(x=first, y=second)).labels) == len(parts) ** 2


def test_a_group_needs_members_and_outsiders():
    assert group_code(labelled(g=["a", "b"]), "b") == 1
    assert group_code(labelled(g=["a", None]), "a") == 0
    with pytest.raises(InputError, match=r'group "c".*"a" \(2\), "b" \(1\)'):
        group_code(labelled(g=["a", "b", "a"]), "c")
    with pytest.raises(InputError, match='"a" is everyone'):
        group_code(labelled(g=["a", "a"]), "a")
    for graph in (labelled(g=[None, None]), edgeless(["1"])):
        with pytest.raises(InputError, match="no node has a label"):
            group_code(graph, "a")


NUMBERS = st.integers(0, 30).map(str)
IDS = [NUMBERS, NUMBERS | st.just(str(2**60)), NUMBERS | st.text("07+-é", min_size=1, max_size=3)]
ID_LISTS = st.one_of([st.lists(kind, min_size=1) for kind in IDS])


@settings(max_examples=150, derandomize=True, deadline=None)
@given(ID_LISTS, ID_LISTS, st.sampled_from([1, 70]), st.booleans())
def test_node_numbers_agree_with_a_dictionary(known, wanted, repeats, with_null):
    ids, wanted = in_node_order(known), wanted * repeats + [None] * with_null
    numbers = {one: node for node, one in enumerate(ids)}
    found = node_numbers(edgeless(ids), pl.Series(wanted))
    assert (found.dtype, found.tolist()) == (np.int32, [numbers.get(one, -1) for one in wanted])


def test_the_fingerprint_follows_the_content_and_nothing_else(monkeypatch):
    graph = replace(
        edgeless(["a", "bcd"], g=["x", None]), offsets=np.int64([0, 1, 1]), targets=np.int32([1])
    )
    changes = [
        {},
        {"ids": pl.Series(["ab", "cd"])},
        {"offsets": np.int64([0, 0, 1])},
        {"targets": np.int32([0])},
        {"weights": np.float64([1])},
        {"weights": np.float64([2])},
        {"labels": pl.DataFrame({"g": [None, "x"]})},
        {"labels": pl.DataFrame()},
    ]
    assert len({replace(graph, **change).fingerprint for change in changes}) == len(changes)
    expected = graph.fingerprint
    monkeypatch.setattr(fingerprint, "_ROWS_AT_ONCE", 1)
    assert replace(graph, labels=graph.labels.rename({"g": "h"})).fingerprint == expected
