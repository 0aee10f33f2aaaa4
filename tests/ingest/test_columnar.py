"""Parquet and Arrow: UUIDs, and files that are far larger unpacked."""

import random
import uuid
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fairwire
from fairwire._tables import limits, open_table, unpacked_size

MB = 1 << 20


def write_arrow(table, path, *, new=pa.ipc.new_file, rows=None):
    with new(path, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        writer.write_table(table, rows)


write_stream = partial(write_arrow, new=pa.ipc.new_stream)
write_parquet = partial(pq.write_table, compression="zstd", store_schema=False)


def pairs(sources, targets=None):
    return pa.table({"source": sources, "target": sources if targets is None else targets})


@pytest.mark.parametrize("save", [write_parquet, write_arrow, write_stream, "arrow", "pandas"])
def test_uuids_match_their_text(tmp_path, save):
    ids = [uuid.UUID(int=number * (2**125 + 12345)) for number in range(3)]
    column = pa.array([one.bytes for one in ids], pa.uuid())
    source = pairs(column, column.take([1, 2, 0]))
    if save == "pandas":
        source = pd.DataFrame(source.to_pydict())
    elif save != "arrow":
        save(source, source := tmp_path / "edges")
    labels = dict(zip(map(str, ids), "ffm", strict=True))
    graph = fairwire.read(source, nodes=labels)
    assert dict(graph.node_frame().rows()) == labels
    assert (str(ids[2]), str(ids[0])) in graph.edge_frame().rows()


def one_long_text():
    return pairs(pa.DictionaryArray.from_arrays(np.zeros(100_000, np.int32), ["x" * MB]))


def long_text_after_short_ones():
    indexes = (np.arange(100_000) > 999).astype(np.int32)
    return pairs(pa.DictionaryArray.from_arrays(indexes, ["a", "x" * MB]))


def long_texts():
    return pairs(pa.chunked_array([pa.array(["x" * MB])] * 70))


def one_edge():
    return pairs(pa.chunked_array([np.zeros(MB, np.int64)] * 9))


def shared_views():
    buffers = pa.array(["x" * MB], pa.string_view()).buffers()
    views = pa.py_buffer(buffers[1].to_pybytes()[:16] * 100_000)
    return pairs(pa.Array.from_buffers(pa.string_view(), 100_000, [None, views, buffers[2]]))


@pytest.mark.parametrize(
    ("make", "save"),
    [
        (one_edge, write_parquet),
        (one_edge, write_arrow),
        (lambda: one_edge().combine_chunks(), write_stream),
        (one_long_text, write_parquet),
        (one_long_text, write_arrow),
        (long_text_after_short_ones, write_parquet),
        (shared_views, write_arrow),
        (long_texts, write_arrow),
        (long_texts, partial(write_parquet, use_dictionary=False)),
        (
            long_texts,
            partial(write_parquet, use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY"),
        ),
    ],
)
def test_what_expands_beyond_reason_is_refused_in_little_memory(tmp_path, make, save):
    save(make(), tmp_path / "edges")
    usual = pa.default_memory_pool()
    pa.set_memory_pool(POOL)
    try:
        with pytest.raises(fairwire.InputError, match="decompresses to over 200 times"):
            fairwire.read(tmp_path / "edges")
    finally:
        pa.set_memory_pool(usual)
    assert POOL.max_memory() < 100 * MB


POOL = pa.proxy_memory_pool(pa.default_memory_pool())  # must outlive all that it allocates


@pytest.mark.parametrize(
    "save",
    [
        partial(write_parquet, use_dictionary=False, column_encoding="DELTA_BINARY_PACKED"),
        partial(write_arrow, rows=MB // 4),
    ],
)
def test_a_regular_graph_is_read_however_well_it_compresses(tmp_path, monkeypatch, save):
    monkeypatch.setattr(limits, "COLUMNAR_BYTES", 16 * MB)
    monkeypatch.setattr(limits, "EXPANSION", 50)
    table = pairs(*np.divmod(np.arange(1200 * 1024), 1024))
    save(table, tmp_path / "edges")
    assert limits.expands((tmp_path / "edges").stat().st_size, table.nbytes)
    assert fairwire.read(tmp_path / "edges").edges == table.num_rows


def test_one_long_id_among_many_short_ones_is_read(tmp_path):
    write_parquet(pairs(["x" * 100_000, *"ab" * 50_000]), tmp_path / "edges")
    assert fairwire.read(tmp_path / "edges").nodes == 3


@pytest.mark.parametrize("compression", ["uncompressed", "lz4", "zstd"])
@pytest.mark.parametrize("save", [pl.DataFrame.write_ipc, pl.DataFrame.write_ipc_stream])
def test_arrow_from_polars_declares_its_true_size(tmp_path, save, compression):
    frame = pl.DataFrame({"source": range(9999)}).with_columns(
        target=pl.lit("a", pl.Categorical), note=pl.lit("b")
    )
    save(frame, tmp_path / "edges", compression=compression)
    file = pa.py_buffer((tmp_path / "edges").read_bytes())
    has_footer = save is pl.DataFrame.write_ipc
    sizes = list(unpacked_size.arrow_batches(pa.BufferReader(file), has_footer=has_footer))
    assert sum(size.rows for size in sizes) == 9999
    assert sum(size.unpacked for size in sizes) == pytest.approx(9999 * (8 + 4 + 16), rel=0.02)
    assert open_table(tmp_path / "edges").read([1]).columns[0].to_list() == ["a"] * 9999


@pytest.mark.parametrize("save", [write_parquet, write_arrow, write_stream])
def test_damage_gives_a_graph_or_a_clear_error(tmp_path, save):
    path, rng, graphs = tmp_path / "edges", random.Random(0), 0
    save(pairs([*"abc"], pa.array([*"bca"]).dictionary_encode()), path)
    sound = path.read_bytes()
    for _ in range(150):
        content = bytearray(sound)
        content[rng.randrange(8, len(sound))] = rng.choice([0, 1, 127, 255])
        path.write_bytes(content)
        with suppress(fairwire.InputError):
            graphs += fairwire.read(path).edges > 0
    assert 0 < graphs < 150
