"""The verb `rewire`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

from fairwire._graph import Graph
from fairwire._options import verbs
from fairwire._options.methods import DEFAULT_METHOD
from fairwire._options.shared import Operation
from fairwire._rank import DEFAULT_RESTART, choose_restart
from fairwire._results.plan import Plan
from fairwire._runtime.files import StrPath
from fairwire._runtime.memory import memory_limit
from fairwire._runtime.options import takes
from fairwire._verbs.rewire.constraints import Constraints
from fairwire._verbs.rewire.request import RewireRequest


@takes(verbs.REWIRE)
def rewire(
    graph: Graph | StrPath,
    *,
    group: str | Iterable[str],
    budget: int | None = None,
    until: float | Literal["parity"] | None = None,
    method: str = DEFAULT_METHOD,
    operation: Operation = "rewire",
    source: str | None = None,
    sources: Any = None,
    constraints: Constraints | None = None,
    restart: float = DEFAULT_RESTART,
    damping: float | None = None,
    tolerance: float = 1e-3,
    forests: int | None = None,
    epsilon: float | None = None,
    delta: float | None = None,
    resample_every: int | None = None,
    refine: bool = True,
    seed: int = 0,
    top_k: int = 100,
    workers: int | None = None,
    address: str | None = None,
    out: StrPath | None = None,
    resume: bool = False,
    max_lift: float | None = None,
    max_loss: float | None = None,
    both_directions: bool = False,
    keep: Plan | StrPath | None = None,
    max_memory: str | int | None = None,
) -> Plan:
    """Plan the edge changes that raise a group's share of PageRank.

    The graph is left as it is; `apply` makes the moves.

    Args:
        graph: A graph with labelled nodes, from `read` or `generate`, or the path of a store.
        constraints: Limits on the moves.

    Raises:
        InputError: An option is unusable, or does not fit the graph. Nothing has run by then.

    Example:
        >>> import fairwire
        >>> graph = fairwire.generate(size=1000, edges=5000, seed=1)
        >>> plan = fairwire.rewire(graph, group="minority", budget=10, method="exact")
        >>> plan.steps, plan.share_after > plan.share_before
        (10, True)
    """
    options = {name: value for name, value in locals().items() if name != "graph"}
    options["restart"] = choose_restart(options["restart"], options.pop("damping"))
    with memory_limit(options.pop("max_memory")):
        return RewireRequest.of(**options).run(graph)
