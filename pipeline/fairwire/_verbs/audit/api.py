"""The verb `audit`: check the options, measure the graph and write the files."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import ExitStack

from fairwire._cluster import check_pool
from fairwire._formats import AUDIT, check_folder
from fairwire._graph import Graph, group_labels
from fairwire._input import graph_arguments, open_given
from fairwire._options import verbs
from fairwire._rank import DEFAULT_RESTART, choose_restart
from fairwire._report.results import page
from fairwire._results.audit import Audit, write_audit
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import StrPath
from fairwire._runtime.memory import memory_limit
from fairwire._runtime.options import takes
from fairwire._verbs.audit.measure import measure, solving, viewed_groups


@takes(verbs.AUDIT)
def audit(
    graph: Graph | StrPath,
    *,
    group: str | Iterable[str] | None = None,
    target: float | None = None,
    restart: float = DEFAULT_RESTART,
    damping: float | None = None,
    out: StrPath | None = None,
    max_memory: str | int | None = None,
    workers: int | None = None,
    address: str | None = None,
) -> Audit:
    """Measure every group's share of PageRank, and compare it with a target.

    Args:
        graph: A graph with labelled nodes, from `read` or `generate`, or the path of a store.

    Raises:
        InputError: The graph has no labels, a group is unknown, or an option is unusable.

    Example:
        >>> import fairwire
        >>> result = fairwire.audit(fairwire.generate(size=1000, edges=5000, seed=1))
        >>> round(sum(group.pagerank_share for group in result.groups.values()), 6)
        1.0
    """
    named = group_labels(group)
    restart = choose_restart(restart, damping)
    check_target(named, target)
    if out is not None:
        check_folder(out, AUDIT, [graph])
    check_pool(workers, address)
    with memory_limit(max_memory), ExitStack() as stack:
        given, graph = graph, open_given(graph, "audit", stack)
        views = len(viewed_groups(graph, named))  # a wrong label should not wait for the solve
        with solving(graph, restart, views=views, workers=workers, address=address) as solved:
            result = measure(graph, solved, named, target)
        del solved
        if out is not None:
            write_audit(result, out, page(result, graph_arguments=graph_arguments(given)))
    return result


def check_target(groups: tuple[str, ...], target: float | None) -> None:
    """Refuse a target for no group."""
    if target is not None and not groups:
        raise InputError(
            "A target share needs the group that it is for.",
            advice=f"Name it with {option('group')}.",
        )
