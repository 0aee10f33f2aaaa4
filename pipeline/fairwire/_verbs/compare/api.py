"""The verb `compare`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from fairwire._graph import Graph
from fairwire._planning.settings import DEFAULT_FORESTS, Operation
from fairwire._rank import DEFAULT_RESTART, choose_restart
from fairwire._results.comparison import Comparison
from fairwire._runtime.files import StrPath
from fairwire._verbs.compare.request import CompareRequest


def compare(
    graph: Graph,
    *,
    group: str,
    budget: int,
    methods: str | Iterable[str] | None = None,
    seeds: int = 3,
    operation: Operation = "rewire",
    source: str | None = None,
    sources: Any = None,
    restart: float = DEFAULT_RESTART,
    damping: float | None = None,
    forests: int = DEFAULT_FORESTS,
    seed: int = 0,
    workers: int | None = None,
    address: str | None = None,
    out: StrPath | None = None,
    max_lift: float | None = None,
    max_loss: float | None = None,
) -> Comparison:
    """Plan with several methods and seeds side by side, and measure each against "exact".

    Args:
        graph: A graph with labelled nodes, from `read` or `generate`.
        group: The label of the group to raise.
        budget: The most moves of each plan; with `sources`, the most rounds.
        methods: Any of `rewire`'s methods, and "fast-paper": "fast" with fresh forests for every
            move and no refinement. "exact" always runs. By default, all of `rewire`'s that can do
            the operation, except "batch".
        seeds: How many times each method that is random runs.
        operation: Whether a move rewires, adds or deletes an edge.
        source: Raise the organic share in this node's personalised PageRank instead.
        sources: Do so for many nodes: a file, a list of ids, or a sample such as "10%". Every run
            has the same ones.
        restart: The probability (α) that the walk restarts at each step.
        damping: Instead of `restart`, 1 minus it: NetworkX's `alpha`.
        forests: For "fast" and "fast-paper", the forests (ψ) in a batch. Left out, it is as in
            `rewire`: a few for "fast", and 1000 for "fast-paper".
        seed: The first seed; the others count up from it. It also decides a sample of sources.
        workers: The Ray actors, each making one plan at a time; by default one per CPU, and 0 runs
            without Ray. Only the times depend on it.
        address: A running Ray cluster to use instead of a private one.
        out: A folder to save the comparison in.
        max_lift: For "batch", as in `rewire`. The other methods have no bounds.
        max_loss: Likewise.

    Raises:
        InputError: An option is unusable, or does not fit the graph.

    Example:
        >>> import fairwire
        >>> graph = fairwire.generate(size=1000, edges=5000, seed=1)
        >>> fairwire.compare(graph, group="minority", budget=10, methods=["random"], workers=0)
        Comparison(methods=['exact', 'random'])
    """
    options = {name: value for name, value in locals().items() if name != "graph"}
    options["restart"] = choose_restart(options["restart"], options.pop("damping"))
    return CompareRequest(**options).run(graph)
