"""Pajek: a network (.net), a partition (.clu), or several of each in one project (.paj)."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import dropwhile

import polars as pl

from fairwire._runtime.errors import InputError
from fairwire._tables import limits
from fairwire._tables.graphs.collect import (
    DIRECTION,
    Network,
    Parsed,
    Rows,
    all_at_once,
    numbered,
    resolve_direction,
)
from fairwire._tables.table import Table
from fairwire._tables.text.decode import TextFile
from fairwire._tables.text.records import LineReader, is_number

PARTITION = ("id", "partition")  # the columns of a .clu file

# A quoted cell, the times at which a vertex or a link exists, or a bare cell.
_CELL = re.compile(r'"([^"]*+)"|(\[[-\d,* \t]++\])(?!\S)|(\S++)')
_RELATION = re.compile(r"\s*+(\d++)\s*+:")  # before a link
_COUNT = re.compile("[0-9]{1,12}")
_SHAPES = ("ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman")
_COLOURS = ("ic", "bc", "lc")
_DRAWING = ("x_fact", "y_fact", "s_size", "phi", "r", "q", "bw", "la", "lr", "lphi", "fos", "font")
_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")
_COLUMNS = ("partition", "vector", "permutation")
_SKIPPED = ("network", "cluster", "hierarchy")


def parse(file: TextFile) -> Table:
    """Read the first network. A partition alone gives a node table."""
    return _Reader(file).read()


@dataclass
class _Column:
    """A value for each vertex, and the number of vertices that it declares."""

    name: str
    count: int | None = None
    values: list[str] = field(default_factory=list)


class _Reader:
    def __init__(self, file: TextFile) -> None:
        self._name = file.name
        self._reader = LineReader(file.name, file.blocks())
        self._edges = Rows(file.name, "source", "target", DIRECTION)
        self._nodes = Rows(file.name, "id", "label")
        self._networks = 0
        self._count = 0
        self._first_mode = 0  # its vertices, in a two-mode network
        self._columns: list[_Column] = []
        self._own_columns = 0  # those above the second network
        self._section = ""
        self._relation = ""  # of the section
        self._relations: set[str] = set()
        self._entries = 0  # of the matrix, so far
        self._nonzero: list[tuple[int, int, str]] = []  # their lines, positions and values
        self._lone: list[str] = []  # vertex lines of one cell, which are all that a .clu has
        self._linked = False
        self._timed = False

    def read(self) -> Table:
        while (line := self._reader.take()) is not None:
            if line.lstrip().startswith("*"):
                self._end_matrix()
                self._begin(line)
            elif line.strip() and not line.lstrip().startswith("%"):
                self._take(line)
        self._end_matrix()
        if not self._networks:
            raise self._error("there is no *Vertices line")
        if not self._linked and len(self._lone) == self._count:
            self._columns.append(_Column(PARTITION[1], values=self._lone))
        table = self._node_table()
        if self._linked:
            table = self._network(table)
        table.notes = tuple(self._notes())
        return table

    def _network(self, nodes: Parsed) -> Network:
        edges = self._edges.table()
        if "weight" in edges.columns:
            edges.frame = edges.frame.with_columns(pl.col("weight").fill_null("1"))
        undirected = resolve_direction(edges)
        network = Network(edges, nodes, undirected, aliases=["label"])
        named = {column.name for column in self._columns}
        network.drawing = [name for name in _DRAWING if name not in named]
        network.colours = [name for name in _COLOURS if name not in named]
        return network

    def _notes(self) -> Iterator[str]:
        if self._networks > 1:
            yield (
                f"{self._name} holds {self._networks:,} networks, and the first was read. "
                "To read another, save it in a file of its own."
            )
        elif misfits := [column for column in self._columns if not self._fits(column)]:
            yield (
                f'"{misfits[0].name[:40]}" in {self._name} was left out, as it is not for '
                f"{self._count:,} vertices."
            )
        if len(self._relations) > 1:
            yield f"{self._name} has {len(self._relations):,} relations, which were read as one."
        if self._timed:
            yield all_at_once(self._name)

    def _begin(self, line: str) -> None:
        keyword, *cells = _cells(line.replace(":", " :", 1) if _names_relation(line) else line)
        section = keyword[1:].lower()
        if section == "vertices" and self._section in _COLUMNS:
            if cells and _COUNT.fullmatch(cells[0]):
                self._columns[-1].count = int(cells[0])
            return
        if section == "vertices":
            self._begin_network(cells)
        elif section in _COLUMNS:
            limits.check_columns(self._name, len(self._columns))
            self._columns.append(_Column(" ".join(cells) or section))
            if self._networks < 2:
                self._own_columns += 1
        elif section in _LINKS:
            self._linked |= self._networks < 2
            relation = _names_relation(line)
            self._relation = relation[1] if relation else ""
        elif section not in _SKIPPED:
            raise self._error(f"fairwire does not know the section {keyword[:40]}")
        self._section = section

    def _begin_network(self, cells: list[str]) -> None:
        if not (cells and _COUNT.fullmatch(cells[0])):
            raise self._error("*Vertices needs their number")
        self._networks += 1
        if self._networks == 1:
            self._count = int(cells[0])
            if len(cells) > 1 and _COUNT.fullmatch(cells[1]):
                self._first_mode = int(cells[1])

    def _take(self, line: str) -> None:
        section = self._section
        if section in _COLUMNS:
            self._columns[-1].values += _cells(line)
        elif self._networks > 1 or section in _SKIPPED[1:]:
            return
        elif section == "vertices":
            self._vertex(self._without_times(line))
        elif section == "matrix":
            for cell in _cells(line):
                if not is_number(cell) or float(cell):
                    self._nonzero.append((self._reader.number, self._entries, cell))
                self._entries += 1
        elif section in _LINKS:
            prefix = _RELATION.match(line)
            self._relations.add(prefix[1] if prefix else self._relation)
            self._links(self._without_times(line[prefix.end() :] if prefix else line))
        else:
            raise self._error("this line is neither a vertex nor a link")

    def _without_times(self, line: str) -> list[str]:
        found = _CELL.findall(line)
        cells = ["".join(cell) for at, cell in enumerate(found) if at < 2 or not cell[1]]
        self._timed |= len(cells) < len(found)
        return cells

    def _vertex(self, cells: list[str]) -> None:
        if len(cells) == 1:
            self._lone += cells
            return
        number, label, *rest = cells
        rest = list(dropwhile(is_number, rest))  # its coordinates
        if rest and _is_shape(rest[0], unpaired=len(rest) % 2 == 1):
            del rest[0]
        self._nodes.add(self._reader.number, [self._node(number), label], _pairs(rest))

    def _links(self, cells: list[str]) -> None:
        line = self._reader.number
        direction = "undirected" if self._section.startswith("edges") else "directed"
        if self._section.endswith("list"):
            for cell in cells[1:]:
                self._edges.add(line, [self._node(cells[0]), self._node(cell), direction], {})
        elif len(cells) > 1:
            ends = [self._node(cells[0]), self._node(cells[1]), direction]
            self._edges.add(line, ends, _link_attributes(cells[2:]))
        else:
            raise self._error("this line is neither a vertex nor a link")

    def _end_matrix(self) -> None:
        """A two-mode matrix has a row for each vertex of one mode, and undirected links."""
        if not self._entries:
            return
        two_mode = 0 < self._first_mode < self._count and self._entries != self._count**2
        height = self._first_mode if two_mode else self._count
        width = self._count - height if two_mode else self._count
        if self._entries != height * width:
            raise self._error(
                f"the matrix that ends here has {self._entries:,} values, not "
                f"{height:,} rows of {width:,}"
            )
        first_target = self._count - width + 1
        direction = "undirected" if two_mode else "directed"
        for line, position, value in self._nonzero:
            row, column = divmod(position, width)
            ends = [str(row + 1), str(first_target + column), direction]
            self._edges.add(line, ends, {"weight": value})
        self._relations.add(self._relation)
        self._entries = 0
        self._nonzero.clear()

    def _node(self, cell: str) -> str:
        if not (_COUNT.fullmatch(cell) and 1 <= int(cell) <= self._count):
            raise self._error(f'"{cell[:40]}" is not a vertex from 1 to {self._count:,}')
        return str(int(cell))

    def _fits(self, column: _Column) -> bool:
        return self._count in (column.count, len(column.values)) or column.count is None

    def _node_table(self) -> Parsed:
        count = self._count
        listed = self._nodes.table()
        listed.refuse(
            ~listed.frame["id"].is_first_distinct(),
            "this vertex is listed twice.",
            "Keep one line.",
        )
        frame = numbered(self._name, 1, count).cast(pl.String)
        frame = frame.join(listed.frame, "id", "left", maintain_order="left")
        if not listed.frame.height:
            frame = frame.drop("label")
        # A project has each network's partitions below it, or all of them below the last network.
        columns = self._columns
        if self._networks > 1:
            columns = columns[: self._own_columns] or columns
        taken = {"id"}
        for column in filter(self._fits, columns):
            name = column.name
            if len(column.values) != count:
                raise self._error(
                    f'"{name[:40]}" has {len(column.values):,} values for {count:,} vertices'
                )
            while name in taken:
                name += "_"
            taken.add(name)
            frame = frame.with_columns(pl.Series(name, column.values, pl.String))
        return Parsed(self._name, frame)

    def _error(self, problem: str) -> InputError:
        return InputError(
            f"{problem}.",
            where=f"{self._name}, line {self._reader.number}",
            advice="Correct the Pajek file, or export it again.",
        )


def _cells(line: str) -> list[str]:
    return list(map("".join, _CELL.findall(line)))


def _names_relation(line: str) -> re.Match[str] | None:
    """Match a line such as `*Arcs :2 "likes"`."""
    return re.match(r"\s*+\*\w++\s*+:\s*+(\d++)", line)


def _is_shape(cell: str, *, unpaired: bool) -> bool:
    """NetworkX writes any word as the shape."""
    return cell in _SHAPES or (unpaired and cell not in (*_DRAWING, *_COLOURS))


def _link_attributes(cells: list[str]) -> dict[str, str]:
    """What follows a link's ends: perhaps a weight, and then pairs of a name and a value."""
    if len(cells) % 2 == 1 or (cells and is_number(cells[0])):
        return _pairs(cells[1:]) | {"weight": cells[0]}
    return _pairs(cells)


def _pairs(cells: list[str]) -> dict[str, str]:
    return dict(zip(cells[::2], cells[1::2], strict=False))
