"""Writing a store, whole or not at all.

Shards are named after their content, so new ones never disturb the store they replace. The manifest
goes last, in one step, and only then are the old shards removed. That holds on an object store too,
where nothing can be renamed.
"""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from fairwire._formats.folders import check_folder
from fairwire._formats.format import STORE
from fairwire._formats.store.manifest import (
    FILE,
    SHARD_NAME,
    LabelColumn,
    Manifest,
    Shard,
    is_manifest,
)
from fairwire._formats.store.ranges import EdgeRange, recut
from fairwire._formats.store.stored_graph import StoredGraph
from fairwire._formats.store.threads import in_threads
from fairwire._graph import EdgeHash, combine_digests, has_lists, label_digest
from fairwire._runtime.errors import InputError
from fairwire._runtime.files import (
    PARTIAL,
    Location,
    StrPath,
    locate,
    output_folder,
)

SHARD_SIZE = 1 << 20  # nodes in a node shard; nodes plus edges in an edge shard


def check_store_writable(out: StrPath) -> None:
    """Raise InputError unless a store can be written here without harming anything else."""
    check_folder(out, STORE)
    store = locate(out)
    if not is_manifest(store / FILE):
        files = store.files()
        # Shards without a manifest are what a killed write leaves.
        foreign = [name for name in files if not _is_ours(name)]
        only_manifest_is_damaged = foreign == [FILE] and len(files) > 1
        if foreign and not only_manifest_is_damaged:
            raise InputError(
                f"Cannot write a store to {store.name}: it holds other files, such as "
                f"{foreign[0]}.",
                advice="Give a new or empty folder, or a store to replace.",
            )


def write_ranges(
    ids: pl.Series,
    labels: pl.DataFrame,
    ranges: Iterable[EdgeRange],
    *,
    weighted: bool,
    out: StrPath,
) -> StoredGraph:
    """Write a store to a folder or URI that is new, empty or a store.

    The ranges may have any size, and must cover all nodes in order. Their arrays are not copied,
    so they must not change once they are handed over. A generator of them is closed.
    """
    check_store_writable(out)
    store = locate(out)
    write_shards = partial(_write_shards, ids, labels, ranges, weighted)
    if store.local and not store.exists():
        with output_folder(store.path) as staged:
            manifest = _write(write_shards, locate(staged))
    else:
        with store.writing():
            manifest = _write(write_shards, store)
    return StoredGraph(ids.alias("id"), labels, out, store, manifest)


def as_shards(ranges: Iterable[EdgeRange]) -> Iterator[EdgeRange]:
    """The same rows, cut as a store cuts them."""
    return recut(ranges, SHARD_SIZE)


def _is_ours(name: str) -> bool:
    return bool(SHARD_NAME.fullmatch(name)) or name.rpartition("/")[2].startswith(PARTIAL)


def _write(write_shards: Callable[[Location], Manifest], store: Location) -> Manifest:
    keep = set(store.files())
    file = store / FILE
    content = None
    try:
        manifest = write_shards(store)
        content = manifest.to_json()
        file.put(content)
    finally:
        # An interrupt may come just after the manifest has landed, so look at which one is there.
        with suppress(OSError, InputError):
            if content and file.exists() and file.read().to_pybytes() == content:
                keep = {shard.path for shard in manifest.node_shards + manifest.edge_shards}
            for name in store.files():
                if _is_ours(name) and name not in keep:
                    store.filesystem.delete_file((store / name).path)
        if store.local:
            for folder in ("nodes", "edges"):
                with suppress(OSError):
                    os.rmdir((store / folder).path)  # only if empty
    return manifest


def _write_shards(
    ids: pl.Series,
    labels: pl.DataFrame,
    ranges: Iterable[EdgeRange],
    weighted: bool,
    store: Location,
) -> Manifest:
    columns = _column_names(labels.columns)
    edge_hash = EdgeHash(weighted)

    def hashed(part: EdgeRange) -> EdgeRange:
        if (part.weights is not None) != weighted:
            raise ValueError("Every range must have weights if the store has, and none otherwise.")
        edge_hash.add(part.offsets, part.targets, part.weights)
        return part

    def edge_shard(numbered: tuple[int, EdgeRange]) -> Shard:
        index, part = numbered
        return _write_shard(store, f"edges/{index:05d}", _edge_rows(part), part.edges)

    def node_shard(start: int) -> Shard:
        rows = _node_rows([ids, *labels], columns, start, min(start + SHARD_SIZE, len(ids)))
        return _write_shard(store, f"nodes/{start // SHARD_SIZE:05d}", rows, 0)

    try:
        edge_shards = list(in_threads(edge_shard, enumerate(map(hashed, as_shards(ranges)))))
    finally:
        if isinstance(ranges, Generator):
            ranges.close()  # or a traceback would keep its scratch files
    if (covered := sum(shard.nodes for shard in edge_shards)) != len(ids):
        raise ValueError(f"The ranges cover {covered} of {len(ids)} nodes.")
    node_shards = list(in_threads(node_shard, range(0, len(ids), SHARD_SIZE)))
    id_digest, *label_digests = in_threads(label_digest, [ids, *labels])
    structure = edge_hash.structure_digest(id_digest)
    return Manifest(
        _version(labels),
        len(ids),
        sum(shard.edges for shard in edge_shards),
        weighted,
        combine_digests(structure, label_digests),
        structure,
        list(map(LabelColumn, labels.columns, columns, label_digests)),
        node_shards,
        edge_shards,
    )


def _version(labels: pl.DataFrame) -> int:
    """Lists of labels came with version 2. Any other store stays open to older releases."""
    return 2 if any(map(has_lists, labels)) else 1


def _column_names(labels: list[str]) -> list[str]:
    """Label names that clash with no other column, even for SQL, which ignores case."""
    taken = {"node", "id"}
    columns = []
    for name in labels:
        while name.casefold() in taken:
            name += "_"
        taken.add(name.casefold())
        columns.append(name)
    return columns


def _node_rows(texts: list[pl.Series], columns: list[str], start: int, stop: int) -> pa.Table:
    arrays = [_arrow(np.arange(start, stop, dtype=np.int32))]
    arrays += [text[start:stop].to_arrow() for text in texts]
    return pa.Table.from_arrays(arrays, ["node", "id", *columns])


def _edge_rows(part: EdgeRange) -> pa.Table:
    offsets = _arrow(part.offsets)
    rows = {"source": _arrow(np.arange(part.first, part.first + part.nodes, dtype=np.int32))}
    for name, values in (("targets", part.targets), ("weights", part.weights)):
        if values is not None:
            rows[name] = pa.LargeListArray.from_arrays(offsets, _arrow(values))
    return pa.Table.from_arrays(list(rows.values()), list(rows))


def _arrow(values: np.ndarray) -> pa.Array:
    # pa.array would import pandas, where it is installed, just to ask if this is a Series.
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def _write_shard(store: Location, stem: str, rows: pa.Table, edges: int) -> Shard:
    sink = pa.BufferOutputStream()
    counter = rows.column_names[0]
    pq.write_table(
        rows,
        sink,
        compression="snappy",
        use_dictionary=rows.column_names[2:] if counter == "node" else False,
        column_encoding={counter: "DELTA_BINARY_PACKED"},
        write_statistics=[counter],
    )
    content = sink.getvalue()
    checksum = hashlib.sha256(content).hexdigest()
    path = f"{stem}-{checksum[:12]}.parquet"
    (store / path).put(content)
    return Shard(path, rows.num_rows, edges, content.size, checksum)
