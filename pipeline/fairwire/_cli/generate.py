"""`fairwire generate`."""

from __future__ import annotations

from typing import Any

import click

from fairwire._cli.options import max_memory_option, store_option


@click.command()
@click.option("--size", type=int, required=True, metavar="N", help="The number of nodes.")
@click.option(
    "--edges",
    type=int,
    required=True,
    metavar="M",
    help="The number of directed edges; an undirected pair counts two.",
)
@store_option
@click.option("--seed", default=0, metavar="S", help="The same seed gives the same graph.")
@click.option("--minority", default=0.3, metavar="SHARE", help="The minority's share of the nodes.")
@click.option(
    "--homophily",
    default=0.6,
    metavar="SHARE",
    help="The share of edges that keep to their source's group on purpose.",
)
@click.option("--sinks", default=0.0, metavar="SHARE", help="The share of nodes with no out-edge.")
@click.option("--undirected", is_flag=True, help="Give every edge its reverse.")
@click.option("--weighted", is_flag=True, help="Give the edges small whole weights.")
@max_memory_option
def generate(out: str, **settings: Any) -> None:
    """Generate a network with a disadvantaged minority.

    Its groups are "minority" and "majority".
    """
    from fairwire._input.report import describe_graph
    from fairwire._report.terminal.ingest import store_report
    from fairwire._report.terminal.layout import show
    from fairwire._verbs.generate import api

    graph = api.generate(out=out, **settings)
    show(store_report(describe_graph(graph).to_dict(), out))
