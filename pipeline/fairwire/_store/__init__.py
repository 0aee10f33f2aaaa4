"""A graph as Parquet shards under a manifest. docs/reference/store.md gives the format."""

from fairwire._store.graphs import edge_ranges, write_store
from fairwire._store.ranges import EdgeRange
from fairwire._store.reader import (
    graph_or_store,
    in_memory,
    is_store,
    loading_bytes,
    open_nodes,
    open_store,
)
from fairwire._store.shards import ShardRef, read_range, shard_refs
from fairwire._store.shuffle import shuffle_bytes, sorted_ranges
from fairwire._store.stored_graph import StoredGraph
from fairwire._store.threads import in_threads
from fairwire._store.writer import as_shards, check_store_writable, write_ranges
