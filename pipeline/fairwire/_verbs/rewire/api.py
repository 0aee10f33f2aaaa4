"""The verb `rewire`."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

from fairwire._graph import Graph
from fairwire._planning.registry import DEFAULT_METHOD
from fairwire._planning.settings import Operation
from fairwire._rank import DEFAULT_RESTART, choose_restart
from fairwire._results.plan import Plan
from fairwire._runtime.files import StrPath
from fairwire._runtime.memory import memory_limit
from fairwire._verbs.rewire.constraints import Constraints
from fairwire._verbs.rewire.request import RewireRequest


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
        group: The label of the group to raise. With several, each move goes to the one that is
            furthest below its target.
        budget: The most moves to make; with `sources`, the most rounds.
        until: Stop at the first move that reaches this share. "parity" is the group's share of
            the nodes.
        method: "fast" chooses by sampled forests, on Ray. "exact" takes the certified best move.
            "batch" makes many moves for each solve, within bounds; any of its four options below
            makes it the default. "mfrec", "repbublik" and "random" are baselines.
        operation: Whether a move rewires, adds or deletes an edge.
        source: Raise the organic share in this node's personalised PageRank instead.
        sources: Do so for many nodes on one graph, one move each per round: a file, a list of
            ids, or a sample such as "10%".
        constraints: Limits on the moves.
        restart: The probability (α) that the walk restarts at each step.
        damping: Instead of `restart`, 1 minus it: NetworkX's `alpha`.
        tolerance: For "exact", by how much, relatively, another move may gain more.
        forests: For "fast", the forests (ψ) in a batch. By default it draws a few, and smooths
            them until they are as accurate as 1000; without `refine` it draws 1000.
        epsilon: With `delta`, sets ψ so that an estimate errs by over `epsilon`...
        delta: ...with at most this probability.
        resample_every: The moves that one batch serves. By default it grows with nodes × ψ.
        refine: False takes the raw estimates and leaves τ out, as the paper's Fast does.
        seed: Decides the forests, a sample of sources and the random baseline.
        top_k: The size of the top of the ranking that the side effects describe.
        workers: For "fast", and for "batch" in partitions, the Ray actors; by default one per CPU,
            and 0 runs without Ray. The plan is the same for any number.
        address: A running Ray cluster to use instead of a private one.
        out: A folder or URI to save the plan in, and checkpoints on the way.
        resume: Go on from the checkpoint in `out`, to the plan that one run would have made.
        max_lift: For "batch", no node ends with more than this many times its PageRank. 2 by
            default; `math.inf` for no bound.
        max_loss: For "batch", no node loses more than this part of its PageRank. 0.5 by default;
            1 for no bound.
        both_directions: For "batch", on a symmetric graph: each move changes the reverse edge too.
        keep: For "batch", an earlier plan or its path. The new plan starts from those of its
            moves that still fit, gain and respect the bounds.
        max_memory: The most private memory for any one process, such as "4GB"; by default, what
            is free. "batch" plans in partitions on a graph that does not fit. The other methods
            refuse it.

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
