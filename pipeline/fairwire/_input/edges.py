"""Reading an edge table."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from contextvars import copy_context
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._formats.store import sorted_ranges
from fairwire._graph import Graph, build_graph, edge_keys, split_keys
from fairwire._input import id_spaces
from fairwire._input.numbering import Numbering
from fairwire._input.report import take_census
from fairwire._input.spill import Blocks, Spill
from fairwire._runtime import costs
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.progress import progress
from fairwire._tables import (
    DIRECTION,
    EDGE_ATTRIBUTE,
    END_PAIRS,
    Batch,
    Column,
    Network,
    Order,
    Table,
    WeightReader,
    as_ids,
    as_two_way,
    end_order,
    is_two_way,
    normalise_name,
    only_ends,
)

_TYPE_NAMES = ("type", "typ", "tipo")
_GEPHI_TYPES = ("directed", "undirected", "mutual")


class EdgeColumns(NamedTuple):
    """Indexes of the columns in use."""

    source: int
    target: int
    weight: int | None


class Edges(NamedTuple):
    """The graph of an edge table alone, with the rows read, those of weight zero and repeats."""

    graph: Graph
    rows: int
    zero_weight: int
    merged: int
    spaces: id_spaces.IdSpaces


def edge_columns(
    table: Table, source: Column | None, target: Column | None, weight: Column | None
) -> EdgeColumns:
    """Choose the columns: as given, else by well-known names, else the only two candidates."""
    if len(table.columns) < 2:
        raise InputError(
            f"{table.name} has fewer than two columns, but an edge needs a source and a target.",
            advice=f"If something else separates them, name it with {option('delimiter')}.",
        )
    given = {"source_col": source, "target_col": target, "weight_col": weight}
    found = [None if name is None else table.find(name, option(key)) for key, name in given.items()]
    taken = [at for at in found if at is not None]
    if len(set(taken)) < len(taken):
        raise InputError(
            f"{option('source_col')}, {option('target_col')} and {option('weight_col')} must be "
            "different columns.",
            where=table.name,
        )
    start, end, weight_at = found
    if start is not None and end is not None:
        return EdgeColumns(start, end, weight_at)
    needed = [start, end].count(None)
    free = [at for at in table.filled_columns() if at not in taken]
    if table.has_header:
        free = _likely_ends(table, free, start, end, weight_at)
    elif needed == 2:
        free = free[:2]
    if len(free) == needed == 2:
        free = source_first(table, free)
    if len(free) != needed or (needed == 2 and _look_reversed(table, free)):
        raise _unclear(table)
    return EdgeColumns(
        free[0] if start is None else start, free[-1] if end is None else end, weight_at
    )


def source_first(table: Table, ends: list[int]) -> list[int]:
    """Two columns, swapped if both of their names say that the target comes first."""
    order = end_order(*(table.columns[at] for at in ends))
    return ends[::-1] if order is Order.BACKWARD else ends


def _likely_ends(
    table: Table, free: list[int], start: int | None, end: int | None, weight: int | None
) -> list[int]:
    """Narrow the free columns, by their names, to those for the one or two ends not given."""
    names = [normalise_name(name) for name in table.columns]
    given = {start, end} - {None}
    pairs = [pair for pair in END_PAIRS if all(names.count(name) == 1 for name in pair)]
    if not given and not isinstance(table, Network) and _rivals(pairs):
        raise _unclear(table)
    if pairs:
        usual = [names.index(name) for name in pairs[0]]
        other_end = usual[0] if start is None else usual[1]
        if given <= set(usual) and weight not in usual:
            return [at for at in usual if at not in given]
        if given and other_end in free:
            return [other_end]
    if len(free) + len(given) > 2:
        free = [at for at in free if names[at] and names[at] not in EDGE_ATTRIBUTE]
    if len(free) > 2 and not given:
        return only_ends({at: table.columns[at] for at in free})
    return free


def _rivals(pairs: list[tuple[str, str]]) -> bool:
    """Whether two pairs of columns could both be the ends. "start" and "end" may be dates."""
    return len([pair for pair in pairs if pair != ("start", "end")]) > 1


def _look_reversed(table: Table, ends: list[int]) -> bool:
    """Whether one name alone speaks against the order, as in `user_id,follower_id`."""
    first, second = (normalise_name(table.columns[at]) for at in ends)
    return any(second == start or first == end for start, end in END_PAIRS)


def _unclear(table: Table) -> InputError:
    return InputError(
        "cannot tell which columns hold the ends of an edge.",
        where=table.name,
        advice=f"Give {option('source_col')} and {option('target_col')}. {table.listing()}",
    )


def direction_column(table: Table) -> int | None:
    """The column that says of each edge whether it is directed, as Gephi's `Type` does."""
    if DIRECTION in table.columns:
        return table.columns.index(DIRECTION)
    for at, kinds in edge_types(table):
        # One translated word is too little: "dirigido" may be one relation among others.
        translated = kinds and all(is_two_way(kind) is not None for kind in kinds)
        if translated or any(kind.lower() in _GEPHI_TYPES for kind in kinds):
            return at
    return None


def edge_types(table: Table) -> Iterator[tuple[int, list[str]]]:
    """Each text column that is called "type", and the distinct values at its top."""
    for at, name in enumerate(table.columns):
        if normalise_name(name) in _TYPE_NAMES and not isinstance(table, Network):
            cells = table.first_cells(at)
            if cells.dtype in (pl.String, pl.Categorical, pl.Enum):
                yield at, cells.cast(pl.String).fill_null("").unique(maintain_order=True).to_list()


def read_edges(
    table: Table,
    columns: EdgeColumns,
    spill: Spill,
    *,
    undirected: bool,
    direction: int | None,
    listed_nodes: int,
) -> Edges:
    """Read and check every row, and merge the edges under the graph rules.

    `listed_nodes` is about how many rows the node table has.
    """
    rows = _Rows(table, columns, spill, undirected=undirected, direction=direction)
    rows.read(listed_nodes)
    ids = rows.ends.finish()
    spaces = id_spaces.of_edges(table, (columns.source, columns.target), ids, rows.ends)
    if rows.zero_weight == rows.count:
        raise InputError(
            "every weight is zero, so no edge is left.",
            where=table.name,
            advice=f"Check {option('weight_col')}.",
        )
    graph = rows.sort(ids)
    if rows.two_way == rows.count:  # both directions count as one
        merged = rows.count - rows.zero_weight - (graph.edges + take_census(graph).self_loops) // 2
    else:
        merged = rows.count - rows.zero_weight + rows.doubled - graph.edges
    return Edges(graph, rows.count, rows.zero_weight, merged, spaces)


class _Rows:
    """The rows of an edge table between their reading and their sort.

    Attributes:
        ends: Their sources and targets.
        count: How many there are.
        zero_weight: Those of weight zero.
        two_way: Those that stand for an edge in each direction.
        doubled: After `sort`, the further edges that the column of directions has made.
    """

    def __init__(
        self,
        table: Table,
        columns: EdgeColumns,
        spill: Spill,
        *,
        undirected: bool,
        direction: int | None,
    ) -> None:
        self._table = table
        self._columns = columns
        self._spill = spill
        self._undirected = undirected
        self._direction = direction
        self._weighted = columns.weight is not None
        self._weights = Blocks(spill)
        self._mirrored = Blocks(spill)
        self.ends = Numbering(spill, table.estimated_rows)
        self.count = self.zero_weight = self.two_way = self.doubled = 0

    def read(self, listed_nodes: int) -> None:
        """Read to the end of the table."""
        table = self._table
        self._make_room(table.estimated_rows, listed_nodes)
        weight_reader = WeightReader(table)
        wanted = [at for at in (*self._columns, self._direction) if at is not None]
        with progress(f"Reading {table.name}") as advance:
            for batch in _read_ahead(table.batches(wanted)):
                self._add(batch, weight_reader)
                # The estimate of the rows may be far off, so look again after every batch.
                expected = max(self.count, table.estimated_rows)
                self._make_room(expected, listed_nodes)
                advance(len(batch.lines), estimate=expected)
        if not self.count:
            raise InputError(
                f"{table.name} has no edges.", advice="Check that it was written completely."
            )
        if self._columns.weight is not None:
            weight_reader.finish(self._columns.weight)

    def sort(self, ids: pl.Series) -> Graph:
        """The graph of the rows, which are used up."""
        if self._spill.started:
            most = self.count + self.two_way
            ranges = sorted_ranges(
                self._blocks(),
                len(ids),
                edges_hint=self.count if self._undirected else most,
                undirected=self._undirected,
            )
            with closing(ranges):
                return self._spill.join(
                    ids, pl.DataFrame(), ranges, most_edges=most, weighted=self._weighted
                )
        parts = list(zip(*self._blocks(), strict=True))
        sources, targets = np.concatenate(parts.pop(0)), np.concatenate(parts.pop(0))
        weights = np.concatenate(parts.pop()) if self._weighted else None
        return build_graph(
            ids, pl.DataFrame(), sources, targets, weights, undirected=self._undirected
        )

    def _add(self, batch: Batch, weight_reader: WeightReader) -> None:
        table = self._table
        cells, lines = batch
        self.ends.add(
            as_ids(table, cells[0], lines, "source"), as_ids(table, cells[1], lines, "target")
        )
        if self._weighted:
            weights = weight_reader.read(cells[2], lines)
            self._weights.append(weights)
            self.zero_weight += len(weights) - int(np.count_nonzero(weights))
        if self._direction is not None:
            mirrored = as_two_way(table, cells[-1], lines)
            self._mirrored.append(mirrored)
            self.two_way += int(np.count_nonzero(mirrored))
        elif self._undirected:
            self.two_way += len(lines)
        self.count += len(lines)

    def _make_room(self, rows: int, listed_nodes: int) -> None:
        """Spill if this many rows cannot be sorted in memory. Refuse nodes that cannot be held."""
        edges = 2 * rows if self._undirected else rows + self.two_way
        size = costs.Size(max(listed_nodes, self.ends.known_nodes), edges, self._weighted)
        held = self.ends.held_bytes + self._weights.held_bytes
        whole, partitioned = (cost.of(size) - held for cost in costs.INGEST)
        nodes = f", {size.nodes:,} nodes so far" if size.nodes else ""
        what = f"Reading {self._table.name} (about {rows:,} rows{nodes})"
        need = costs.Need(what, whole, partitioned)
        self._spill.make_room(need, on_disk=costs.INGEST_ON_DISK.of(size))

    def _blocks(
        self,
    ) -> Iterator[tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.float64] | None]]:
        weight_blocks, mirrored = self._weights.drain(), self._mirrored.drain()
        for sources, targets in self.ends.drain():
            weights = next(weight_blocks, None)
            if self._direction is None:
                yield sources, targets, weights
                continue
            given = len(sources) if weights is None else int(np.count_nonzero(weights))
            keys, weights = edge_keys(sources, targets, weights, undirected=next(mirrored))
            self.doubled += len(keys) - given
            yield *split_keys(keys), weights


def _read_ahead(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Parse the next batch while the caller numbers this one."""
    context = copy_context()  # so that the parser's errors spell options for this caller

    def parse() -> Batch | None:
        return context.run(next, batches, None)

    with ThreadPoolExecutor(1) as pool:
        ahead = pool.submit(parse)
        while (batch := ahead.result()) is not None:
            ahead = pool.submit(parse)
            yield batch
