"""The edges of a sparse network, range by range, in memory that does not grow with them.

The draws are those of `Model.fill_sparse`, in the same order, so the graph is the same. The first
round goes through the shuffle to a mapped file. Only the few edges that replace its repeats are
kept in memory.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from copy import deepcopy
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from fairwire._formats.store import EdgeRange, as_shards, in_threads, shuffle_bytes, sorted_ranges
from fairwire._graph import pair_keys, split_keys
from fairwire._runtime.files import locate
from fairwire._runtime.memory import require_memory
from fairwire._runtime.progress import progress
from fairwire._runtime.scratch import scratch_folder
from fairwire._verbs.generate.model import Keys, Model, draw_weights, without

# Peak bytes for each repeat: two keys are drawn for it, then joined, sorted and chosen among.
_REPEAT_BYTES = 80


def scratch_bytes(pairs: int, *, undirected: bool, weighted: bool) -> int:
    """The most disk that `stream_edges` takes."""
    if undirected:
        return 4 * pairs + shuffle_bytes(2 * pairs, weighted=weighted)
    return 4 * pairs + shuffle_bytes(pairs, weighted=False)


def stream_edges(
    model: Model, nodes: int, pairs: int, *, weighted: bool
) -> Generator[EdgeRange, None, None]:
    """Draw `pairs` edges, or pairs of them if undirected, and yield them in order."""
    disk = scratch_bytes(pairs, undirected=model.undirected, weighted=weighted)
    with scratch_folder(disk, "Generating the edges") as folder:
        bulk = _first_round(model, nodes, pairs, folder / "targets")
        missing = pairs - bulk.edges
        require_memory(missing * _REPEAT_BYTES, f"Drawing {missing:,} repeated edges again")
        extra = model.redraw(missing, partial(_not_among, bulk))
        ranges = _with_extra(model, bulk, extra, weighted)
        if model.undirected:
            blocks = ((part.sources(), part.targets, part.weights) for part in ranges)
            yield from sorted_ranges(blocks, nodes, edges_hint=pairs, undirected=True)
        else:
            yield from _counted("Writing the edges", ranges, pairs)


def _first_round(model: Model, nodes: int, pairs: int, path: Path) -> EdgeRange:
    """The distinct edges of the first round of draws, with their targets mapped from a file."""
    first = model.first_edges(pairs)
    drawn = chain([first], model.draw(pairs - len(first)))
    blocks = ((*split_keys(keys), None) for keys in drawn)
    ranges = sorted_ranges(blocks, nodes, edges_hint=pairs)
    offsets = np.zeros(nodes + 1, np.int64)
    with closing(ranges), locate(path).writing(), path.open("wb") as file:
        for part in ranges:
            offsets[part.first : part.first + part.nodes + 1] = offsets[part.first] + part.offsets
            file.write(part.targets.data)
    return EdgeRange(0, offsets, np.asarray(np.memmap(path, np.int32, "r")), None)


def _not_among(bulk: EdgeRange, drawn: Keys) -> Keys:
    def new_keys(part: EdgeRange) -> Keys:
        keys = _within(part, drawn)
        return without(keys, _keys(part)) if len(keys) else keys

    parts = _counted("Replacing repeated edges", as_shards([bulk]), bulk.edges)
    return np.concatenate(list(in_threads(new_keys, parts)))


def _with_extra(model: Model, bulk: EdgeRange, extra: Keys, weighted: bool) -> Iterator[EdgeRange]:
    """The edges of both in order. Weights are drawn for all of `bulk` and then for `extra`."""
    if weighted:
        ahead = deepcopy(model.rng)
        for part in as_shards([bulk]):
            draw_weights(ahead, part.edges)
    for part in as_shards([bulk]):
        keys = _within(part, extra)
        places = np.searchsorted(_keys(part), keys)
        starts = np.arange(part.first, part.first + part.nodes + 1, dtype=np.int64) << 32
        offsets = part.offsets + np.searchsorted(keys, starts)
        targets = np.insert(part.targets, places, split_keys(keys)[1])
        weights = None
        if weighted:
            weights = draw_weights(model.rng, part.edges)
            weights = np.insert(weights, places, draw_weights(ahead, len(keys)))
        yield EdgeRange(part.first, offsets, targets, weights)


def _keys(part: EdgeRange) -> Keys:
    return pair_keys(part.sources(), part.targets)


def _within(part: EdgeRange, keys: Keys) -> Keys:
    """Those of the ascending keys whose source is in this range."""
    start, stop = np.searchsorted(keys, [part.first << 32, (part.first + part.nodes) << 32])
    return keys[start:stop]


def _counted(description: str, ranges: Iterable[EdgeRange], edges: int) -> Iterator[EdgeRange]:
    with progress(description, edges) as advance:
        for part in ranges:
            yield part
            advance(part.edges)
