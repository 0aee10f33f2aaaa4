"""From edges in any order to ranges of sources, in memory that does not grow with the edges.

Edges are sorted in runs, and each run goes to a scratch file. A sample of every run then shows
where to cut the keys into equal parts, however skewed the sources are. Polars' streaming engine
collects each part from all runs, skipping the row groups that lie outside it.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._formats.store import writer
from fairwire._formats.store.ranges import EdgeRange, from_keys
from fairwire._formats.store.threads import map_ahead
from fairwire._graph import Integers, check_total_weight, edge_keys, first_of_run, sum_repeats
from fairwire._runtime import memory
from fairwire._runtime.cgroups import available_cpus
from fairwire._runtime.files import locate
from fairwire._runtime.progress import progress
from fairwire._runtime.scratch import scratch_folder

Weights = NDArray[np.float64] | None
Block = tuple[Integers, Integers, Weights]
_Rows = tuple[NDArray[np.int64], Weights]  # pair keys, and their weights

_MOST_THREADS = 4  # more would make the runs short, and every part is looked for in every run
_SHARE_OF_MEMORY = 0.5  # the rest is for whoever makes the blocks and takes the ranges
# Peak bytes for a row while it is sorted: itself, its copy in Polars, and the result.
_ROW_BYTES = 32
_WEIGHTED_ROW_BYTES = 96
_SHARDS_IN_A_RUN = 16  # at most
_SAMPLES_IN_A_RUN = 4096  # a part is too large by at most one sample's rows from each run
_ROW_GROUP = 1 << 16


def sorted_ranges(
    blocks: Iterable[Block],
    nodes: int,
    *,
    edges_hint: int,
    undirected: bool = False,
) -> Generator[EdgeRange, None, None]:
    """The edges that `build_graph` makes of these blocks, as ranges that cover all nodes.

    A block holds sources, targets and weights; a weighted graph needs one, even if it is empty.
    All blocks are read before the first range comes.
    `edges_hint` is about how many rows they have, for the check of the disk and for progress.
    The scratch files go when the generator ends or is closed.
    """
    weighted, blocks = _peek_weighted(iter(blocks))
    threads = min(_MOST_THREADS, available_cpus())
    row_bytes = _WEIGHTED_ROW_BYTES if weighted else _ROW_BYTES
    room = int(memory.available_memory() * _SHARE_OF_MEMORY) // (row_bytes * (threads + 1))
    run_rows = min(max(room, writer.SHARD_SIZE // 4, 1), _SHARDS_IN_A_RUN * writer.SHARD_SIZE)
    stride = max(1, run_rows // _SAMPLES_IN_A_RUN)
    disk = shuffle_bytes(edges_hint * (2 if undirected else 1), weighted=weighted)
    with scratch_folder(disk, "Sorting the edges") as folder:
        with progress("Sorting the edges", edges_hint) as advance:

            def keyed() -> Iterator[_Rows]:
                for sources, targets, weights in blocks:
                    yield edge_keys(sources, targets, weights, undirected=undirected)
                    advance(len(sources))

            runs = enumerate(_runs(keyed(), run_rows, weighted))
            samples = list(map_ahead(partial(_write_run, folder, stride), runs, threads))
        files = [_run_file(folder, index) for index in range(len(samples))]
        step = run_rows // stride
        cuts = np.unique(np.sort(np.concatenate(samples))[step::step]).tolist()
        spans = list(pairwise([0, *cuts, nodes << 32]))
        parts = map_ahead(partial(_read_part, files), spans, threads)
        with closing(parts), progress("Merging the edges", nodes) as advance:
            for part in _whole_sources(parts, [stop >> 32 for _, stop in spans]):
                yield part
                advance(len(part.offsets) - 1)


def shuffle_bytes(edges: int, *, weighted: bool) -> int:
    """The scratch space that `sorted_ranges` takes for this many directed edges."""
    return edges * (16 if weighted else 8)


def _peek_weighted(blocks: Iterator[Block]) -> tuple[bool, Iterator[Block]]:
    first = list(islice(blocks, 1))
    return any(weights is not None for _, _, weights in first), chain(first, blocks)


def _runs(blocks: Iterable[_Rows], size: int, weighted: bool) -> Iterator[_Rows]:
    """The same rows, `size` at a time, and at last the rest, even if that is none."""

    def empty_run() -> _Rows:
        return np.empty(size, np.int64), np.empty(size) if weighted else None

    (run_keys, run_weights), filled = empty_run(), 0
    for keys, weights in blocks:
        taken = 0
        while count := min(size - filled, len(keys) - taken):
            run_keys[filled : filled + count] = keys[taken : taken + count]
            if run_weights is not None and weights is not None:
                run_weights[filled : filled + count] = weights[taken : taken + count]
            filled += count
            taken += count
            if filled == size:
                yield run_keys, run_weights
                (run_keys, run_weights), filled = empty_run(), 0
    yield _slice((run_keys, run_weights), slice(filled))


def _run_file(folder: Path, index: int) -> Path:
    return folder / f"{index}.parquet"


def _write_run(folder: Path, stride: int, numbered: tuple[int, _Rows]) -> NDArray[np.int64]:
    """Sort and write one run, and return a sample of its keys."""
    index, (keys, weights) = numbered
    if weights is None:
        rows = pl.DataFrame({"key": _distinct(keys)})
    else:  # Repeats are summed only once all are together, as rounding depends on their order.
        rows = pl.DataFrame({"key": keys, "weight": weights}).sort("key")
    with locate(folder).writing(), _run_file(folder, index).open("wb") as file:
        rows.write_parquet(file, compression="uncompressed", row_group_size=_ROW_GROUP)
    return rows["key"].to_numpy()[::stride].copy()


def _read_part(files: list[Path], span: tuple[int, int]) -> _Rows:
    """The merged edges whose keys lie in this span."""
    inside = pl.col("key").is_between(*span, closed="left")
    rows = pl.scan_parquet(files, glob=False).filter(inside).collect(engine="streaming")
    if "weight" in rows:
        return sum_repeats(rows["key"].to_numpy(), rows["weight"].to_numpy())
    keys = rows["key"].to_numpy(writable=True)
    del rows
    return _distinct(keys), None


def _distinct(keys: NDArray[np.int64]) -> NDArray[np.int64]:
    keys.sort()  # in place and on one core, unlike `distinct_keys`
    first = first_of_run(keys)
    return keys if first.all() else keys[first]


def _whole_sources(parts: Iterable[_Rows], stops: list[int]) -> Iterator[EdgeRange]:
    """A range for each part, up to its stop. The edges of that node wait for the rest of them."""
    first = 0
    total_weight = 0.0
    waiting: _Rows | None = None
    for (keys, weights), stop in zip(parts, stops, strict=True):
        if weights is not None:
            total_weight += float(weights.sum())
            check_total_weight(total_weight)
        rows = (keys, weights)
        if waiting is not None:
            # Only the first source is joined, to spare a copy of the whole part.
            own = int(np.searchsorted(keys, (first + 1) << 32))
            waiting = _joined(waiting, _slice(rows, slice(own)))
            if stop == first:
                continue
            yield from_keys(first, first + 1, *waiting)
            first, rows = first + 1, _slice(rows, slice(own, None))
        whole = int(np.searchsorted(rows[0], stop << 32))
        yield from_keys(first, stop, *_slice(rows, slice(whole)))
        first, waiting = stop, _joined(_slice(rows, slice(whole, None)))


def _slice(rows: _Rows, span: slice) -> _Rows:
    keys, weights = rows
    return keys[span], None if weights is None else weights[span]


def _joined(*parts: _Rows) -> _Rows:
    """A copy of these rows, in order."""
    weights = [part[1] for part in parts if part[1] is not None]
    return np.concatenate([part[0] for part in parts]), np.concatenate(weights) if weights else None
