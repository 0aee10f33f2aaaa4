"""The verb `audit`: check the options, measure the graph and write the files."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from numbers import Real

from fairwire._cluster import check_pool
from fairwire._formats import AUDIT, check_folder
from fairwire._formats.store import graph_or_store
from fairwire._graph import Graph, group_labels
from fairwire._rank import DEFAULT_RESTART, check_restart, choose_restart
from fairwire._results.audit import Audit, write_audit
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import StrPath, redacted
from fairwire._runtime.memory import memory_limit
from fairwire._verbs.audit.measure import measure, solving, viewed_groups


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
        group: The label or labels to look at closely. They get the personalised view, which
            otherwise goes to every group if there are at most 8.
        target: The share (φ) that is fair for each named group. By default, and for all other
            groups, it is the group's share of the nodes.
        restart: The probability (α) that the walk restarts at each step.
        damping: Instead of `restart`, 1 minus it: NetworkX's `alpha`.
        out: A folder or URI for `audit.json`, `nodes.parquet` and `report.html`.
        max_memory: The most private memory for any one process, such as `"4GB"`; by default, what
            is free. A store that does not fit is audited in partitions.
        workers: The Ray actors that hold those partitions: by default one per free CPU, and with
            0 this process does.
        address: A running Ray cluster for the actors.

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
    check_audit(group=named, target=target, restart=restart)
    if out is not None:
        check_folder(out, AUDIT, [graph])
    check_pool(workers, address)
    with memory_limit(max_memory):
        given, graph = graph, graph_or_store(graph, "audit")
        views = len(viewed_groups(graph, named))  # a wrong label should not wait for the solve
        with solving(graph, restart, views=views, workers=workers, address=address) as solved:
            result = measure(graph, solved, named, target)
        del solved
        if out is not None:
            save_audit(result, out, ["GRAPH" if isinstance(given, Graph) else redacted(given)])
    return result


def check_audit(*, group: tuple[str, ...], target: float | None, restart: float) -> None:
    """Refuse the options that are unusable whatever the graph, before it is read."""
    check_restart(restart)
    if target is not None:
        if not (isinstance(target, Real) and 0 < float(target) < 1):
            raise InputError(
                f"The target share is {target!r}.",
                advice="It must be a number strictly between 0 and 1, such as 0.4 for 40%.",
            )
        if not group:
            raise InputError(
                "A target share needs the group that it is for.",
                advice=f"Name it with {option('group')}.",
            )


def save_audit(result: Audit, out: StrPath, graph_arguments: Sequence[str]) -> None:
    """Write an audit's files into a folder, all of them or none.

    The report's commands name the graph by `graph_arguments`.
    """
    from fairwire._report.html.audit import audit_page

    write_audit(result, out, audit_page(result.to_dict(), result._top_curve, graph_arguments))
