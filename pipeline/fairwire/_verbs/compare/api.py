"""The verb `compare`."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any

from fairwire._formats import COMPARISON, check_folder
from fairwire._graph import Graph
from fairwire._input import open_given
from fairwire._options import verbs
from fairwire._options.methods import DEFAULT_FORESTS
from fairwire._options.shared import Operation
from fairwire._rank import DEFAULT_RESTART, choose_restart
from fairwire._results.comparison import Comparison
from fairwire._runtime.files import StrPath
from fairwire._runtime.options import takes
from fairwire._verbs.compare.request import CompareRequest


@takes(verbs.COMPARE)
def compare(
    graph: Graph | StrPath,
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
        graph: A graph with labelled nodes, from `read` or `generate`, or the path of a store.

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
    request = CompareRequest(**options)
    if out is not None:
        check_folder(out, COMPARISON, [graph, sources])
    with ExitStack() as stack:
        return request.run(open_given(graph, "compare", stack))
