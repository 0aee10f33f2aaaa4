"""From any input to a graph, whose edges are in memory, in a store or in scratch files."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from fairwire._formats import note_inputs
from fairwire._formats.store import (
    StoredGraph,
    edge_ranges,
    in_memory,
    is_store,
    loading_bytes,
    open_nodes,
    write_store,
)
from fairwire._graph import Graph
from fairwire._input.assemble import Loaded, assemble
from fairwire._input.options import Options, Source
from fairwire._input.prune import prune
from fairwire._input.report import describe_graph
from fairwire._input.spill import Spill
from fairwire._runtime import costs, memory
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import StrPath
from fairwire._runtime.process import exit_on_sigterm
from fairwire._runtime.scratch import scratch_folder

_FOR_ANY_GRAPH = ("missing", "drop_unlabelled", "drop_isolated", "overlapping_groups")
_FOR_A_STORE = (*_FOR_ANY_GRAPH, "group_col")


def load(path: Source, options: Options, spill: Spill | None = None) -> Loaded:
    """Read any input. The edges of a store stay there if they do not fit and need no change.

    Other edges that do not fit go to `spill`, or without one are refused.
    """
    loaded = _open(path, options, spill or Spill(allowed=False))
    if isinstance(loaded.graph, StoredGraph) and memory.fits(loading_bytes(loaded.graph)):
        graph = in_memory(loaded.graph)
        loaded = Loaded(graph, (), partial(describe_graph, graph))
    note_inputs(loaded.graph, path, options.nodes)
    return loaded


@contextmanager
def open_graph(
    path: Source, options: Options, *, keep_at: StrPath | None = None
) -> Iterator[Loaded]:
    """Open any input for a verb that can work in partitions. The caller logs the notes.

    A store gives a StoredGraph, and the verb decides whether to load it. Tables, and a store that
    the options change, give a plain Graph if that fits. Otherwise they give a StoredGraph on a new
    store, at `keep_at` or else in scratch until the end of the block.
    """
    with ExitStack() as stack:
        # The two scratch folders overlap, so neither may restore the signal's handler.
        stack.enter_context(exit_on_sigterm())
        with Spill() as spill:
            loaded = _open(path, options, spill)
            if spill.started:
                if keep_at is None:
                    room = scratch_folder(costs.EDGES.of(loaded.graph), "Storing the graph")
                    keep_at = stack.enter_context(room) / "store"
                loaded = _stored(loaded, keep_at)
        note_inputs(loaded.graph, path, options.nodes)
        yield loaded


def _stored(loaded: Loaded, out: StrPath) -> Loaded:
    """The same with no hold on the mapped files, so that their disk is freed."""
    report = loaded.report()
    return Loaded(write_store(loaded.graph, out), loaded.notes, lambda: report)


def _open(path: Source, options: Options, spill: Spill) -> Loaded:
    stored = isinstance(path, str | os.PathLike) and is_store(path)
    if not (stored or isinstance(path, Graph)):
        return assemble(path, options, spill)
    _check_options(options, stored=stored)
    graph = open_nodes(path, group_col=options.groups) if stored else path
    nodes = graph.nodes
    if options.missing_labels or options.drop_unlabelled or options.drop_isolated:
        graph = prune(
            _with_arrays(graph, spill),
            options.missing_labels,
            unlabelled=options.drop_unlabelled,
            isolated=options.drop_isolated,
            spill=spill,
        )
    return Loaded(graph, (), partial(describe_graph, graph, dropped=nodes - graph.nodes))


def _check_options(options: Options, *, stored: bool) -> None:
    allowed = _FOR_A_STORE if stored else _FOR_ANY_GRAPH
    refused = [option(keyword) for keyword in options.given() if keyword not in allowed]
    if refused and not stored:
        raise InputError(f"{refused[0]} describes a file, not a Graph.", advice="Leave it out.")
    if refused:
        raise InputError(
            f"{', '.join(refused)} cannot be used with a store, whose edges and labels were "
            "fixed when it was written.",
            advice="Leave that out, or ingest the original files again.",
        )


def _with_arrays(graph: Graph, spill: Spill) -> Graph:
    """A plain Graph, with room for the two copies that pruning may make."""
    if not isinstance(graph, StoredGraph):
        return graph
    what = f"Dropping nodes or labels from a store of {graph.edges:,} edges"
    copies = 3 * costs.EDGES.of(graph)
    spill.make_room(costs.Need(what, copies, partitioned=0), on_disk=copies)
    if not spill.started:
        return in_memory(graph)
    return spill.join(
        graph.ids, graph.labels, edge_ranges(graph), most_edges=graph.edges, weighted=graph.weighted
    )
