"""The GRAPH argument, and the options that say how to read it."""

from __future__ import annotations

import functools
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import click

if TYPE_CHECKING:
    import polars as pl

    from fairwire._formats import Format
    from fairwire._graph.model import Graph
    from fairwire._input import ReadOptions


_HELP = (
    "GRAPH is a store, a graph file (GEXF, GML, GraphML, node-link JSON, Pajek, Matrix Market), "
    "or an edge table (text, Parquet, Arrow, xlsx; also a folder or glob of parts) with its node "
    "table in --nodes. "
    "A column is given by its name, or by its position from 1. "
    "What you leave out is worked out from the files."
)


def _text(name: str, metavar: str, description: str, *, multiple: bool = False) -> click.Option:
    return click.Option([f"--{name}"], metavar=metavar, help=description, multiple=multiple)


def _switch(name: str, description: str) -> click.Option:
    return click.Option([f"--{name}/--no-{name}"], default=None, help=description)


# One for each keyword argument of `read`.
_OPTIONS = (
    _text("nodes", "FILE", "The node table, which gives each node its group."),
    _text("node-col", "COLUMN", "The node table's ids."),
    _text("group-col", "COLUMN", "The labels. Repeat it for an intersection.", multiple=True),
    click.Option(
        ["--nodes-by-row"], is_flag=True, help="The node table has no ids: row i is node i."
    ),
    click.Option(["--overlapping-groups"], is_flag=True, help="Let a node be in several groups."),
    _text("source-col", "COLUMN", "Where edges start."),
    _text("target-col", "COLUMN", "Where edges end."),
    _text("weight-col", "COLUMN", "The weights. Without it the graph is unweighted."),
    click.Option(
        ["--undirected/--directed"],
        default=None,
        help="Take each edge in both directions, or in one.  [default: as declared, or one]",
    ),
    _text("missing", "LABEL", "A label that means: no label. May be repeated.", multiple=True),
    click.Option(["--drop-unlabelled"], is_flag=True, help="Drop nodes without a label."),
    click.Option(["--drop-isolated"], is_flag=True, help="Drop nodes without an edge."),
    _text("decimal-ids", "merge|keep", "Whether the ids 1.0 and 1 are one node or two."),
    _switch("header", "Whether the edge file's first row names its columns."),
    _text("delimiter", "CHAR", 'The edge file\'s delimiter: a character, "tab" or "space".'),
    _text("sheet", "NAME", "The sheet of a workbook that holds the edges."),
    _switch("node-header", "Like --header, for the node table."),
    _text("node-delimiter", "CHAR", "Like --delimiter, for the node table."),
    _text("node-sheet", "NAME", "Like --sheet, for the node table."),
    _text("encoding", "NAME", "The code page of text files that are not Unicode."),
    _switch("comments", "Whether lines that start with # or % are comments."),
)


@dataclass(frozen=True)
class GraphInput:
    """A graph that has not been read yet, so that a command can check its other options first."""

    path: str
    options: ReadOptions

    def read(self) -> Graph:
        """Read the graph, and warn of anything in its files that was not used as it stood."""
        from fairwire._verbs.ingest import read

        return read(self.path, **self.options)

    @contextmanager
    def open(self) -> Iterator[Graph]:
        """Like `read`, for a command that also works on a graph whose edges stay in a store."""
        from fairwire._input import Options, open_graph

        with open_graph(self.path, Options(**self.options)) as loaded:
            for note in loaded.notes:
                logging.getLogger("fairwire").warning(note)
            yield loaded.graph

    def all_labels(self, opened: Graph) -> pl.DataFrame:
        """Return the opened graph's labels, with those columns of a store that were not chosen."""
        from fairwire._formats.store import is_store

        if self.options.get("group_col") and is_store(self.path):
            with replace(self, options=self.options | {"group_col": ()}).open() as whole:
                if whole.nodes == opened.nodes:
                    return whole.labels
        return opened.labels

    def arguments(self) -> list[str]:
        """Return the words by which another command would read the same graph."""
        from fairwire._runtime.files import redacted

        words = [redacted(self.path)]
        for option in _OPTIONS:
            value: Any = self.options.get(str(option.name))
            if option.is_flag and value is not None:
                words += option.opts if value else option.secondary_opts
            elif value:
                for one in value if option.multiple else [value]:
                    words += [*option.opts, redacted(one) if option.name == "nodes" else one]
        return words

    def check_out(self, out: str, format: Format) -> None:
        """Refuse a folder where this result would harm another result or the graph's files."""
        from fairwire._formats import check_folder

        check_folder(out, format, [self.path, self.options.get("nodes")])


def graph_command(function: Callable[..., None]) -> click.Command:
    """Like `click.command()`, adding GRAPH and its options as the first parameter, a GraphInput."""

    @functools.wraps(function)
    def gather(graph: str, **values: Any) -> None:
        options = {str(option.name): values.pop(str(option.name)) for option in _OPTIONS}
        function(GraphInput(graph, cast("ReadOptions", options)), **values)

    command = click.command(params=[click.Argument(["graph"])], epilog=_HELP)(gather)
    command.params.extend(_OPTIONS)
    return command
