"""The graph rules, against plain dictionaries."""

import csv
import json
from unittest import mock

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairwire._graph.model import grouping
from fairwire._input.interner import Interner
from fairwire._tables import byte_source, columnar
from fairwire._verbs.ingest import read, read_with_report
from tests.ingest.reference import edges_of, in_node_order, labels_of, merged

SMALL = st.integers(0, 12).map(str)
HUGE = st.sampled_from([2**31, 2**53, 2**53 + 1, 2**63 - 1]).map(str)
ODD = st.sampled_from(["007", "+7", "-1", "-0", "NA", "7.0", str(2**64), "a-long-id-of-many-bytes"])
WILD = st.text('ab1é字 ,;\t"\n#', min_size=1, max_size=4)
WEIGHTS = st.sampled_from([0.0, 0.1, 0.2, 0.3, 1e16, 1.0, 1e-9])


@st.composite
def tables(draw):
    ids = draw(st.sampled_from([SMALL, SMALL | HUGE, SMALL | ODD, SMALL | WILD]))
    rows = [("1", "2", 1.0), *draw(st.lists(st.tuples(ids, ids, WEIGHTS), max_size=30))]
    labels = {"1": "x", **draw(st.dictionaries(ids, st.sampled_from(["x", "NA", "01", None])))}
    return draw(st.permutations(rows)), labels


def save(path, header, rows, delimiter):
    # Padding survives only in quotes, which the csv module does not add for it.
    padded = any(str(cell) != str(cell).strip() for row in rows for cell in row)
    quoting = csv.QUOTE_ALL if padded else csv.QUOTE_MINIMAL
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter, quoting=quoting).writerows([header, *rows])
    return path


@settings(max_examples=80, derandomize=True, deadline=None)
@given(tables(), st.booleans(), st.booleans(), st.sampled_from(",\t;"), st.sampled_from([24, 9999]))
def test_files_and_frames_follow_the_rules(
    tmp_path_factory, tables, weighted, undirected, delimiter, block_bytes
):
    rows, labels = tables
    folder = tmp_path_factory.mktemp("rules")
    options = {"weight_col": "w" if weighted else None, "undirected": undirected}
    options |= {"decimal_ids": "keep", "node_col": "id"}  # or a check would refuse the ids
    with mock.patch.object(byte_source, "BLOCK_BYTES", block_bytes):
        graph, report = read_with_report(
            save(folder / "e", ["source", "target", "w"], rows, delimiter),
            nodes=save(folder / "n", ["id", "group"], list(labels.items()), delimiter),
            comments=False,
            delimiter=delimiter,
            node_delimiter=delimiter,
            **options,
        )
    edges = merged(rows, weighted=weighted, undirected=undirected)
    ids = in_node_order([*labels, *(end for row in rows for end in row[:2])])
    assert graph.ids.to_list() == ids
    assert edges_of(graph) == edges
    assert list(edges_of(graph)) == sorted(edges, key=lambda pair: [*map(ids.index, pair)])
    assert labels_of(graph) == {one: labels.get(one) for one in ids}

    zero = sum(weighted and not weight for _, _, weight in rows)
    distinct = len({frozenset(pair) for pair in edges}) if undirected else len(edges)
    assert (report.rows, report.zero_weight) == (len(rows), zero)
    assert report.merged == len(rows) - zero - distinct
    assert report.self_loops == sum(source == target for source, target in edges)
    assert report.sinks == len(set(ids) - {source for source, _ in edges})
    assert report.isolated == len(set(ids) - {end for pair in edges for end in pair})
    assert report.unlabelled == sum(labels.get(one) is None for one in ids)

    with mock.patch.object(columnar, "BATCH_ROWS", 7):
        backwards = read(
            pl.DataFrame(rows[::-1], ["source", "target", "w"], orient="row"),
            nodes=pl.DataFrame({"id": [*labels], "g": pl.Series([*labels.values()], dtype=str)}),
            **options,
        )
    assert backwards.fingerprint == graph.fingerprint


def test_ids_with_a_common_start_are_in_node_order():
    ids = ["user_é", "user_10", "user_", "user_9", "user_è", "user_b"]
    graph = read(pl.DataFrame({"source": ids, "target": ids[::-1]}))
    assert graph.ids.to_list() == in_node_order(ids)


def test_the_interner_numbers_like_a_dictionary():
    rng, interner, known = np.random.default_rng(0), Interner(), {}
    for size in (1, 10, 5000, 3, 40_000):
        texts = ["\0" * (n % 3) + f"{n // 3}" * (n % 11 + 1) for n in rng.integers(0, 30_000, size)]
        expected = [known.setdefault(one, len(known)) for one in texts]
        assert interner.numbers(pl.Series(texts)).tolist() == expected
    assert interner.texts().to_list() == list(known)


EDGES = pl.DataFrame(
    {"src": [1, 2, 2**63 + 1], "dst": [2, 3, 1]}, {"src": pl.UInt64, "dst": pl.Int8}
)
PAIRS = {("1", "2"), ("2", "3"), (str(2**63 + 1), "1")}


def test_parquet_files_and_folders_are_read(tmp_path):
    EDGES.write_parquet(tmp_path / "edges.bin")
    assert set(edges_of(read(tmp_path / "edges.bin"))) == PAIRS
    (parts := tmp_path / "parts").mkdir()
    (parts / "_SUCCESS").touch()
    EDGES[:1].write_parquet(parts / "0.parquet")
    EDGES[1:].select("dst", "src").write_parquet(parts / "1.parquet")
    assert set(edges_of(read(parts.as_uri()))) == PAIRS


@pytest.mark.parametrize("kind", ["lazy", "arrow", "categorical", "pandas"])
def test_frames_of_every_kind_are_read(kind):
    if kind == "pandas":
        pytest.importorskip("pandas")
    convert = {
        "lazy": EDGES.lazy,
        "arrow": EDGES.to_arrow,
        "categorical": lambda: EDGES.cast(pl.String).cast(pl.Categorical),
        "pandas": EDGES.to_pandas,
    }
    assert set(edges_of(read(convert[kind]()))) == PAIRS


def test_several_group_columns_intersect(write):
    nodes = write("sex,id,age\nf,1,old\nf,2,\nm,3,old\n", "nodes.csv")
    graph = read(write("1,2\n"), nodes=nodes, group_col=["sex", 3])
    assert grouping(graph).labels == ("f & old", "m & old")
    assert grouping(graph).codes.tolist() == [0, -1, 1]


def test_a_node_may_be_listed_again_or_without_a_label(write):
    graph = read(write("1 2\n2 3\n"), nodes=write("1 a\n2\n1 a\n3 b\n3\n", "nodes.txt"))
    assert labels_of(graph) == {"1": "a", "2": None, "3": "b"}


@pytest.mark.parametrize(("edges", "ids"), [("1 3\n", "123"), ("0 2\n", "012")])
def test_a_file_of_labels_alone_goes_by_position(write, edges, ids):
    graph = read(write(edges), nodes=write("a\nb\na\n", "labels.txt"))
    assert labels_of(graph) == dict(zip(ids, "aba", strict=True))


def test_the_report_says_how_the_file_was_read(write):
    _, report = read_with_report(write("% note\nto;from;weight\n1;2;5\n\n2;3;1\n"))
    table = json.loads(json.dumps(report.to_dict()))["edge_table"]
    assert table["columns"] == {"source": "from", "target": "to"}
    assert (table["header"], table["delimiter"], table["lines_skipped"]) == (True, ";", 2)
    assert 'weight_col="weight"' in report.notes[0]


@pytest.mark.parametrize(
    ("edges", "nodes", "note"),
    [
        ("1,2\n2,3\n3,1.0\n", "1,a\n", 'such as "1.0"'),
        ("Zoë,a\nZoe\u0308,a\n", "a,x\n", '"Zoë" is spelt with different'),
        ("1,2\n", "1,Left\n2,left\n", '"Left" and "left" are two groups'),
    ],
)
def test_the_report_points_out_look_alikes(write, edges, nodes, note):
    options = {"undirected": False, "decimal_ids": "keep"}
    (only,) = read_with_report(write(edges), nodes=write(nodes, "nodes.csv"), **options)[1].notes
    assert note in only
