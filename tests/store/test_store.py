import errno
import hashlib
import json
from pathlib import Path

import numpy as np
import polars as pl
import pyarrow.fs
import pytest

from fairwire._formats.store import is_store, open_store, write_store, writer
from fairwire._graph.model import Graph
from fairwire._runtime import memory
from fairwire._runtime.errors import FairwireError, InputError
from fairwire._runtime.files import location
from fairwire._verbs.generate.api import generate
from fairwire._verbs.ingest import ingest, read
from tests.ingest.reference import edges_of, labels_of

SAMPLE = Path(__file__).parents[1] / "samples" / "store-v1"


@pytest.fixture(autouse=True)
def small_shards(monkeypatch):
    monkeypatch.setattr(writer, "SHARD_SIZE", 40)


@pytest.fixture
def graph():
    return generate(100, 400, sinks=0.3, weighted=True)


@pytest.fixture
def store(graph, tmp_path):
    write_store(graph, tmp_path / "store")
    return tmp_path / "store"


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def rehashed(graph):
    return Graph(graph.ids, graph.labels, graph.offsets, graph.targets, graph.weights).fingerprint


@pytest.mark.parametrize("options", [{}, {"weighted": True}, {"sinks": 0.95}])
def test_a_graph_comes_back_as_it_went_in(tmp_path, options):
    graph = generate(200, 300, **options)
    write_store(graph, (tmp_path / "a b").as_uri())
    opened = open_store(tmp_path / "a b")
    assert (edges_of(opened), labels_of(opened)) == (edges_of(graph), labels_of(graph))
    assert opened.fingerprint == rehashed(opened) == graph.fingerprint
    assert (opened.offsets.dtype, opened.targets.dtype) == (np.int64, np.int32)


def test_the_sample_of_version_1_still_opens():
    graph = read(SAMPLE)
    assert edges_of(graph) == {("7", "007"): 0.5, ("7", "Zoë"): 3.0, ("007", "007"): 1.0}
    assert labels_of(graph) == {"7": "NA", "007": "EU", "Zoë": None, "alone": "NA"}
    assert rehashed(graph) == json.loads((SAMPLE / "manifest.json").read_text())["fingerprint"]


def test_polars_reads_a_store_without_fairwire(graph, store):
    ids = dict(pl.read_parquet(store / "nodes/*.parquet").select("node", "id").iter_rows())
    rows = pl.read_parquet(store / "edges/*.parquet").iter_rows()
    assert edges_of(graph) == {
        (ids[source], ids[target]): weight
        for source, targets, weights in rows
        for target, weight in zip(targets, weights, strict=True)
    }


def test_label_columns_can_be_chosen_whatever_their_names(tmp_path):
    edges = pl.DataFrame({"source": [1], "target": [2]})
    nodes = pl.DataFrame({"key": [1, 2], "id": ["a", "b"], "^.*$": ["c", None]})
    ingest(edges, nodes=nodes, node_col="key", group_col=["id", "^.*$"], out=tmp_path)
    assert read(tmp_path).labels.columns == ["id", "^.*$"]
    direct = read(edges, nodes=nodes, node_col="key", group_col="^.*$")
    assert read(tmp_path, group_col=2).fingerprint == direct.fingerprint
    with pytest.raises(InputError, match=r'no label column "age"\. Its label columns: "id"'):
        read(tmp_path, group_col="age")
    with pytest.raises(InputError, match=r"^undirected cannot be used with a store"):
        read(tmp_path, undirected=True)


def test_a_graph_without_labels_can_be_stored(tmp_path):
    ingest(read(pl.DataFrame({"source": [1], "target": [2]})), out=tmp_path)
    assert (read(tmp_path).nodes, read(tmp_path).labels.width) == (2, 0)


@pytest.mark.parametrize("kind", ["nodes", "edges"])
@pytest.mark.parametrize("fault", ["missing", "truncated", "damaged"])
def test_a_bad_shard_is_refused_by_name(store, kind, fault):
    shard = sorted((store / kind).iterdir())[1]
    content = bytearray(shard.read_bytes())
    content[20] ^= 1
    shard.unlink()
    if fault != "missing":
        shard.write_bytes(content if fault == "damaged" else content[:-10])
    with pytest.raises(InputError, match=f"{kind}/{shard.name} is {fault}"):
        open_store(store)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 3', "store format 3.*Upgrade fairwire"),
        ('"weighted": true', '"weighted": false', "manifest.json is damaged"),
        ("}\n", "", "manifest.json is damaged"),
        ("fairwire-store", "other", "not part of a fairwire store"),
    ],
)
def test_a_changed_manifest_is_refused(store, old, new, message):
    manifest = store / "manifest.json"
    manifest.write_text(manifest.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        open_store(store)


def test_the_manifest_holds_plain_checksums(store):
    for shard in json.loads((store / "manifest.json").read_text())["edge_shards"]:
        assert hashlib.sha256((store / shard["path"]).read_bytes()).hexdigest() == shard["sha256"]


def test_targets_out_of_range_never_reach_a_kernel(graph, tmp_path):
    write_store(Graph(graph.ids, graph.labels, graph.offsets, graph.targets + 1, None), tmp_path)
    with pytest.raises(InputError, match="nodes that do not exist"):
        open_store(tmp_path)


def test_a_store_without_its_manifest_is_refused_and_can_be_rewritten(graph, store):
    (store / "manifest.json").unlink()
    assert not is_store(store)
    with pytest.raises(InputError, match=r"manifest\.json is missing"):
        read(store)
    write_store(graph, store)
    assert is_store(store)


def test_replacing_a_store_drops_its_shards_and_keeps_other_files(store):
    (store / "notes.txt").write_text("mine")
    smaller = generate(10, 30, out=store)
    assert edges_of(open_store(store)) == edges_of(smaller)
    assert pl.read_parquet(store / "edges/*.parquet").height == 10
    assert (store / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("name", ["thesis.tex", "manifest.json"])
def test_a_store_does_not_move_into_another_folder(graph, tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match=f"holds other files, such as {name}"):
        write_store(graph, tmp_path)
    assert contents(tmp_path) == {tmp_path / name: b"{}"}


@pytest.mark.parametrize("target", ["store", "empty", "new/store"])
@pytest.mark.parametrize("failing", ["edges/00002", "manifest.json"])
@pytest.mark.parametrize(
    ("fault", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "Full"), FairwireError)],
)
def test_a_failed_write_changes_nothing(
    store, tmp_path, monkeypatch, target, failing, fault, raised
):
    (tmp_path / "empty").mkdir()
    before, put = contents(tmp_path), location.Location.put

    def failing_put(location, content):
        if failing in location.path:
            raise fault
        put(location, content)

    monkeypatch.setattr(location.Location, "put", failing_put)
    with pytest.raises(raised):
        write_store(generate(100, 400, seed=1), tmp_path / target)
    assert contents(tmp_path) == before


def test_a_store_works_on_a_file_system_that_is_not_local(graph, monkeypatch):
    remote = location.Location(pyarrow.fs._MockFileSystem(), "bucket/graph", "mock://bucket/graph")
    for module in ("_formats.store.reader", "_formats.store.writer", "_runtime.files.atomic"):
        monkeypatch.setattr(f"fairwire.{module}.locate", lambda _, action=None: remote)
    generate(50, 200, out=remote.name)
    write_store(graph, remote.name)
    assert edges_of(open_store(remote.name)) == edges_of(graph)
    assert sum(name.startswith("nodes/00000") for name in remote.files()) == 1


def test_an_unknown_uri_is_refused_without_its_password():
    with pytest.raises(InputError, match="Cannot open nosuch://bucket/g") as refusal:
        open_store("nosuch://me:secret@bucket/g")
    assert "secret" not in str(refusal.value)


def test_a_store_too_large_for_memory_is_refused(store, monkeypatch):
    monkeypatch.setattr(memory, "_NEGLIGIBLE", 0)
    monkeypatch.setattr(memory, "available_memory", lambda: 1000)
    with pytest.raises(InputError, match=r"100 nodes, 400 edges\) needs about"):
        open_store(store)
