"""Edges that go through scratch files give the store, the report and the errors of any others."""

import gzip
import shutil
from collections import Counter

import numpy as np
import polars as pl
import pyarrow as pa
import pytest

import fairwire
from fairwire import InputError
from fairwire._formats.store import StoredGraph, in_memory, writer
from fairwire._input import Options, open_graph
from fairwire._runtime import memory
from fairwire._tables import byte_source, columnar, limits, partitioned
from tests.files.conftest import s3, server  # noqa: F401

ROWS = 900
SPELLINGS = {
    "dense": lambda node, row: node,
    "sparse": lambda node, row: node * 10**12,
    "text": lambda node, row: f"user {node}",
    "text at the end": lambda node, row: "last" if row == ROWS - 1 else str(node),
    "sparse at the end": lambda node, row: 10**15 if row == ROWS - 1 else node,
}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Small blocks and shards, and a scratch folder that must be left empty."""
    monkeypatch.setattr(byte_source, "HEAD_BYTES", 4000)
    monkeypatch.setattr(byte_source, "BLOCK_BYTES", 4000)
    monkeypatch.setattr(columnar, "BATCH_ROWS", 250)
    monkeypatch.setattr(writer, "SHARD_SIZE", 400)
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    yield folder
    assert not list(folder.iterdir())


@pytest.fixture
def run_out(monkeypatch):
    """Have the memory run out after this many looks at it."""

    def run_out(after=0):
        answers = iter([True] * after)
        monkeypatch.setattr(memory, "fits", lambda bytes_needed: next(answers, False))

    return run_out


def edge_frame(ids="dense"):
    random = np.random.default_rng(0)
    ends = (random.random((2, ROWS)) ** 2 * 150).astype(int).tolist()
    sources, targets = ([SPELLINGS[ids](*pair[::-1]) for pair in enumerate(end)] for end in ends)
    return pl.DataFrame(
        {
            "source": sources,
            "target": targets,
            "weight": random.random(ROWS) * (random.random(ROWS) > 0.1),
        }
    )


def node_frame(ids="dense"):
    nodes = range(5, 170)
    return pl.DataFrame(
        {
            "id": [SPELLINGS[ids](node, 0) for node in nodes],
            "group": [("a", "b", "unknown")[node % 3] for node in nodes],
        }
    )


def content(store):
    return {path.relative_to(store): path.read_bytes() for path in store.rglob("*.*")}


@pytest.fixture
def same_both_ways(tmp_path, run_out, caplog):
    def check(path, after=0, **options):
        whole = fairwire.ingest(path, out=tmp_path / "whole", **options)
        assert "in partitions" not in caplog.text
        run_out(after)
        spilled = fairwire.ingest(path, out=tmp_path / "spilled", **options)
        assert caplog.text.count("in partitions") == 1
        assert spilled == whole
        assert content(tmp_path / "spilled") == content(tmp_path / "whole")
        return spilled, in_memory(fairwire.read(tmp_path / "spilled"))

    return check


@pytest.mark.parametrize("after", [0, 2])
@pytest.mark.parametrize("ids", SPELLINGS)
def test_any_ids_give_the_edges_that_were_listed(same_both_ways, ids, after):
    edges = edge_frame(ids)
    report, graph = same_both_ways(edges, after, nodes=node_frame(ids))
    listed = set(edges.select(pl.col("source", "target").cast(pl.String)).rows())
    assert set(graph.edge_frame().rows()) == listed
    assert report.merged == ROWS - len(listed)


def test_weights_directions_and_dropping_agree_with_a_count_by_hand(same_both_ways):
    edges = edge_frame().with_columns(
        type=pl.Series(["Directed", "Undirected", "Directed"] * (ROWS // 3))
    )
    report, graph = same_both_ways(
        edges, 2, nodes=node_frame(), weight_col="weight", missing="unknown",
        drop_unlabelled=True, drop_isolated=True,
    )  # fmt: skip
    expected = Counter()
    for source, target, weight, kind in edges.filter(pl.col("weight") > 0).rows():
        if all(node >= 5 and node % 3 != 2 for node in (source, target)):
            for pair in (
                {(source, target), (target, source)} if kind[0] == "U" else [(source, target)]
            ):
                expected[tuple(map(str, pair))] += weight
    found = {(source, target): weight for source, target, weight in graph.edge_frame().rows()}
    assert found == pytest.approx(dict(expected))
    assert set(graph.ids) == {node for pair in expected for node in pair}
    assert report.zero_weight == (edges["weight"] == 0).sum()
    assert report.self_loops == sum(source == target for source, target in expected)


def write_gzip(frame, path):
    path.write_bytes(gzip.compress(frame.write_csv().encode()))


def write_parts(frame, path):
    path.mkdir()
    for index, part in enumerate(frame.iter_slices(300)):
        part.write_csv(path / f"part-{index}.csv")


def write_stream(frame, path):
    table = frame.to_arrow()
    with pa.ipc.new_stream(str(path), table.schema) as stream:
        stream.write_table(table, max_chunksize=40)


@pytest.mark.parametrize(
    "write",
    [
        pl.DataFrame.write_csv,
        write_gzip,
        write_parts,
        pl.DataFrame.write_parquet,
        lambda frame, path: frame.write_ipc(path, compression="zstd"),
        write_stream,
    ],
)
def test_every_format_in_blocks(same_both_ways, tmp_path, monkeypatch, write):
    monkeypatch.setattr(partitioned, "_PARTS_KEPT_OPEN", 1)
    options = {"weight_col": "weight", "undirected": True}
    expected = fairwire.read(edge_frame(), **options).fingerprint
    write(edge_frame(), tmp_path / "edges")
    assert same_both_ways(tmp_path / "edges", **options)[1].fingerprint == expected


@pytest.mark.parametrize("write", [pl.DataFrame.write_parquet, pl.DataFrame.write_ipc, write_gzip])
def test_from_s3_to_s3(s3, tmp_path, run_out, write):  # noqa: F811
    from fairwire._runtime.files import locate

    expected = fairwire.read(edge_frame()).fingerprint
    write(edge_frame(), tmp_path / "edges")
    locate(s3("edges")).put((tmp_path / "edges").read_bytes())
    run_out()
    fairwire.ingest(s3("edges"), out=s3("store"))
    assert fairwire.read(s3("store")).fingerprint == expected


def test_the_warning_about_reverse_edges_is_kept(same_both_ways):
    report, _ = same_both_ways(edge_frame().filter(pl.col("source") < pl.col("target")))
    assert any("has its reverse" in note for note in report.notes)


def test_a_store_is_pruned_without_being_loaded(same_both_ways, tmp_path):
    options = {"missing": "unknown", "drop_unlabelled": True, "drop_isolated": True}
    expected = fairwire.read(edge_frame(), nodes=node_frame(), **options).fingerprint
    fairwire.ingest(edge_frame(), nodes=node_frame(), out=tmp_path / "store")
    assert same_both_ways(tmp_path / "store", **options)[1].fingerprint == expected
    with open_graph(tmp_path / "store", Options(**options)) as loaded:
        assert isinstance(loaded.graph, StoredGraph)
        assert in_memory(loaded.graph).edges == loaded.report().edges
        assert loaded.graph.fingerprint == expected


def test_tables_that_do_not_fit_are_opened_as_a_store(tmp_path, run_out):
    with open_graph(edge_frame(), Options(), keep_at=tmp_path / "kept") as whole:
        assert not isinstance(whole.graph, StoredGraph)
    run_out()
    with open_graph(edge_frame(), Options(), keep_at=tmp_path / "kept") as spilled:
        assert spilled.notes == whole.notes
    kept = fairwire.read(tmp_path / "kept")
    assert isinstance(kept, StoredGraph)
    assert kept.fingerprint == whole.graph.fingerprint


def test_a_bad_row_is_named_and_nothing_is_left(tmp_path, run_out, monkeypatch):
    monkeypatch.setattr(partitioned, "_PARTS_KEPT_OPEN", 1)
    write_parts(edge_frame(), tmp_path / "edges")
    with (tmp_path / "edges" / "part-2.csv").open("a") as file:
        file.write("1,2,-3\n")
    run_out()
    with pytest.raises(InputError, match=r'part-2.csv, line 302: weight "-3" is negative'):
        fairwire.ingest(tmp_path / "edges", weight_col="weight", out=tmp_path / "store")
    assert not (tmp_path / "store").exists()


def test_read_says_to_ingest_tables_that_do_not_fit():
    with pytest.raises(InputError, match=r"900 rows\) needs about .* Or `ingest` it"):
        fairwire.read(edge_frame(), max_memory="1MB")


def test_too_little_room_is_refused_before_the_rows_are_read(tmp_path, monkeypatch):
    edges = pl.DataFrame({"source": [1, None], "target": [2, 3]})
    with pytest.raises(InputError, match=r'165 nodes.* Use max_memory="[\d.]+[MG]B" or more'):
        fairwire.ingest(edges, nodes=node_frame(), out=tmp_path / "store", max_memory="1MB")
    full = shutil.disk_usage(tmp_path)._replace(free=0)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: full)
    with pytest.raises(InputError, match=r"needs about \d+ MB of disk"):
        fairwire.ingest(edges, out=tmp_path / "store", max_memory="1MB")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("g.gml", "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]"),
        ("g.json", '{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 1}]}'),
        ("g.adjlist", "1 2 3\n2 1\n"),
    ],
)
def test_a_format_that_is_read_whole_is_refused_by_name(tmp_path, monkeypatch, name, text):
    monkeypatch.setattr(limits, "ROWS_BETWEEN_CHECKS", 1)
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=rf"{name} needs about .* read whole.* CSV or Parquet"):
        fairwire.ingest(tmp_path / name, out=tmp_path / "store", max_memory="1MB")


def test_an_address_is_not_used_and_says_so(tmp_path, caplog):
    report = fairwire.ingest(edge_frame(), out=tmp_path / "store", workers=1, address="127.0.0.1:1")
    assert report.rows == ROWS
    assert caplog.text.count("ingest runs in this process") == 1
