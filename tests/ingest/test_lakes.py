"""Delta tables, and the folders that only look like the parts of a table."""

import json
import struct
import sys
import uuid
import zlib

import polars as pl
import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake

import fairwire
from fairwire._runtime.files import locate
from tests.files.conftest import s3, server  # noqa: F401

OLD = pa.table({"source": [*"abcd"], "target": [*"bcda"], "day": ["x", "x", "y", "y"]})
NEW = pa.table({"source": [*"abe"], "target": [*"eaa"], "day": ["x", "x", "y"]})
ENDS = {"source_col": "source", "target_col": "target"}
Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#"


def edges(source, **options):
    frame = fairwire.read(source, **ENDS | options).edge_frame()
    return sorted(a + b for a, b in frame.select("source", "target").rows())


def overwritten(path, **options):
    write_deltalake(path, OLD, **options)
    write_deltalake(path, NEW, mode="overwrite", **options)
    return path


def commit(table, *actions):
    version = len(list(table.glob("_delta_log/*.json")))
    (table / "_delta_log").mkdir(parents=True, exist_ok=True)
    (table / f"_delta_log/{version:020}.json").write_text("\n".join(map(json.dumps, actions)))


def by_hand(table, *, features=(), mapping="none", **add):
    """OLD as the one file of a table, partitioned by day, as the Delta protocol describes it."""
    stored = {name: name if mapping == "none" else f"col-{name}" for name in OLD.column_names}
    fields = [{"name": name, "type": "string", "nullable": True, "metadata": {}} for name in stored]
    for number, field in enumerate(fields if mapping != "none" else (), 1):
        field["metadata"]["delta.columnMapping.id"] = number
        field["metadata"]["delta.columnMapping.physicalName"] = stored[field["name"]]
    table.mkdir(exist_ok=True)
    pl.DataFrame(OLD).drop("day").rename(stored, strict=False).write_parquet(table / "a b.parquet")
    protocol = {"minReaderVersion": 3, "minWriterVersion": 7}
    metadata = {
        "id": str(uuid.UUID(int=1)),
        "format": {"provider": "parquet", "options": {}},
        "schemaString": json.dumps({"type": "struct", "fields": fields}),
        "partitionColumns": ["day"],
        "configuration": {"delta.columnMapping.mode": mapping},
    }
    file = {
        "path": "a%20b.parquet",
        "partitionValues": {stored["day"]: "z"},
        "size": (table / "a b.parquet").stat().st_size,
        "modificationTime": 0,
        "dataChange": True,
        "stats": '{"numRecords": 4}',
    }
    commit(
        table,
        {"protocol": protocol | dict.fromkeys(("readerFeatures", "writerFeatures"), features)},
        {"metaData": metadata},
        {"add": file | add},
    )
    return table


def with_second_row_deleted(table):
    bitmap = struct.pack("<IQI", 1681511377, 1, 0) + struct.pack("<IIHHIH", 12346, 1, 0, 0, 16, 1)
    name = uuid.UUID(int=7)
    table.mkdir()
    (table / f"deletion_vector_{name}.bin").write_bytes(
        b"\1" + struct.pack(">I", len(bitmap)) + bitmap + struct.pack(">I", zlib.crc32(bitmap))
    )
    words = struct.unpack(">4I", name.bytes)
    vector = {
        "storageType": "u",
        "pathOrInlineDv": "".join(Z85[w // 85**at % 85] for w in words for at in range(4, -1, -1)),
        "offset": 1,
        "sizeInBytes": len(bitmap),
        "cardinality": 1,
    }
    return by_hand(table, features=["deletionVectors"], deletionVector=vector)


@pytest.mark.parametrize(
    ("partitions", "inside", "expected"),
    [
        (None, "", ["ae", "ba", "ea"]),
        (None, "*.parquet", ["ae", "ba", "ea"]),
        (["day"], "", ["ae", "ba", "ea"]),
        (["day"], "*", ["ae", "ba", "ea"]),
        (["day"], "day=x", ["ae", "ba"]),
        (["day"], "day=y/part-*", ["ea"]),
        (["source", "target"], "", ["ae", "ba", "ea"]),
    ],
)
def test_only_the_current_files_count(tmp_path, partitions, inside, expected):
    assert edges(overwritten(tmp_path / "my 100% é", partition_by=partitions) / inside) == expected


def test_a_link_to_a_partition_leads_to_its_table(tmp_path):
    (tmp_path / "latest").symlink_to(overwritten(tmp_path / "t", partition_by=["day"]) / "day=y")
    assert edges(tmp_path / "latest") == ["ea"]


def test_a_node_table_has_its_partitions_and_added_columns(tmp_path):
    groups = ["a b/é", "50%", "x=y:%20", None]
    first = pa.table({"id": [*"abcd"], "group": groups})
    write_deltalake(tmp_path, first, partition_by=["group"])
    later = pa.table({"id": ["e"], "group": ["50%"], "age": [3]})
    write_deltalake(tmp_path, later, mode="append", schema_mode="merge")
    for column, expected in (("group", [*groups, "50%"]), ("age", [None] * 4 + ["3"])):
        graph = fairwire.read(OLD, nodes=tmp_path, group_col=column, **ENDS)
        assert graph.node_frame().sort("id")[column].to_list() == expected


def test_deleted_rows_are_gone_and_a_list_may_be_a_table(tmp_path):
    write_deltalake(tmp_path, OLD.drop(["day"]))
    DeltaTable(tmp_path).delete("source = 'a'")
    assert edges(tmp_path) == ["bc", "cd", "da"]
    graph = fairwire.read(OLD, nodes=dict(zip("abcd", "fmmm", strict=True)), **ENDS)
    locked = fairwire.Constraints(locked_edges=tmp_path)
    plan = fairwire.rewire(graph, group="m", budget=1, method="exact", constraints=locked)
    assert set(plan.moves["source"]) <= {"a"}
    DeltaTable(tmp_path).delete()
    with pytest.raises(fairwire.InputError, match="has no edges"):
        edges(tmp_path)


def test_a_deletion_vector_is_applied(tmp_path):
    assert edges(with_second_row_deleted(tmp_path / "a table")) == ["ab", "cd", "da"]


def test_columns_are_mapped_by_name(tmp_path):
    table = by_hand(tmp_path, features=["columnMapping"], mapping="name")
    assert edges(table) == ["ab", "bc", "cd", "da"]
    assert edges(table, target_col="day") == ["az", "bz", "cz", "dz"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"features": ["columnMapping"], "mapping": "id"}, "column mapping by id"),
        ({"features": ["futureFeature"]}, "futureFeature"),
        ({"path": "file:///elsewhere/a.parquet"}, "shallow clone"),
        ({"path": "gone.parquet"}, "gone.parquet"),
        ({"size": "large"}, "Cannot read the log of the Delta table"),
    ],
)
def test_what_cannot_be_read_of_a_delta_table_is_named(tmp_path, options, message):
    with pytest.raises(fairwire.InputError, match=message):
        edges(by_hand(tmp_path, **options))


@pytest.mark.parametrize("pattern", ["", "*", "*/*.parquet"])
def test_delta_tables_are_not_taken_for_parts(tmp_path, pattern):
    for name in "ab":
        overwritten(tmp_path / name)
    with pytest.raises(fairwire.InputError, match="a is a Delta table"):
        edges(tmp_path / pattern)


def test_without_the_library_the_refusal_says_what_to_install(tmp_path, monkeypatch):
    overwritten(tmp_path)
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(fairwire.InputError, match=r"is a Delta table.*pip install"):
        edges(tmp_path)


def test_delta_tables_on_s3(tmp_path, s3):  # noqa: F811
    DeltaTable(overwritten(tmp_path / "t", partition_by=["day"])).create_checkpoint()
    write_deltalake(tmp_path / "t", OLD.slice(2, 1), mode="append")
    with_second_row_deleted(tmp_path / "v")
    for name in locate(tmp_path).files():
        locate(s3(name)).put((tmp_path / name).read_bytes())
    assert edges(s3("t/")) == ["ae", "ba", "cd", "ea"]
    assert edges(s3("t/day=y/*.parquet")) == ["cd", "ea"]
    assert edges(s3("v")) == ["ab", "cd", "da"]


def folder_of(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        if name.endswith(".parquet"):
            pl.DataFrame(NEW).drop("day").write_parquet(root / name)
        else:
            (root / name).write_text("source,target\na,e\nb,a\ne,a\n" * name.endswith(".csv"))
    return root


@pytest.mark.parametrize("inside", ["", "*", "{}", "{}/*.parquet"])
@pytest.mark.parametrize(
    ("marker", "data", "message"),
    [
        ("metadata/00001-ab.metadata.json", "data/day=x", "Iceberg"),
        (".hoodie/hoodie.properties", "2026/01", "Hudi"),
        ("_temporary/0/task/part-1.parquet", "day=x", "unfinished output of a Spark"),
    ],
)
def test_other_lakes_are_refused_by_name(tmp_path, marker, data, message, inside):
    folder_of(tmp_path, marker, f"{data}/part-0.parquet")
    with pytest.raises(fairwire.InputError, match=message):
        edges(tmp_path / inside.format(data))


def test_a_job_that_has_written_no_part_yet_is_named(tmp_path):
    with pytest.raises(fairwire.InputError, match="unfinished output"):
        edges(folder_of(tmp_path, "_temporary/0/part-0.csv"))


@pytest.mark.parametrize(
    "names",
    [
        ["t/part-0.csv", "t/_temporary/0/x", "t/_SUCCESS"],
        ["t/part-0.parquet", "_temporary/0/x", "metadata/notes.json"],
        ["t/part-0.csv", ".hoodie/hoodie.properties"],
        ["t/day=x/part-0.csv", "t/day=x_$folder$", "t_$folder$"],
        ["t/day=x/part-0.parquet", "t/day=x_$folder$"],
    ],
)
@pytest.mark.parametrize("pattern", ["t", "t*", "t/*"])
def test_plain_parts_are_read_among_markers(tmp_path, names, pattern):
    assert edges(folder_of(tmp_path, *names) / pattern) == ["ae", "ba", "ea"]
