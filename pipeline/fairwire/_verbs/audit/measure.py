"""The audit: one solve for all groups' shares, and one more for each personalised view."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._graph import Graph, Grouping, group_code, grouping, no_labels
from fairwire._rank import Links, Solution, open_links
from fairwire._rank.measures import Ranking, TopCurve, chance_ranges, organic_share
from fairwire._results.audit import Audit, GroupAudit, PersonalisedAudit
from fairwire._runtime import costs
from fairwire._runtime.memory import require_memory
from fairwire._runtime.progress import progress
from fairwire._verbs.audit.inflow import inflows, outflows
from fairwire._verbs.audit.personalised import personalised_view

# With more groups than this, only named ones get a personalised view.
_MOST_UNNAMED_VIEWS = 8
# A solver can report no error at all, but its result is still rounded.
_ROUNDING = 1e-12


class Solved(NamedTuple):
    """What the audits of one graph share, whatever its labels."""

    working: Links
    pagerank: Solution


def audit_need(graph: Graph, views: int = _MOST_UNNAMED_VIEWS) -> costs.Need:
    """Return the memory that an audit takes with this many personalised views."""
    return costs.AUDIT.need("The audit", graph, groups=views)


@contextmanager
def solving(
    graph: Graph,
    restart: float,
    *,
    views: int = 0,
    workers: int | None = None,
    address: str | None = None,
) -> Iterator[Solved]:
    """Solve for the graph's PageRank, in partitions if it would not fit with this many views."""
    need = audit_need(graph, views)
    with open_links(graph, restart, need, workers=workers, address=address) as links:
        with progress("Solving PageRank"):
            pagerank = links.pagerank()
        yield Solved(links, pagerank)


def measure(graph: Graph, solved: Solved, named: tuple[str, ...], target: float | None) -> Audit:
    """Audit the graph's groups."""
    working, pagerank = solved
    groups = grouping(graph)
    viewed = viewed_groups(graph, named)
    targets = groups.sizes / graph.nodes
    if target is not None:
        targets[viewed] = target
    require_memory(costs.AUDIT_VIEWS.of(graph, groups=len(viewed)), "The audit")

    shares = groups.sums(pagerank.values)
    worst = groups.labels[np.argmax(targets - shares)]
    with progress("Measuring the ranking"):
        standings, ndkl, top_curve = _standings(solved, groups, (*named, worst), viewed)

    views: dict[int, PersonalisedAudit] = {}
    columns: dict[str, NDArray[np.float64]] = {}
    with progress("Personalised views", len(viewed)) as advance:
        for code, organic in _organic_shares(working, groups, viewed):
            members = groups.members(code)
            views[code] = personalised_view(organic.values, members, targets[code], organic.error)
            columns[f"organic_share:{groups.labels[code]}"] = organic.values
            advance(1)

    unlabelled_share = float(pagerank.values[groups.unlabelled].sum())
    error = float(pagerank.error) + _ROUNDING + groups.sum_rounding
    findings = {
        label: GroupAudit(
            **_share_fields(size, graph.nodes, share, fair_share, error),
            personalised=views.get(code),
            **standings[code],
        )
        for code, (label, size, share, fair_share) in enumerate(
            zip(
                groups.labels, groups.sizes.tolist(), shares.tolist(), targets.tolist(), strict=True
            )
        )
    }
    return Audit(
        nodes=graph.nodes,
        edges=graph.edges,
        weighted=graph.weighted,
        sinks=int(np.count_nonzero(working.sinks)),
        isolated_nodes=int(np.count_nonzero(working.sinks & (working.in_degree == 0))),
        unlabelled_nodes=groups.unlabelled_nodes,
        unlabelled_pagerank_share=unlabelled_share,
        restart=working.restart,
        error_bound=error,
        fingerprint=graph.fingerprint,
        named_groups=named,
        groups=findings,
        per_node=pl.DataFrame(
            {"id": graph.ids, "group": groups.node_labels(), "pagerank": pagerank.values, **columns}
        ),
        overlapping_nodes=groups.overlapping_nodes,
        ndkl=ndkl,
        _top_curve=top_curve,
    )


def viewed_groups(graph: Graph, named: tuple[str, ...]) -> list[int]:
    """The codes of the groups that get a personalised view."""
    if named:
        return [group_code(graph, label) for label in named]
    sizes = grouping(graph).sizes
    if not len(sizes):
        raise no_labels("No node has a label, so there are no groups to audit.")
    if len(sizes) > _MOST_UNNAMED_VIEWS:
        return []
    return [code for code, size in enumerate(sizes) if size < graph.nodes]


def _organic_shares(
    working: Links, groups: Grouping, codes: list[int]
) -> Iterator[tuple[int, Solution]]:
    # Where two groups split the nodes between them, their shares add up to 1, which saves a solve.
    covered = len(codes) == 2 and (groups.members(codes[0]) != groups.members(codes[1])).all()
    for code in codes:
        members = groups.members(code)
        reach = working.group_reach(members)
        shares = organic_share(reach.values, members, working.restart)
        error = (float(reach.error) + _ROUNDING) / (1 - working.restart)
        yield code, Solution(shares, error)
        if covered:
            yield codes[1], Solution(1 - shares, error)
            return


def _standings(
    solved: Solved, groups: Grouping, drawn: tuple[str, ...], viewed: list[int]
) -> tuple[list[dict[str, Any]], float | None, TopCurve]:
    """Return each group's fields on the ranking, the NDKL, and the curve for the report."""
    links, pagerank = solved.working, solved.pagerank.values
    with ThreadPoolExecutor(1) as thread:  # the sort takes one core, and leaves the others free
        sorting = thread.submit(Ranking, pagerank, groups)
        splits = inflows(links, pagerank, groups, viewed)
        ranking = sorting.result()
        exposure = ranking.exposure()
        ndkl = thread.submit(ranking.ndkl)
        columns = {
            "top_share": ranking.top_shares(),
            "exposure": exposure.tolist(),
            "gini": ranking.gini().tolist(),
            "chance_range": chance_ranges(ranking.scores, groups.sizes).tolist(),
            "inflow": map(splits.get, range(len(groups.labels))),
            "outflow": outflows(links, pagerank, groups).tolist(),
        }
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return rows, ndkl.result(), ranking.top_curve(drawn)


def _share_fields(
    size: int, nodes: int, share: float, target: float, error: float
) -> dict[str, Any]:
    population = size / nodes
    return {
        "size": size,
        "population_share": population,
        "pagerank_share": share,
        "ratio": share / population,
        "difference": share - population,
        "target": target,
        "fair": share >= target - error,
    }
