"""`fairwire rerank`."""

from __future__ import annotations

from typing import Any

import click

from fairwire._cli.graph_input import GraphInput, graph_command
from fairwire._cli.options import damping_option, json_option, resources, restart_option


@graph_command
@click.option(
    "--group", required=True, multiple=True, metavar="LABEL",
    help="The group whose share is set. projection and fairrari take several.",
)  # fmt: skip
@click.option(
    "--target", type=float, multiple=True, metavar="SHARE",
    help="The share of every named group or, repeated, of each.  [default: its share of the nodes]",
)  # fmt: skip
@click.option(
    "--method", default="fairrari", metavar="METHOD",
    help="projection moves the scores least; fairrari lets them follow the links; with "
    "local-neighbourhood, local-uniform and local-proportional every node gives the group "
    "its share.",
)  # fmt: skip
@click.option(
    "--out", required=True, metavar="DIR",
    help="The folder for scores.parquet, summary.json and report.html.",
)  # fmt: skip
@json_option
@restart_option
@damping_option
@resources
def rerank(graph: GraphInput, as_json: bool, max_memory: str | None, **options: Any) -> None:
    """Give a group its share by new scores, on the same graph."""
    from fairwire._cluster import check_pool
    from fairwire._formats import RERANKING, json_text
    from fairwire._graph import group_labels
    from fairwire._rank import choose_restart
    from fairwire._runtime.memory import memory_limit
    from fairwire._verbs import rerank as _rerank

    restart = choose_restart(options["restart"], options["damping"], warn=False)  # `rerank` warns
    if options["restart"] is None:
        del options["restart"]
    out = options["out"]
    labels = group_labels(options["group"])
    _rerank.check_rerank(labels, options["target"], options["method"], restart)
    check_pool(options["workers"], options["address"])
    graph.check_out(out, RERANKING)
    with memory_limit(max_memory), graph.open() as opened:
        summary = _rerank.rerank(opened, **options).summary
    if as_json:
        click.echo(json_text(summary))
    else:
        from fairwire._report.terminal.layout import show
        from fairwire._report.terminal.reranking import reranking_report

        show(reranking_report(summary, out, RERANKING.files))
