"""Collecting the nodes and edges of a graph format, and handing them on as tables."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from fairwire._runtime.errors import InputError, option
from fairwire._runtime.memory import require_memory
from fairwire._tables import limits
from fairwire._tables.table import Batch, Table

DIRECTION = "(direction)"  # the column of a graph that has edges of both kinds
NAN = ("NaN", "nan", "NAN", "-nan", "-NaN", "+NAN", "-NAN")  # as writers spell that float
_LIST_CHARACTERS = 1000  # enough to show in a message
_NODE_BYTES = 120  # an estimate of what a node takes while its id is numbered
_CELL_BYTES = 16  # Polars's view of a string, even of a null
_COPY_BYTES = 3 * _CELL_BYTES  # an estimate for making a column: its text, its rows and the result


class Parsed(Table):
    """A table in memory, with each row's line in the file if there is one."""

    rewritable = False

    def __init__(self, name: str, frame: pl.DataFrame, lines: Sequence[int] | None = None) -> None:
        self.name = name
        self.frame = frame
        self.columns = tuple(frame.columns)
        self.estimated_rows = frame.height
        self._word = "row" if lines is None else "line"
        self._lines = np.arange(frame.height) + 1 if lines is None else np.array(lines, np.int64)

    def batches(self, columns: Sequence[int]) -> Iterator[Batch]:
        if self.frame.height:
            yield Batch([self.frame.to_series(at) for at in columns], self._lines)

    def position(self, line: int | np.int64) -> str:
        return f"{self._word} {line}"

    def drop(self, columns: Sequence[str]) -> None:
        """Remove those of these columns that it has."""
        self.frame = self.frame.drop(columns, strict=False)
        self.columns = tuple(self.frame.columns)

    def refuse(self, faulty: pl.Series, problem: str, advice: str) -> None:
        """Raise for the first faulty row, if there is one."""
        if faulty.any():
            line = self._lines[faulty.arg_true()[0]]
            raise InputError(problem, where=self.where(line), advice=advice)


class Network(Parsed):
    """Edges, `source` and `target`, with their nodes, whose first column is the `id` that they use.

    Attributes:
        aliases: The node attributes that the format means as a node's name.
        drawing: Those that say how to draw a node, and are its group only on request.
        colours: Those that say so too, but often stand for a group.
    """

    nodes: Parsed
    ends = (1, 2)
    drawing: Sequence[str] = ()
    colours: Sequence[str] = ()

    def __init__(
        self, edges: Parsed, nodes: Parsed, undirected: bool | None, aliases: Sequence[str] = ()
    ) -> None:
        vars(self).update(vars(edges))
        self.nodes = nodes
        self.undirected = undirected
        self.aliases = aliases

    def check_ends(self) -> None:
        """Refuse an edge to a node that is not declared."""
        known = self.nodes.frame["id"].implode()
        stray = self.frame.select(~pl.all_horizontal(pl.col("source", "target").is_in(known)))
        self.refuse(
            stray.to_series(),
            "this edge ends at a node that is not declared.",
            "Declare it, or remove the edge.",
        )

    def drop_drawing(self) -> None:
        """Keep how nodes are drawn from passing for their group. A colour does, if nothing else."""
        nodes = self.nodes
        shared = [one.name for one in nodes.frame[:, 1:] if one.n_unique() < nodes.frame.height]
        drawn = [name for name in shared if name in (*self.colours, *self.drawing)]
        colours = [name for name in drawn if name in self.colours]
        if drawn != shared:
            nodes.drop(drawn)
        elif colours:
            nodes.drop(self.drawing)
            self.notes += (
                f'The groups in {self.name} were taken from the colour "{colours[0]}". '
                f"{option('group_col', colours[0])} silences this.",
            )
        elif drawn:
            nodes.drop(drawn)
            self.notes += (
                f'The nodes of {self.name} have no labels: "{drawn[0]}" says how to draw them. '
                f"If it holds the groups, give {option('group_col', drawn[0])}.",
            )

    def can_name_by(self, column: str) -> bool:
        """Whether every node has its own value of an attribute."""
        if column not in self.nodes.columns:
            return False
        names, ids = self.nodes.frame[column], self.nodes.frame["id"]
        return not names.null_count() and names.n_unique() == ids.n_unique() == len(ids)

    def name_by(self, column: str) -> None:
        """Make an attribute the nodes' ids."""
        nodes = self.nodes
        unfit = f'so "{column}" cannot be the id.'
        advice = f"Choose another {option('node_col')}."
        nodes.refuse(nodes.frame[column].is_null(), f"this node has no value, {unfit}", advice)
        repeats = ~(nodes.frame[column].is_first_distinct() & nodes.frame["id"].is_first_distinct())
        nodes.refuse(repeats, f"this node repeats an earlier one's value, {unfit}", advice)
        self.check_ends()
        ends = pl.col("source", "target").replace_strict(nodes.frame["id"], nodes.frame[column])
        self.frame = self.frame.with_columns(ends)
        nodes.frame = nodes.frame.with_columns(id=pl.col(column))


class Rows:
    """Rows of text that need not all have the same keys. The `fixed` columns come first."""

    def __init__(self, name: str, *fixed: str) -> None:
        self._name = name
        self._fixed = fixed
        self._cells: dict[str, tuple[list[int], list[str]]] = {key: ([], []) for key in fixed}
        self._lines: list[int] = []

    def add(self, line: int, fixed: Sequence[str | None], attributes: Mapping[str, str]) -> None:
        """Add a row."""
        others = ((attribute_column(key, self._fixed), value) for key, value in attributes.items())
        for key, value in dict([*others, *zip(self._fixed, fixed, strict=True)]).items():
            if value:
                rows, values = self._cells.get(key) or self._new_column(key)
                rows.append(len(self._lines))
                values.append(value)
        self._lines.append(line)
        if not len(self._lines) % limits.ROWS_BETWEEN_CHECKS:
            cells = sum(len(rows) for rows, _ in self._cells.values())
            limits.require_whole(self._name, _COPY_BYTES * cells)

    def table(self, *, has_lines: bool = True) -> Parsed:
        """Return the rows so far."""
        height = len(self._lines)
        cells = height * len(self._cells)
        require_memory(_CELL_BYTES * cells, f"Reading the attributes in {self._name}")
        empty = pl.Series(dtype=pl.String).clear(height)
        frame = pl.DataFrame(
            {
                key: empty.clone().scatter(rows, values) if rows else empty
                for key, (rows, values) in self._cells.items()
            }
        )
        return Parsed(self._name, frame, self._lines if has_lines else None)

    def _new_column(self, key: str) -> tuple[list[int], list[str]]:
        limits.check_columns(self._name, len(self._cells))
        return self._cells.setdefault(key, ([], []))


def add_value(values: dict[str, str], key: str, value: str) -> None:
    """Set an attribute. Several values make a list, which must not pass for its last item."""
    earlier = values.get(key, value)
    values[key] = value if earlier == value else f"{earlier}, {value}"[:_LIST_CHARACTERS]


def all_at_once(name: str) -> str:
    """The warning for a graph that changes with time."""
    return f"{name} changes with time, but all its nodes and edges were read as one graph."


def attribute_column(name: str, fixed: Container[str]) -> str:
    """An attribute's name, with an underscore if a fixed column has that name."""
    return f"{name}_" if name in fixed else name


def resolve_direction(edges: Parsed) -> bool | None:
    """Drop the column of directions where all edges agree, and return if they are undirected."""
    kinds = set(edges.frame[DIRECTION].unique())
    if len(kinds) > 1:
        edges.frame = edges.frame.with_columns(pl.col(DIRECTION).fill_null("directed"))
        return None
    edges.drop([DIRECTION])
    return {"directed": False, "undirected": True}.get(kinds.pop() if kinds else "")


def numbered(name: str, first: int, count: int) -> pl.DataFrame:
    """The ids of nodes that a file declares by their count alone."""
    require_memory(count * _NODE_BYTES, f"The {count:,} nodes that {name} declares")
    return pl.select(id=pl.int_range(first, first + count))
