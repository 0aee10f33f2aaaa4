"""A graph as an output: a store or an edge file, which must harm no input and no result."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._formats.folders import check_file, input_paths
from fairwire._formats.store import check_store_writable, edge_ranges
from fairwire._graph import Graph
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import StrPath, locate, output_file
from fairwire._runtime.progress import progress
from fairwire._tables import COMPRESSIONS, Dialect, quoted, write_parquet, write_text

_log = logging.getLogger("fairwire")

PARQUET_ENDINGS = (".parquet", ".pq")
_EDGE_ENDINGS = (".csv", ".tsv", ".txt", ".edges", ".mtx", *PARQUET_ENDINGS, *COMPRESSIONS)
_READ_ONLY = (
    *(".gexf", ".gml", ".graphml", ".json", ".net", ".paj"),
    *(".xlsx", ".arrow", ".feather", ".ipc"),
)


def is_edge_file(out: StrPath, graph: Any) -> bool:
    """Whether `out` is a file, or ends as edge files do or as the input file does."""
    place = locate(out)
    if ending := {*Path(place.path.lower()).suffixes[-2:]} & {*_READ_ONLY}:
        raise InputError(
            f"fairwire does not write {ending.pop()} files.",
            advice=f"Give {option('out')} a store, or a .csv or .parquet edge file.",
        )
    if place.exists():
        return not place.is_folder()
    endings = set(_EDGE_ENDINGS)
    if isinstance(graph, str | os.PathLike) and locate(graph).info().is_file:
        endings |= {Path(graph).suffix.lower()} - {""}
    return Path(place.path).suffix.lower() in endings


def check_destination(out: StrPath, inputs: Iterable[Any], *, edge_file: bool) -> None:
    """Refuse an output that cannot be written, or that is, holds or lies within an input."""
    for source in input_paths(inputs):
        if _overlap(out, source):
            raise InputError(
                f"Writing {locate(out).name} would change the input {locate(source).name}.",
                advice=f"Choose another {option('out')}.",
            )
    if edge_file:
        check_file(out)
    else:
        check_store_writable(out)


def write_edges(graph: Graph, out: StrPath, *, pairs_once: bool) -> None:
    """Write the edges of a graph as a plain table, whatever form it came in."""
    names = ["source", "target", "weight"] if graph.weighted else ["source", "target"]
    with edge_file_output(out) as staged:
        write_rows(staged, _graph_rows(graph, pairs_once=pairs_once), names, None)
    if alone := int(unlinked(graph).sum()):
        _log.warning(
            f"{out} holds edges only, and {alone:,} of the nodes have none. To get the same "
            "graph, read it with a node table that lists them."
        )


def edge_file_output(out: StrPath) -> AbstractContextManager[Path]:
    """As `output_file`, but never over a file of a result."""
    check_file(out)
    return output_file(out)


def write_rows(
    path: Path, rows: Iterable[pl.DataFrame], names: Sequence[str], dialect: Dialect | None
) -> None:
    """Write Parquet or text, as the path ends. Text without a dialect is plain CSV or TSV."""
    if path.suffix.lower() in PARQUET_ENDINGS:
        write_parquet(path, rows, names)
        return
    if dialect is None:
        delimiter = "\t" if ".tsv" in path.name.lower() else ","
        header = delimiter.join(quoted(pl.Series(names), delimiter))
        dialect = Dialect(delimiter, True, (header,), "utf-8", b"", "\n", None)
    write_text(path, rows, dialect)


def unlinked(graph: Graph) -> NDArray[np.bool_]:
    """Tell for each node whether it is without any edge."""
    alone = np.ones(graph.nodes, bool)
    for part in edge_ranges(graph):
        alone[part.first : part.first + part.nodes] &= np.diff(part.offsets) == 0
        alone[part.targets] = False
    return alone


def _graph_rows(graph: Graph, *, pairs_once: bool) -> Iterator[pl.DataFrame]:
    """Yield the columns source, target and perhaps weight; with `pairs_once`, one direction."""
    ids = graph.ids.rechunk()
    with progress("Writing the edges", graph.edges) as advance:
        for part in edge_ranges(graph):
            sources = part.sources()
            rows = {"source": ids.gather(sources), "target": ids.gather(part.targets)}
            if part.weights is not None:
                rows["weight"] = pl.Series(part.weights)
            frame = pl.DataFrame(rows)
            yield frame.filter(sources <= part.targets) if pairs_once else frame
            advance(part.edges)


def _overlap(out: StrPath, source: StrPath) -> bool:
    first, second = locate(out).resolved(), locate(source).resolved()
    if first.filesystem.type_name != second.filesystem.type_name:
        return False
    if not (first.exists() or second.exists()):  # a graph may outlive its files
        return False
    one, other = Path(first.path), Path(second.path)
    return first.is_same(second) or one.is_relative_to(other) or other.is_relative_to(one)
