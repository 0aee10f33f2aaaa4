"""Where the graph after the moves is held: in memory, or in a store if it is too large for that."""

from __future__ import annotations

from contextlib import ExitStack
from typing import NoReturn

from fairwire._formats.store import StoredGraph, fits_whole, in_memory, write_ranges, write_store
from fairwire._graph import Graph, assume_digests, digests
from fairwire._runtime import costs
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import StrPath
from fairwire._runtime.scratch import scratch_folder
from fairwire._verbs.apply.edge_diff import EdgeDiff

_WHAT = "Applying the plan"


def load_if_it_fits(graph: Graph, one_way_moves: int, other_bytes: float) -> Graph:
    """Load the edges if there is room for them, for the result, and for `other_bytes` more."""
    need = costs.APPLY.need(_WHAT, graph, moves=one_way_moves)
    need = need._replace(whole=need.whole + other_bytes)
    return in_memory(graph) if isinstance(graph, StoredGraph) and fits_whole(graph, need) else graph


def scratch_store(graph: StoredGraph, stack: ExitStack) -> StrPath:
    """Return a place for a store as large as this one, which lasts as long as the stack."""
    shards = graph.manifest.node_shards + graph.manifest.edge_shards
    folder = stack.enter_context(scratch_folder(sum(shard.bytes for shard in shards), _WHAT))
    return folder / "result"


def resulting_graph(diff: EdgeDiff, store: StrPath | None) -> Graph:
    """Return the graph as it stands, and write it to `store`, which a StoredGraph must have."""
    graph = diff.graph
    if store is not None and isinstance(graph, StoredGraph):
        ranges = diff.result_ranges()
        return write_ranges(graph.ids, graph.labels, ranges, weighted=graph.weighted, out=store)
    result = diff.result()
    if store is not None:
        write_store(result, store)
    return result


class WithoutEdges(Graph):
    """The nodes, counts and fingerprint of a graph whose scratch store is gone."""

    _counts: tuple[int, bool]

    def __init__(self, graph: Graph) -> None:
        vars(self).update(ids=graph.ids, labels=graph.labels, _counts=(graph.edges, graph.weighted))
        assume_digests(self, *digests(graph))

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.ids)

    @property
    def edges(self) -> int:
        """The number of directed edges."""
        return self._counts[0]

    @property
    def weighted(self) -> bool:
        """Whether the edges have weights."""
        return self._counts[1]

    def _refuse(self) -> NoReturn:
        raise InputError(
            f"The graph's {self.edges:,} edges did not fit in memory, and were not kept.",
            advice=f"Apply the plan with a store as {option('out')}.",
        )

    offsets = targets = weights = property(_refuse)
