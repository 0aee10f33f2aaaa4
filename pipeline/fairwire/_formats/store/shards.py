"""Reading one shard. Each is verified first."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fairwire._formats.store.manifest import Shard, damaged
from fairwire._formats.store.ranges import EdgeRange, joined
from fairwire._formats.store.stored_graph import StoredGraph
from fairwire._runtime.files import Location


@dataclass(frozen=True)
class ShardRef:
    """All that a process on any host needs to read one edge shard. `first` is its first source."""

    store: Location
    shard: Shard
    first: int
    graph_nodes: int
    weighted: bool

    @property
    def nodes(self) -> int:
        """The number of sources."""
        return self.shard.nodes

    @property
    def edges(self) -> int:
        """The number of edges."""
        return self.shard.edges


def shard_refs(graph: StoredGraph) -> list[ShardRef]:
    """The graph's edge shards, in node order."""
    shards = graph.manifest.edge_shards
    firsts = accumulate((shard.nodes for shard in shards), initial=0)
    return [
        ShardRef(graph._location, shard, first, graph.nodes, graph.weighted)
        for shard, first in zip(shards, firsts, strict=False)
    ]


def read_range(ref: ShardRef) -> EdgeRange:
    """The edges of one shard. The arrays may be read-only."""
    columns = ["targets", "weights"] if ref.weighted else ["targets"]
    parts = []
    first = ref.first
    for batch in read_shard(ref.store, ref.shard, columns).to_batches():
        offsets, targets = _lists(batch.column("targets"))
        # The kernels index without bounds checks, so trust no number, checksum or not.
        if targets.min(initial=0) < 0 or targets.max(initial=0) >= ref.graph_nodes:
            raise damaged(
                ref.store / ref.shard.path, "is damaged: it links to nodes that do not exist"
            )
        weights = _lists(batch.column("weights"))[1] if ref.weighted else None
        targets = targets.astype(np.int32, copy=False)
        parts.append(EdgeRange(first, offsets, targets, weights))
        first += batch.num_rows
    return joined(parts)


def read_shard(store: Location, shard: Shard, columns: list[str]) -> pa.Table:
    """These columns of a shard, if it is as the manifest says."""
    location = store / shard.path
    if not location.exists():
        raise damaged(location, "is missing")
    content = location.read()
    if content.size != shard.bytes:
        state = "truncated" if content.size < shard.bytes else "damaged"
        raise damaged(location, f"is {state}: it has {content.size:,} bytes, not {shard.bytes:,}")
    if hashlib.sha256(content).hexdigest() != shard.sha256:
        raise damaged(location, "is damaged: its checksum does not match")
    try:
        rows = pq.ParquetFile(pa.BufferReader(content)).read(columns, use_threads=False)
    except (pa.ArrowException, OSError):
        raise damaged(location, "is damaged: it is not valid Parquet") from None
    of_edges = rows.columns if shard.path.startswith("edges/") else []
    lists = [column for column in of_edges if pa.types.is_large_list(column.type)]
    edges = {sum(len(chunk.values) for chunk in column.chunks) for column in lists} or {0}
    if (rows.column_names, rows.num_rows, edges) != (columns, shard.nodes, {shard.edges}):
        raise damaged(location, "is damaged: it does not hold what the manifest says")
    return rows


def _lists(column: pa.LargeListArray) -> tuple[np.ndarray, np.ndarray]:
    """The offsets, from 0, and the values of a list column, without a copy of the values."""
    bounds = np.from_dlpack(column.offsets)
    return bounds - bounds[0], np.from_dlpack(column.values)[bounds[0] : bounds[-1]]
