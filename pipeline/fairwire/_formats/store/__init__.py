"""A graph as Parquet shards under a manifest. docs/reference/formats.md gives the format."""

from fairwire._formats.store.graphs import edge_ranges, write_store
from fairwire._formats.store.placement import fits_whole, load_whole, place
from fairwire._formats.store.ranges import EdgeRange
from fairwire._formats.store.reader import (
    in_memory,
    is_store,
    loading_bytes,
    open_nodes,
    open_store,
)
from fairwire._formats.store.shards import ShardRef, read_range, shard_refs
from fairwire._formats.store.shuffle import shuffle_bytes, sorted_ranges
from fairwire._formats.store.stored_graph import StoredGraph
from fairwire._formats.store.threads import in_threads
from fairwire._formats.store.writer import as_shards, check_store_writable, write_ranges
