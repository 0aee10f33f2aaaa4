"""The verbs `read` and `ingest`: from a store, files or Python objects to a Graph."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal, Unpack

import pyarrow as pa

from fairwire._cluster import check_pool
from fairwire._formats.store import check_store_writable, write_store
from fairwire._graph import Graph
from fairwire._input.loading import load
from fairwire._input.options import Options, ReadOptions, Source
from fairwire._input.report import IngestReport
from fairwire._input.spill import Spill
from fairwire._options import verbs
from fairwire._options.reading import READ
from fairwire._runtime import memory
from fairwire._runtime.errors import option
from fairwire._runtime.files import StrPath
from fairwire._runtime.options import takes
from fairwire._tables import Column

_log = logging.getLogger("fairwire")


@takes([*READ, verbs.READ_MEMORY])
def read(
    path: Source,
    *,
    nodes: Source | None = None,
    node_col: Column | None = None,
    group_col: Column | Sequence[Column] | None = None,
    nodes_by_row: bool = False,
    overlapping_groups: bool = False,
    source_col: Column | None = None,
    target_col: Column | None = None,
    weight_col: Column | None = None,
    undirected: bool | None = None,
    missing: str | Sequence[str] | None = None,
    drop_unlabelled: bool = False,
    drop_isolated: bool = False,
    decimal_ids: Literal["merge", "keep"] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    sheet: str | None = None,
    node_header: bool | None = None,
    node_delimiter: str | None = None,
    node_sheet: str | None = None,
    encoding: str | None = None,
    comments: bool | None = None,
    max_memory: str | int | None = None,
) -> Graph:
    """Read a graph from a store, a file, a data frame or another library's graph.

    A column is given by its name, or by its position from 1. What is left as None is worked out
    from the input; where that would be a guess, the error names the option to set. Input that is
    legal but doubtful gets a warning on the "fairwire" logger.

    Args:
        path: A store; a file, folder or glob (local, or a `pyarrow.fs` URI); a Polars, Arrow or
            pandas frame of edges; a SciPy sparse matrix; or a NetworkX or igraph graph.
            `nodes` may be a frame too, a dict of labels by id, or a list of them for nodes that
            are numbered.

    Raises:
        InputError: The input is unreadable, ambiguous or too large for the free memory.

    Example:
        >>> import polars as pl
        >>> read(pl.DataFrame({"source": ["a", "b"], "target": ["b", "c"]}), undirected=True)
        Graph(nodes=3, edges=4, weighted=False, labels=[])
    """
    options = {name: value for name, value in locals().items() if name != "path"}
    with memory.memory_limit(options.pop("max_memory")):
        graph, notes, _ = load(path, Options(**options))
    for note in notes:
        _log.warning(note)
    return graph


def read_with_report(path: Source, **options: Unpack[ReadOptions]) -> tuple[Graph, IngestReport]:
    """Like `read`, but return the warnings in a report of what was read and merged."""
    graph, _, report = load(path, Options(**options))
    return graph, report()


@takes([*verbs.INGEST, *READ])
def ingest(
    path: Source,
    *,
    out: StrPath,
    max_memory: str | int | None = None,
    workers: int | None = None,
    address: str | None = None,
    **options: Unpack[ReadOptions],
) -> IngestReport:
    """Read a graph as `read` does, with the same options, and write it to the store `out`.

    `path` may also be a Graph. The store appears whole or not at all. It can replace a store
    or an empty folder. Edges that do not fit in `max_memory` are sorted through scratch files, to
    the same store.

    All the work is done in this process: `workers` bounds the threads that decode
    Parquet and Arrow, and `address` only brings a warning that the cluster is not used.
    """
    check_pool(workers, address)
    check_store_writable(out)
    if address is not None:
        _log.warning(
            f"ingest runs in this process, so the cluster in {option('address')} is not used. "
            "To run it there, use `fairwire submit`."
        )
    with memory.memory_limit(max_memory), _arrow_threads(workers), Spill() as spill:
        graph, _, describe = load(path, Options(**options), spill)
        report = describe()  # first, as `out` may be the store that holds the edges
        write_store(graph, out)
    return report


@contextmanager
def _arrow_threads(most: int | None) -> Iterator[None]:
    before = pa.cpu_count()
    pa.set_cpu_count(min(most or before, before))
    try:
        yield
    finally:
        pa.set_cpu_count(before)
