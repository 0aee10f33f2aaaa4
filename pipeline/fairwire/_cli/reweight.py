"""`fairwire reweight`."""

from __future__ import annotations

from typing import Any

import click

from fairwire._cli.graph_input import GraphInput, graph_command
from fairwire._cli.options import (
    damping_option,
    json_option,
    restart_option,
    share_or_word,
)


@graph_command
@click.option("--group", required=True, multiple=True, metavar="LABEL", help="The group to raise.")
@click.option(
    "--until", default="parity", metavar="parity|SHARE", callback=share_or_word,
    help="The share to reach. Parity is the group's share of the nodes.",
)  # fmt: skip
@click.option(
    "--max-change", type=float, default=0.5, metavar="F",
    help="No edge's weight changes by more than the part F of itself.",
)  # fmt: skip
@click.option("--locked-sources", metavar="FILE", help="Nodes whose edges keep their weights.")
@click.option("--locked-edges", metavar="FILE", help="Edges that keep theirs: source, target.")
@click.option(
    "--out", required=True, metavar="STORE_OR_EDGE_FILE",
    help="The graph to write: an edge file if it ends like one (.csv, .parquet), or else a store.",
)  # fmt: skip
@json_option
@restart_option
@damping_option
@click.option(
    "--max-memory", metavar="SIZE", help="Refuse a graph that needs more.  [default: what is free]"
)
def reweight(graph: GraphInput, as_json: bool, max_memory: str | None, **options: Any) -> None:
    """Raise a group's share by the least changes of weights."""
    from fairwire._formats import json_text
    from fairwire._rank import choose_restart
    from fairwire._runtime.memory import memory_limit
    from fairwire._verbs.reweight import ReweightRequest

    restart = choose_restart(options.pop("restart"), options.pop("damping"))
    request = ReweightRequest(restart=restart, **options)
    request.check_out(graph.path, graph.options.get("nodes"))
    with memory_limit(max_memory), graph.open() as opened:
        summary = request.run(opened, graph.all_labels(opened)).summary
    if as_json:
        click.echo(json_text(summary))
    else:
        from fairwire._report.terminal.layout import show
        from fairwire._report.terminal.reweighting import reweighting_report

        show(reweighting_report(summary))
