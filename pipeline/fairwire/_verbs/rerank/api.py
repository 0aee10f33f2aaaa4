"""The verb `rerank`."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np
import polars as pl

from fairwire._cluster import check_pool
from fairwire._formats import RERANKING, check_folder
from fairwire._graph import Graph, group_labels, grouping
from fairwire._input import open_given
from fairwire._options import verbs
from fairwire._rank import DEFAULT_RESTART, Links, choose_restart, open_links
from fairwire._rank.measures import Ranking, TopCurve
from fairwire._report.results import page
from fairwire._results.reranking import Reranking, write_reranking
from fairwire._runtime import costs
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import StrPath
from fairwire._runtime.memory import memory_limit
from fairwire._runtime.options import takes
from fairwire._runtime.progress import progress
from fairwire._runtime.version import __version__
from fairwire._verbs.rerank.fixed_point import fixed_point
from fairwire._verbs.rerank.sides import Side, choose_sides, project
from fairwire._verbs.rerank.walks import LocalWalk, ProjectedWalk, Walk
from fairwire_kernels.jit import Array

_FOR_SEVERAL_GROUPS = "projection", "fairrari"


@takes(verbs.RERANK)
def rerank(
    graph: Graph | StrPath,
    *,
    group: str | Iterable[str],
    target: float | Iterable[float] | None = None,
    method: str = "fairrari",
    restart: float = DEFAULT_RESTART,
    damping: float | None = None,
    out: StrPath | None = None,
    max_memory: str | int | None = None,
    workers: int | None = None,
    address: str | None = None,
) -> Reranking:
    """Score the nodes so that a group gets exactly its target. The graph stays as it is.

    Args:
        graph: A graph with labelled nodes, from `read` or `generate`, or the path of a store.

    Raises:
        InputError: An option is unusable, or does not fit the graph.

    Example:
        >>> import fairwire
        >>> graph = fairwire.generate(size=1000, edges=5000, seed=1)
        >>> scores = fairwire.rerank(graph, group="minority", target=0.4).scores
        >>> round(scores.filter(group="minority")["fair_score"].sum(), 6)
        0.4
    """
    labels = group_labels(group)
    restart = choose_restart(restart, damping)
    targets = _targets(labels, target, method)
    if out is not None:
        check_folder(out, RERANKING, [graph])
    check_pool(workers, address)
    with memory_limit(max_memory), ExitStack() as stack:
        graph = open_given(graph, "rerank", stack)
        sides = choose_sides(graph, labels, targets)
        need = costs.RERANK.need("Reranking", graph)
        with open_links(graph, restart, need, workers=workers, address=address) as links:
            with progress("Solving PageRank"):
                pagerank = links.pagerank().values
            scores = _fair_scores(links, pagerank, sides, method)
        del links
        settings = {"method": method, "restart": restart, "named_groups": list(labels)}
        result = _described(graph, pagerank, scores, sides, settings)
        if out is not None:
            write_reranking(result, out, page(result))
    return result


def _targets(labels: tuple[str, ...], target: Any, method: str) -> list[float]:
    """Refuse the options that are unusable whatever the graph. Return any targets, by group."""
    if not labels:
        raise InputError("No group is named.", advice=f"Give one with {option('group')}.")
    if len(labels) > 1 and method not in _FOR_SEVERAL_GROUPS:
        able = " or ".join(option("method", one) for one in _FOR_SEVERAL_GROUPS)
        problem = f"{option('method', method)} takes one group."
        raise InputError(problem, advice=f"Name only one, or use {able}.")
    targets = target if isinstance(target, list) else [] if target is None else [target]
    if len(targets) not in (0, 1, len(labels)):
        raise InputError(
            f"{len(targets)} targets do not match the groups, of which there are {len(labels)}.",
            advice=f"Give {option('target')} one share for all groups, or one for each.",
        )
    return targets * len(labels) if len(targets) == 1 else targets


def _fair_scores(links: Links, pagerank: Array, sides: Sequence[Side], method: str) -> Array:
    if method == "projection":
        return project(pagerank, sides)
    order = links.to_graph_number
    pagerank = pagerank[order]
    sides = [Side(side.members[order], side.target) for side in sides]
    walk: Walk
    if method == "fairrari":
        walk = ProjectedWalk(links, sides)
    else:
        spread = pagerank if method == "local-proportional" else np.broadcast_to(1.0, links.nodes)
        walk = LocalWalk(links, sides, keeps_ratios=method != "local-neighbourhood", spread=spread)
    return fixed_point(walk, project(pagerank, sides), links.restart)[links.to_working_number]


def _described(
    graph: Graph, pagerank: Array, scores: Array, sides: Sequence[Side], settings: dict[str, Any]
) -> Reranking:
    groups = grouping(graph)
    targets = {
        label: side.target for label, side in zip(settings["named_groups"], sides, strict=False)
    }
    figures = {
        label: {"size": size, "population_share": size / graph.nodes, "target": targets.get(label)}
        for label, size in zip(groups.labels, groups.sizes.tolist(), strict=True)
    }

    def add_figures(when: str, values: Array) -> TopCurve:
        ranking = Ranking(values, groups)
        columns = figures.values(), groups.sums(values).tolist(), ranking.top_shares()
        for group, share, top_share in zip(*columns, strict=True):
            group |= {f"share_{when}": share, f"top_share_{when}": top_share}
        return ranking.top_curve(targets)

    curves = add_figures("before", pagerank), add_figures("after", scores)
    summary = {
        **RERANKING.header(),
        "fairwire_version": __version__,
        **settings,
        "nodes": graph.nodes,
        "edges": graph.edges,
        "weighted": graph.weighted,
        "fingerprint": graph.fingerprint,
        "loss": float(np.square(scores - pagerank).sum()),
        "least_loss": float(np.square(project(pagerank, sides) - pagerank).sum()),
        "zero_scores": int(np.count_nonzero(scores == 0)),
        "groups": figures,
    }
    columns = {"id": graph.ids, "group": groups.node_labels(), "pagerank": pagerank}
    return Reranking(pl.DataFrame(columns | {"fair_score": scores}), summary, curves)
