"""The verb `reweight`."""

from __future__ import annotations

from contextlib import ExitStack
from typing import Any, Literal

from fairwire._graph import Graph
from fairwire._input import all_labels, open_given
from fairwire._options import verbs
from fairwire._rank import DEFAULT_RESTART, choose_restart
from fairwire._results.reweighting import Reweighting
from fairwire._runtime.files import StrPath
from fairwire._runtime.memory import memory_limit
from fairwire._runtime.options import takes
from fairwire._verbs.reweight.request import ReweightRequest


@takes(verbs.REWEIGHT)
def reweight(
    graph: Graph | StrPath,
    *,
    group: str,
    until: float | Literal["parity"] = "parity",
    max_change: float = 0.5,
    locked_sources: Any = None,
    locked_edges: Any = None,
    restart: float = DEFAULT_RESTART,
    damping: float | None = None,
    out: StrPath | None = None,
    max_memory: str | int | None = None,
) -> Reweighting:
    """Raise a group's share of PageRank by changing the edges' weights as little as possible.

    Every edge stays, and each source keeps its total weight. The given graph is left as it is.

    Args:
        graph: A graph with labelled nodes, from `read` or `generate`, or the path of a store.

    Raises:
        InputError: An option is unusable, or does not fit the graph.

    Example:
        >>> import fairwire
        >>> graph = fairwire.generate(size=1000, edges=5000, seed=1)
        >>> round(fairwire.reweight(graph, group="minority", until=0.2).share_after, 5)
        0.2
    """
    request = ReweightRequest(
        group=group,
        until=until,
        max_change=max_change,
        locked_sources=locked_sources,
        locked_edges=locked_edges,
        restart=choose_restart(restart, damping),
        out=out,
    )
    request.check_out(graph)
    with memory_limit(max_memory), ExitStack() as stack:
        opened = open_given(graph, "reweight", stack)
        return request.run(opened, all_labels(graph, opened))
