"""Print the price of each constraint on Blogs, in extra moves to parity, as a Markdown table.

    python scripts/constraint_prices.py DATA

DATA is the folder that holds blogs/. docs/measurements/performance.md explains the lists.
"""

from __future__ import annotations

import logging
from pathlib import Path
from typing import Any

import click
import numpy as np
import polars as pl

import fairwire

GROUP, LEADERS, CANDIDATES_EACH, MIN_RELEVANCE = "1", 100, 10, 0.2


def candidates(graph: fairwire.Graph) -> pl.DataFrame:
    """For each node, the unlinked ones most like it, by the Jaccard index of their neighbours."""
    links = graph.to_scipy().toarray()
    neighbours = np.maximum(links, links.T)
    shared, degrees = neighbours @ neighbours.T, neighbours.sum(axis=1)
    likeness = shared / np.maximum(degrees[:, None] + degrees - shared, 1)
    likeness[(links > 0) | np.eye(graph.nodes, dtype=bool)] = 0
    sources = np.repeat(np.arange(graph.nodes), CANDIDATES_EACH)
    targets = np.argsort(-likeness, axis=1, kind="stable")[:, :CANDIDATES_EACH].ravel()
    ends = {"source": graph.ids.gather(sources), "target": graph.ids.gather(targets)}
    pairs = pl.DataFrame(ends | {"relevance": likeness[sources, targets]})
    return pairs.filter(pl.col("relevance") > 0)


def scenarios(graph: fairwire.Graph) -> dict[str, dict[str, Any]]:
    """The keyword arguments of `Constraints` for each row of the table."""
    ranking = fairwire.audit(graph).per_node.sort("pagerank", descending=True, maintain_order=True)
    leaders = ranking["id"].head(LEADERS).to_list()
    popular = graph.edge_frame().filter(pl.col("target").is_in(leaders))
    caps = {"max_per_target": 1, "max_per_source": 1}
    lists = {"locked_edges": popular, "locked_sources": leaders, "blocked_targets": leaders}
    similar = {"candidates": candidates(graph)}
    return {
        "none": {},
        "`--max-per-target 1`": {"max_per_target": 1},
        "`--max-per-source 1`": {"max_per_source": 1},
        "`--within-hops 2`": {"within_hops": 2},
        **{f"`--{name.replace('_', '-')}`": {name: listed} for name, listed in lists.items()},
        "`--candidates`": similar,
        f"`--candidates`, `--min-relevance {MIN_RELEVANCE}`": similar
        | {"min_relevance": MIN_RELEVANCE},
        "both caps": caps,
        "both caps, `--within-hops 2`": caps | {"within_hops": 2},
        "both caps, `--candidates`": caps | similar,
        "both caps, both locks, `--blocked-targets`": caps | lists,
        "those, `--within-hops 2`": caps | lists | {"within_hops": 2},
        "those, `--within-hops 2`, `--candidates`": caps | lists | similar | {"within_hops": 2},
    }


@click.command(help=__doc__)
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
def main(data: Path) -> None:
    logging.getLogger("fairwire").setLevel(logging.ERROR)  # some rows are uncapped on purpose
    try:
        graph = fairwire.read(data / "blogs/out_graph.txt", nodes=data / "blogs/out_community.txt")
    except fairwire.InputError as error:
        raise click.BadParameter(str(error), param_hint="DATA") from None
    click.echo("| constraints | moves | extra moves | share reached |\n| --- | --- | --- | --- |")
    free = None
    for name, limits in scenarios(graph).items():
        constraints = fairwire.Constraints(**limits)
        plan = fairwire.rewire(
            graph, group=GROUP, until="parity", method="exact", constraints=constraints
        )
        free = plan.steps if free is None else free
        extra = f"{plan.steps - free:,}" if plan.stop_reason == "target_reached" else "no parity"
        click.echo(f"| {name} | {plan.steps:,} | {extra} | {plan.share_after:.2%} |")


if __name__ == "__main__":
    main()
