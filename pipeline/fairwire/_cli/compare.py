"""`fairwire compare`."""

from __future__ import annotations

from typing import Any

import click
from click.core import ParameterSource

from fairwire._cli.graph_input import GraphInput, graph_command
from fairwire._cli.options import (
    damping_option,
    json_option,
    operation_option,
    restart_option,
    source_option,
    sources_option,
)
from fairwire._planning.registry import REFERENCE_METHOD, presets

_ON_REQUEST = ", ".join(name for name, one in presets().items() if not one.compared_by_default)


@graph_command
@click.option("--group", required=True, multiple=True, metavar="LABEL", help="The group to raise.")
@click.option(
    "--budget", type=int, required=True, metavar="B",
    help="The most moves of each plan; with --sources, rounds.",
)  # fmt: skip
@click.option("--out", required=True, metavar="DIR", help="The folder for the results.")
@json_option
@click.option(
    "--method", "methods", multiple=True,
    type=click.Choice(list(presets())),
    help=f"A method to run; repeat it for more. {REFERENCE_METHOD} always runs.  "
    f"[default: all but {_ON_REQUEST}]",
)  # fmt: skip
@click.option("--seeds", type=int, default=3, metavar="N", help="Runs of each random method.")
@click.option("--seed", type=int, default=0, help="The first seed; it also samples --sources.")
@operation_option
@source_option
@sources_option
@restart_option
@damping_option
@click.option(
    "--forests", type=int, default=1000, show_default=False, metavar="N",
    help="Forests per batch.  [default: a few for fast, 1000 for fast-paper]",
)  # fmt: skip
@click.option("--max-lift", type=float, metavar="L", help="For batch, as in rewire.  [default: 2]")
@click.option(
    "--max-loss", type=float, metavar="F", help="For batch, as in rewire.  [default: 0.5]"
)
@click.option(
    "--workers", type=int, metavar="N",
    help="Ray actors, one run on each at a time; 0 runs without Ray.  [default: one per CPU]",
)  # fmt: skip
@click.option("--address", metavar="RAY_ADDRESS", help="A running Ray cluster to use.")
def compare(graph: GraphInput, as_json: bool, methods: tuple[str, ...], **options: Any) -> None:
    """Compare the planning methods.

    Run several on one graph, and measure each against exact."""
    from fairwire._formats import COMPARISON, json_text
    from fairwire._planning.settings import DEFAULT_FORESTS
    from fairwire._rank import choose_restart
    from fairwire._verbs.compare.request import CompareRequest

    if click.get_current_context().get_parameter_source("forests") == ParameterSource.DEFAULT:
        options["forests"] = DEFAULT_FORESTS
    options["restart"] = choose_restart(options["restart"], options.pop("damping"))
    request = CompareRequest(methods=methods or None, **options)
    graph.check_out(options["out"], COMPARISON)
    with graph.open() as opened:
        comparison = request.run(opened)
    if as_json:
        click.echo(json_text(comparison.summary))
    else:
        from fairwire._report.terminal.comparison import comparison_report
        from fairwire._report.terminal.layout import show

        show(comparison_report(comparison.summary, options["out"]))
