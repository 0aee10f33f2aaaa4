"""`fairwire apply`."""

from __future__ import annotations

from typing import Any

import click

from fairwire._cli.graph_input import GraphInput, graph_command
from fairwire._cli.options import damping_option, json_option, resources


@graph_command
@click.argument("plan")
@click.option(
    "--out", metavar="STORE_OR_EDGE_FILE",
    help="The graph to write: an edge file if it ends like one (.csv, .parquet), or else a store.",
)  # fmt: skip
@click.option("--reverse", is_flag=True, help="Undo the moves, from the last to the first.")
@click.option("--dry-run", is_flag=True, help="Write nothing; solve for what the moves gain.")
@click.option("--skip-misfits", is_flag=True, help="Leave out the moves that no longer fit.")
@json_option
@click.option(
    "--group", multiple=True, metavar="LABEL",
    help="Dry run: a group to measure. This and the next five default to the plan's.",
)  # fmt: skip
@click.option("--source", metavar="NODE", help="Dry run: measure this node's personalised view.")
@click.option("--sources", metavar="FILE|P%", help="Dry run: measure the views of these nodes.")
@click.option("--restart", type=float, metavar="P", help="Dry run: the restart probability.")
@damping_option
@click.option("--top-k", type=int, metavar="K", help="Dry run: the top ranks to report on.")
@resources
def apply(graph: GraphInput, plan: str, as_json: bool, **options: Any) -> None:
    """Make a plan's moves on a copy of the graph, or undo them.

    PLAN is the folder that `rewire` wrote, its plan.parquet, or its plan.csv, which may be edited.
    """
    if options["out"] is None and not options["dry_run"]:
        raise click.UsageError("Say where the new graph goes with --out, or give --dry-run.")
    from fairwire._results.applied import json_pieces, summarise
    from fairwire._verbs import apply as _apply

    applied = _apply.apply(graph.path, plan, **options, **graph.options)
    if as_json:
        for text in json_pieces(applied):
            click.echo(text, nl=False)
    else:
        from fairwire._rank import SHARE_ERROR
        from fairwire._report.terminal.applied import applied_report
        from fairwire._report.terminal.layout import show

        report = applied_report(
            summarise(applied),
            applied.moves,
            applied.misfits,
            weighted=applied.graph.weighted,
            share_error=SHARE_ERROR,
        )
        show(report)
