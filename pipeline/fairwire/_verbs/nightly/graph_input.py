"""Opening a night's snapshot: in memory if it fits, and otherwise where the actors can read it."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from fairwire._formats.store import EdgeRange, StoredGraph, edge_ranges, fits_whole, in_memory
from fairwire._graph import Graph, grouping, with_labels
from fairwire._input import Options, open_graph
from fairwire._runtime import memory
from fairwire._runtime.errors import InputError
from fairwire._verbs.audit import audit_need
from fairwire._verbs.nightly.job.model import GraphConfig, Job
from fairwire._verbs.nightly.snapshots import Snapshots

_log = logging.getLogger("fairwire")


class BrokenSnapshot(InputError):
    """The snapshot is not fit to be audited."""


class UnreadableSnapshot(BrokenSnapshot):
    """Reading the snapshot gave no graph."""


@contextmanager
def open_snapshot(job: Job, config: GraphConfig) -> Iterator[tuple[Graph, bool]]:
    """Yield the graph, and whether it can be audited whole. If so, it has been loaded."""
    keep_at = None if job.keep_snapshots else Snapshots(job.out, config.name).temporary
    with ExitStack() as stack:
        with _reading():
            opened = open_graph(config.path, Options(**config.options), keep_at=keep_at)
            graph, notes, _ = stack.enter_context(opened)
            is_whole = fits_whole(graph, audit_need(graph))
            if is_whole:
                graph = in_memory(graph)
        for note in notes:
            _log.warning(note)
        yield graph, is_whole


def for_actors(job: Job, config: GraphConfig, graph: Graph) -> StoredGraph:
    """Return the graph on a store that outlasts `open_snapshot`, and that all hosts can read."""
    if isinstance(graph, StoredGraph) and not job.keep_snapshots:
        return graph
    date = job.date if job.keep_snapshots else None
    return Snapshots(job.out, config.name).store(date, graph, _read_ranges(graph))


def attribute_views(config: GraphConfig, graph: Graph) -> dict[str, Graph]:
    """Return, for each attribute, the graph with only those labels."""
    columns = graph.labels.columns
    if config.attributes and len(columns) != len(config.options["group_col"]):
        raise InputError("attributes spells one column in two ways.", advice="Use one name for it.")
    chosen = [[columns[at] for at in attribute] for attribute in config.attributes] or [columns]
    views = {" & ".join(names): with_labels(graph, names) for names in chosen}
    for attribute, view in views.items():
        if not grouping(view).labels:
            raise BrokenSnapshot(
                f'no node has a label for "{attribute or "any attribute"}".',
                advice="Check the node table.",
            )
    return views


def _read_ranges(graph: Graph) -> Iterator[EdgeRange]:
    with _reading():
        yield from edge_ranges(graph)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except memory.NotEnoughMemory:  # no fault of the snapshot
        raise
    except InputError as error:
        raise UnreadableSnapshot(error.problem, where=error.where, advice=error.advice) from None
