"""The rows of the rewired edge table: the user's own, with the moves made."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from fairwire._formats.graph_output import unlinked
from fairwire._graph import Graph
from fairwire._input import EdgeColumns
from fairwire._runtime.progress import progress
from fairwire._tables import THOUSANDS_POINT, Batch, Table, as_weights, banners
from fairwire._verbs.apply.edge_diff import EdgeDiff
from fairwire_kernels.jit import Array
from fairwire_kernels.structures.replay import ADDED, ADDED_BACK

_TEXT = pl.String()


def _moved(diff: EdgeDiff) -> pl.DataFrame:
    """Return the ids of each edge that has left its place, and where it is now, if anywhere."""
    graph, pairs = diff
    now = np.full(len(pairs.origin), -1)
    arrived = np.flatnonzero(pairs.origin >= 0)
    now[pairs.origin[arrived]] = arrived
    taken = diff.taken()
    new = pl.Series(now[taken]).replace(-1, None)
    nodes = {
        "source": pl.Series(pairs.source[taken]),
        "target": pl.Series(pairs.target[taken]),
        "new_source": pl.Series(pairs.source).gather(new),
        "new_target": pl.Series(pairs.target).gather(new),
    }
    return pl.DataFrame({name: graph.ids.gather(numbers) for name, numbers in nodes.items()})


def _added(diff: EdgeDiff, result: Graph, *, pairs_once: bool) -> list[pl.Series]:
    """Return the sources, targets and weights of the rows to add."""
    graph, pairs = diff
    is_added = np.isin(pairs.origin, [ADDED] if pairs_once else [ADDED, ADDED_BACK])
    # A row of weight zero keeps a node that lost its last edge and has no label to stay by.
    alone = _left_alone(diff, result) if graph.weighted else pairs.source[:0]
    return [
        graph.ids.gather(np.append(pairs.source[is_added], alone)),
        graph.ids.gather(np.append(pairs.target[is_added], alone)),
        pl.Series(np.append(pairs.weight[is_added], np.zeros(len(alone)))),
    ]


def _left_alone(diff: EdgeDiff, result: Graph) -> Array:
    """Return the nodes without a label that have lost their last edge."""
    taken = diff.taken()
    nodes = np.union1d(diff.pairs.source[taken], diff.pairs.target[taken])
    nodes = nodes[unlinked(result)[nodes]]
    for labels in result.labels:
        nodes = nodes[labels.gather(nodes).is_null().to_numpy()]
    return nodes


class RewiredRows:
    """The batches of a table, in which every row that is part of a moved edge has moved.

    Columns are named by their index. New edges come last, with their other cells empty. The rows
    of an `undirected` table are doubled, unless `pairs_once` says that both directions move alike.
    """

    def __init__(
        self,
        table: Table,
        columns: EdgeColumns,
        diff: EdgeDiff,
        result: Graph,
        *,
        undirected: bool,
        pairs_once: bool,
        to_text: bool,
    ) -> None:
        self._table = table
        self._columns = columns
        self._undirected = undirected
        self._pairs_once = pairs_once
        self._source, self._target, self._weight = map(str, columns)
        self._moved = _moved(diff).rename({"source": self._source, "target": self._target})
        added = _added(diff, result, pairs_once=pairs_once)
        if to_text and table.dialect is not None:
            # Among decimal commas 1.125 would be refused, but 1.1250 is plain.
            added[2] = added[2].cast(_TEXT).str.replace(THOUSANDS_POINT, "${0}0")
        self._added = pl.DataFrame(dict(zip(map(str, columns), added, strict=True)))
        arrivals = self._moved.select("new_source", "new_target")
        self._new_ids = pl.concat([*arrivals, *added[:2]]).drop_nulls()
        self._to_text = to_text
        self._float_weights = self._added.height > 0 if table.dialect is None else not to_text

    def __iter__(self) -> Iterator[pl.DataFrame]:
        dialect = self._table.dialect
        is_matrix = dialect is not None and banners.is_matrix_market(dialect.preamble)
        if self._pairs_once and is_matrix and self._table.undirected:
            return map(self._below_diagonal, self._frames())
        return self._frames()

    def _frames(self) -> Iterator[pl.DataFrame]:
        schema = pl.Schema()
        with progress("Rewriting the rows") as advance:
            for batch in self._table.batches(range(len(self._table.columns))):
                frame = self._typed(batch)
                advance(frame.height)
                schema = schema or frame.schema
                if self._undirected and not self._pairs_once:
                    frame = self._both_ways(frame)
                yield self._move(frame).cast(schema)
        yield self._added.select(
            (pl.col(name) if name in self._added else pl.repeat(None, pl.len()))
            .cast(kind)
            .alias(name)
            for name, kind in schema.items()
        )

    def _typed(self, batch: Batch) -> pl.DataFrame:
        """Keep the columns' types wherever they can hold the new ids and weights."""
        cells = list(batch.columns)
        weight = self._columns.weight
        if weight is not None:
            # A 32-bit 0.1 prints as 0.1, which reads back as another number.
            narrow = self._to_text and cells[weight].dtype in (pl.Float32, pl.Boolean)
            if self._float_weights or narrow:
                cells[weight] = pl.Series(as_weights(self._table, cells[weight], batch.lines))
        frame = pl.DataFrame({str(at): column for at, column in enumerate(cells)})
        kinds = {frame.schema[self._source], frame.schema[self._target]}
        if all(kind.is_integer() for kind in kinds) and not (self._undirected and len(kinds) > 1):
            back = (self._new_ids.cast(kind, strict=False).cast(_TEXT) for kind in kinds)
            if all(ids.equals(self._new_ids) for ids in back):
                return frame
        return frame.cast({self._source: _TEXT, self._target: _TEXT})

    def _both_ways(self, frame: pl.DataFrame) -> pl.DataFrame:
        rows = frame.with_row_index()
        back = rows.filter(pl.col(self._source) != pl.col(self._target)).with_columns(
            pl.col(self._target).alias(self._source), pl.col(self._source).alias(self._target)
        )
        return pl.concat([rows, back]).sort("index", maintain_order=True).drop("index")

    def _below_diagonal(self, frame: pl.DataFrame) -> pl.DataFrame:
        """A symmetric Matrix Market file lists only the lower triangle."""
        source, target = pl.col(self._source), pl.col(self._target)
        is_above = source.cast(pl.Int64, strict=False) < target.cast(pl.Int64, strict=False)
        return frame.with_columns(
            pl.when(is_above).then(target).otherwise(source).alias(self._source),
            pl.when(is_above).then(source).otherwise(target).alias(self._target),
        )

    def _move(self, frame: pl.DataFrame) -> pl.DataFrame:
        ends = [self._source, self._target]
        hits = (
            frame.select(pl.col(ends).cast(_TEXT))
            .with_row_index()
            .filter(pl.col(self._source).is_in(self._moved[self._source].implode()))
            .join(self._moved, on=ends)
        )
        if self._columns.weight is not None and hits.height:  # a row of weight zero is no edge
            cells = frame[self._weight].gather(hits["index"])
            hits = hits.filter(as_weights(self._table, cells, np.zeros(len(cells), np.int64)) > 0)
        if not hits.height:
            return frame
        hits = hits.sort("index")
        for end, new in zip(ends, hits.select("new_source", "new_target"), strict=True):
            cells = frame[end].clone()
            frame = frame.with_columns(cells.scatter(hits["index"], new.cast(cells.dtype)))
        return frame.drop_nulls(self._target)
