"""The graph that a verb is given: a Graph, the path of a store, or files yet to be read."""

from __future__ import annotations

import logging
import os
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from fairwire._formats import note_inputs
from fairwire._formats.store import StoredGraph, is_store
from fairwire._graph import Graph
from fairwire._input.loading import open_graph
from fairwire._input.options import Options
from fairwire._options.reading import READ
from fairwire._runtime.errors import InputError
from fairwire._runtime.files import StrPath, redacted
from fairwire._runtime.options import SWITCH

_log = logging.getLogger("fairwire")


@dataclass(frozen=True)
class GraphInput:
    """A path and `read`'s options, so that a verb can check its own before the long read."""

    path: str
    options: dict[str, Any]

    def __post_init__(self) -> None:
        note_inputs(self, self.path, self.options.get("nodes"))


def open_given(given: Graph | GraphInput | StrPath, verb: str, stack: ExitStack) -> Graph:
    """Return the graph. A store's edges stay there, and a scratch store lasts as `stack` does."""
    if isinstance(given, Graph):
        return given
    if isinstance(given, str | os.PathLike) and is_store(given):
        given = GraphInput(os.fspath(given), {})
    if not isinstance(given, GraphInput):
        raise InputError(
            f"{verb} needs a Graph, not a {type(given).__name__}.",
            advice="Get one from fairwire.read, which takes any file. A path must be that of a "
            "store.",
        )
    with ExitStack() as opening:
        graph, notes, _ = opening.enter_context(open_graph(given.path, Options(**given.options)))
        if isinstance(graph, StoredGraph):  # for any other, this would keep its edges in memory
            stack.enter_context(opening.pop_all())
    for note in notes:
        _log.warning(note)
    return graph


def all_labels(given: Graph | GraphInput | StrPath, opened: Graph) -> pl.DataFrame:
    """Return the opened graph's labels, with those columns of a store that were not chosen."""
    if isinstance(given, GraphInput) and given.options.get("group_col") and is_store(given.path):
        with open_graph(given.path, replace(Options(**given.options), group_col=None)) as whole:
            if whole.graph.nodes == opened.nodes:
                return whole.graph.labels
    return opened.labels


def graph_arguments(given: Graph | GraphInput | StrPath) -> list[str]:
    """Return the words by which a command would read the same graph."""
    if not isinstance(given, GraphInput):
        return ["GRAPH" if isinstance(given, Graph) else redacted(given)]
    words = [redacted(given.path)]
    for option in READ:
        if (value := given.options.get(option.name)) is None:
            continue
        flag, _, opposite = option.spelling.partition("/")
        if option.kind is SWITCH:
            words.append(flag if value else opposite)
        else:
            for one in value if option.kind.is_repeated else [value]:
                words += [flag, redacted(one) if option.kind.is_path else one]
    return words
