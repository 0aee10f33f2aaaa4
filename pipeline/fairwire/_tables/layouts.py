"""Graphs in another layout than one edge to a row: read where that is certain, else named."""

from __future__ import annotations

import re

import numpy as np
import polars as pl

from fairwire._runtime.errors import InputError, option
from fairwire._tables import limits
from fairwire._tables.graphs.collect import Network, Parsed
from fairwire._tables.table import Batch, NoRows, Table
from fairwire._tables.text.decode import TextFile
from fairwire._tables.text.delimited import DelimitedTable
from fairwire._tables.text.delimiters import given_delimiter
from fairwire._tables.text.header import is_numbered
from fairwire._tables.text.layout import TextOptions
from fairwire._tables.text.records import SPACES, LineReader, is_number, split
from fairwire._tables.vocabulary import END_PAIRS, FAMILIAR, normalise_name

_LIST_NAME = r"(?i)\.adjlist(\.\w+)?$"
_LIST_BANNER = r"#.*\n# GMT \w{3} \w{3} "  # NetworkX's
_LIST_WITH_COLONS = r"(?:\d+:(?:[ \t][\d \t,\[\]]*)?\r?\n){2}"
_LIST_ADVICE = "If it is an adjacency list, give it a name that ends in .adjlist."
_LIST_ROWS = 100_000  # a longer table is not read twice for the sake of a warning
_WIDEST_EDGE_LIST = 4  # without a header: source, target, weight and time
_SPARE_LINES = 100  # comments, which an estimate of the rows includes
_CELL_BYTES = 48  # a cell as text, as a number and in the masks
_LISTED_ID_BYTES = 100  # an estimate: in a list, then as both ends of an edge with its line
_OTHER_CELLS = (pl.String, pl.Categorical, pl.Boolean, pl.Null)  # besides numbers


def is_adjacency_list(file: TextFile) -> bool:
    """Whether a file says so. Its rows alone cannot: `1 2 3` is also an edge with a weight."""
    starts = (_LIST_BANNER, _LIST_WITH_COLONS)
    return bool(re.search(_LIST_NAME, file.name)) or any(re.match(s, file.start) for s in starts)


def read_adjacency_list(file: TextFile, options: TextOptions) -> Network:
    """Read lines that each hold a node and then its targets."""
    has_colons = re.match(_LIST_WITH_COLONS, file.start)
    top = re.sub(r"(?m)^#.*", "", file.start)
    delimiter = next((char for char in "\t,;" if char in top), SPACES)
    if options.delimiter is not None:
        delimiter = given_delimiter(options.delimiter, "delimiter")
    elif delimiter != "\t" and re.search(r"(?m)^[^\s,;]+ [^,;\n]*$", top):
        delimiter = SPACES  # and the commas are in ids
    reader = LineReader(file.name, file.blocks())
    rows = []
    cell_count = next_check = 0
    while (line := reader.take()) is not None:
        if line.startswith("#") and options.comments is not False:
            continue
        if re.search(r"[ \t,;]\{(?:'|\})", line):
            raise InputError(
                "this is a multiline adjacency list, which fairwire does not read.",
                where=f"{file.name}, line {reader.number}",
                advice="Write the graph with NetworkX's write_edgelist or write_graphml.",
            )
        cells = re.split(r"[\s:,\[\]]+", line) if has_colons else split(line, delimiter)
        if ids := [cell for cell in cells or reader.record(line, delimiter) if cell]:
            rows.append((ids[0], ids[1:], reader.number))
            cell_count += len(ids)
        if cell_count > next_check:
            limits.require_whole(file.name, _LISTED_ID_BYTES * cell_count)
            next_check = cell_count + limits.ROWS_BETWEEN_CHECKS
    if not (rows := rows[1:] if options.header else rows):
        raise NoRows(file.name)
    schema = pl.Schema({"source": pl.String(), "target": pl.List(pl.String), "line": pl.Int64()})
    lists = pl.DataFrame(rows, schema=schema, orient="row")
    edges = lists.explode("target").drop_nulls()
    return _network(file.name, edges, lists["source"], "an adjacency list")


def as_edges(table: Table) -> Table:
    """The edges of a matrix or of an edge index. Any other table stays, with a note if in doubt."""
    names = set(map(normalise_name, table.columns))
    if table.nodes is not None or any(names.issuperset(pair) for pair in END_PAIRS):
        return table
    if table.dialect and re.match("%", "".join(table.dialect.preamble[:1])):
        return table  # Matrix Market or KONECT
    _refuse_ragged_list(table)
    columns = table.filled_columns()
    if len(columns) < 3:
        return table
    if table.estimated_rows <= 2 * len(columns) + _SPARE_LINES:
        limits.require_whole(table.name, table.estimated_rows * len(columns) * _CELL_BYTES)
        grid = _grid(table, columns)
        if grid and (network := _matrix(table, grid) or _edge_index(table, grid)):
            return network
        if grid and not table.has_header and _is_wide(grid):
            _doubt(table, "an adjacency matrix or an edge index", "Otherwise list one edge a row.")
            return table
    if not table.has_header and _may_be_list(table, columns):
        _doubt(table, "an adjacency list", _LIST_ADVICE)
    return table


def _doubt(table: Table, layout: str, advice: str) -> None:
    table.notes += (
        f"{table.name} may be {layout}, but each row was read as one edge, from its first two "
        f"columns. If that is right, {option('source_col', 1)} {option('target_col', 2)} "
        f"silences this. {advice}",
    )


def _network(name: str, edges: pl.DataFrame, ids: pl.Series, layout: str) -> Network:
    parsed = Parsed(name, edges.drop("line"), edges["line"].to_list())
    network = Network(parsed, Parsed(name, ids.unique(maintain_order=True).to_frame("id")), None)
    network.notes = (f"{name} was read as {layout}.",)
    return network


def _grid(table: Table, columns: list[int]) -> Batch | None:
    """All the cells as text, with the header as a row of line 0. None if they cannot be."""
    cells, lines = table.read(columns)
    kinds = [one.dtype for one in cells]
    if not len(lines) or not all(kind.is_numeric() or kind in _OTHER_CELLS for kind in kinds):
        return None
    cells = [one.cast(pl.UInt8) if one.dtype == pl.Boolean else one for one in cells]
    cells = [one.cast(pl.String) for one in cells]
    if not table.has_header:
        return Batch(cells, lines)
    names = (pl.Series([table.columns[at] or None], dtype=pl.String) for at in columns)
    return Batch([*map(pl.concat, zip(names, cells, strict=True))], np.append(0, lines))


def _row(columns: list[pl.Series], at: int) -> list[str]:
    return [column[at] or "" for column in columns]


def _numbers(columns: list[pl.Series]) -> np.ndarray:
    """The cells as a matrix, with 0 for an empty one and NaN for text."""
    cells = pl.concat(columns).fill_null("0").str.replace(",", ".", literal=True)
    return cells.cast(pl.Float64, strict=False).to_numpy().reshape(len(columns), -1).T


def _matrix(table: Table, grid: Batch) -> Network | None:
    """A square of numbers, with or without names above it and beside it."""
    columns, lines = grid
    top, side = _row(columns, 0), columns[0].fill_null("").to_list()
    has_corner = len(top) == len(side) and not is_number(top[0])
    is_named_twice = has_corner and sorted(top[1:]) == sorted(side[1:])
    if is_named_twice:
        above, beside = 1, 1
    elif table.has_header or is_numbered(top):
        above, beside = 1, len(top) - len(side) + 1
    else:
        above, beside = 0, len(top) - len(side)
    size = len(side) - above
    has_names = above or not is_number(top[0])
    if beside not in (0, 1) or size < (3 if has_names else _WIDEST_EDGE_LIST):
        return None
    if not is_named_twice and FAMILIAR.intersection(map(normalise_name, table.columns)):
        return None
    sources = side[above:] if beside else top if above else list(map(str, range(size)))
    targets = top[beside:] if above and (is_named_twice or not beside) else sources
    if len(set(sources) - {""}) < size:
        return None
    cells = [column[above:] for column in columns[beside:]]
    values = _numbers(cells)
    looks_like_one = np.isin(values, (0, 1)).all() or not values.diagonal().any()
    is_certain = looks_like_one or (is_named_twice and (size > 3 or not is_numbered(sources)))
    if np.isnan(values).any() or not is_certain:
        return None
    if above and beside and not is_named_twice and not _are_default_names(top[1:], sources):
        return None  # its rows and its columns are different nodes
    rows, at = np.nonzero(values)
    edges = pl.DataFrame(
        {
            "source": pl.Series(sources).gather(rows),
            "target": pl.Series(targets).gather(at),
            "weight": pl.concat(cells).gather(at * size + rows),
            "line": lines[above:][rows],
        }
    )
    is_weighted = (values[rows, at] != 1).any()
    layout = "an adjacency matrix, with edges from rows to columns"
    if not (above or beside):
        layout += " and nodes numbered from 0"
    edges = edges if is_weighted else edges.drop("weight")
    network = _network(table.name, edges, pl.Series(sources), layout)
    network.weight = "weight" if is_weighted else None
    return network


def _are_default_names(names: list[str], ids: list[str]) -> bool:
    """Whether these are R's names for the columns of these rows: V1, V2, or X7 for the id 7."""
    return names in ([f"V{at + 1}" for at in range(len(ids))], [f"X{id_}" for id_ in ids])


def _edge_index(table: Table, grid: Batch) -> Network | None:
    """A row of sources above a row of targets, as PyTorch Geometric keeps them."""
    columns, lines = grid
    if len(lines) not in (2, 3):
        return None
    *above, sources, targets = (_row(columns, at) for at in range(len(lines)))
    labels = normalise_name(sources[0]), normalise_name(targets[0])
    start = 1 if labels in END_PAIRS or (above and not above[0][0]) else 0
    if above and not (table.has_header or is_numbered(above[0][start:])):
        return None
    sources, targets = sources[start:], targets[start:]
    if len(sources) <= _WIDEST_EDGE_LIST or not all(sources + targets):
        return None
    if above and not all(re.fullmatch(r"\D*\d+", name) for name in above[0][start:]):
        return None  # the columns have real names
    # As two edges with attributes, their ends would not come again in the other columns.
    if len({*sources[:2], *targets[:2]} & {*sources[2:], *targets[2:]}) < 2:
        return None
    edges = pl.DataFrame({"source": sources, "target": targets, "line": int(lines[-2])})
    layout = "a 2 x E edge index, with sources above targets"
    return _network(table.name, edges, edges["source"], layout)


def _is_wide(grid: Batch) -> bool:
    """Whether it is shaped more like a matrix than like a list of edges."""
    width, height = len(grid.columns), len(grid.lines)
    values = _numbers(grid.columns[1:])
    if np.isnan(values).any():
        return False
    if np.isin(values, (0, 1)).all():
        return width > 3 or height == width
    return width > _WIDEST_EDGE_LIST and width >= height - 1


def _lists_nodes_once(table: Table) -> bool:
    """Whether no two of the first rows start alike, and none repeats an id."""
    if not isinstance(table, DelimitedTable) or len(table.layout.sample) < 3:
        return False
    rows = [[cell for cell in row if cell] for row in table.layout.sample]
    starts = {row[0] for row in rows}
    return len(starts) == len(rows) and all(len(set(row[1:])) == len(row) - 1 for row in rows)


def _refuse_ragged_list(table: Table) -> None:
    """Name an adjacency list as a cause of rows that differ in length."""
    if not (isinstance(table, DelimitedTable) and _lists_nodes_once(table)):
        return
    # Rows of many lengths hide their delimiter, and so pass for one column.
    if len(table.columns) == 1 and len({len(row[0].split()) for row in table.layout.sample}) > 2:
        raise InputError(
            f"The rows of {table.name} differ in length, so it is no list of edges.",
            advice=_LIST_ADVICE,
        )
    if len(set(map(len, table.layout.sample))) > 1:
        try:
            table.first_cells(0)
        except InputError as error:
            advice = f"{error.advice} {_LIST_ADVICE}"
            raise InputError(error.problem, where=error.where, advice=advice) from None


def _may_be_list(table: Table, columns: list[int]) -> bool:
    """Whether each row starts with another node, and the last column holds various others."""
    if table.estimated_rows > _LIST_ROWS or not _lists_nodes_once(table):
        return False
    nodes, *others = table.read(columns).columns
    is_node = pl.concat(others).is_in(nodes.implode())
    is_loop = pl.concat([column == nodes for column in others])
    is_various = others[-1].n_unique() > 1
    return nodes.is_unique().all() and is_node.all() and is_various and not is_loop.any()
