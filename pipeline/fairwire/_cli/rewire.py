"""`fairwire rewire`."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from fairwire._cli.graph_input import GraphInput, graph_command
from fairwire._cli.options import (
    damping_option,
    json_option,
    operation_option,
    resources,
    restart_option,
    share_or_word,
    source_option,
    sources_option,
)
from fairwire._planning.registry import DEFAULT_METHOD, METHODS, method_names

if TYPE_CHECKING:
    from fairwire._graph import Graph

_CONSTRAINTS: dict[str, tuple[type, str, str]] = {
    "max_per_source": (int, "N", "The most moves that start at one node."),
    "max_per_target": (int, "N", "The most new links that end at one node."),
    "locked_edges": (str, "FILE", "Edges that must stay: source, target."),
    "locked_sources": (str, "FILE", "Nodes whose edges must stay."),
    "blocked_targets": (str, "FILE", "Nodes that must get no new link."),
    "candidates": (str, "FILE", "The only pairs that may be linked: source, target[, relevance]."),
    "min_relevance": (float, "X", "Leave out the candidates whose relevance is lower."),
    "within_hops": (int, "2", "Link only to friends of friends in the original graph."),
}


def _constraint_options(function: Callable[..., None]) -> Callable[..., None]:
    for name, (kind, metavar, description) in reversed(_CONSTRAINTS.items()):
        flag = "--" + name.replace("_", "-")
        function = click.option(flag, type=kind, metavar=metavar, help=description)(function)
    return function


def _method_help() -> str:
    lines = []
    for name in method_names():
        method = METHODS[name]
        kind = ", a baseline," if method.is_baseline else ""
        lines.append(f"{name}{kind} {method.help}")
    return "; ".join(lines) + "."


def _opened(graph: GraphInput, stack: ExitStack) -> Graph:
    """Open the graph, but keep no hold on edges in memory: the planner frees them."""
    from fairwire._formats.store import StoredGraph

    opened = stack.enter_context(graph.open())
    if not isinstance(opened, StoredGraph):
        stack.close()
    return opened


@graph_command
@click.option(
    "--group", required=True, multiple=True, metavar="LABEL",
    help="The group to raise. Repeated, each move goes to the one furthest below its target.",
)  # fmt: skip
@click.option("--budget", type=int, metavar="B", help="The most moves; with --sources, rounds.")
@click.option(
    "--until", metavar="parity|SHARE", callback=share_or_word,
    help="Stop on reaching this share. Parity is the group's share of the nodes.",
)  # fmt: skip
@click.option("--out", required=True, metavar="DIR", help="The folder for the plan's files.")
@click.option("--resume", is_flag=True, help="Go on from the checkpoint in --out, if there is one.")
@json_option
@click.option(
    "--method", type=click.Choice(method_names()), default=DEFAULT_METHOD, help=_method_help(),
)  # fmt: skip
@click.option(
    "--max-lift", type=float, metavar="L",
    help="batch: no node ends with over L times its PageRank; inf for no bound. This and the next "
    "three select batch.  [default: 2]",
)  # fmt: skip
@click.option(
    "--max-loss", type=float, metavar="F",
    help="batch: no node loses over the part F of its PageRank; 1 for no bound.  [default: 0.5]",
)  # fmt: skip
@click.option("--both-directions", is_flag=True, help="batch: keep a symmetric graph symmetric.")
@click.option("--keep", metavar="PLAN", help="batch: start from an earlier plan's moves.")
@operation_option
@source_option
@sources_option
@_constraint_options
@restart_option
@damping_option
@click.option("--tolerance", type=float, default=1e-3, help="exact: the relative gap allowed.")
@click.option(
    "--forests", type=int, metavar="N",
    help="fast: forests per batch.  [default: a few, smoothed for longer; 1000 with --no-refine]",
)  # fmt: skip
@click.option("--epsilon", type=float, help="fast: instead, the error allowed in an estimate...")
@click.option("--delta", type=float, help="...and the chance that it is exceeded.")
@click.option(
    "--resample-every", type=int, metavar="N",
    help="fast: moves per batch.  [default: nodes / 1,000, or nodes × --forests / 1,000,000]",
)  # fmt: skip
@click.option(
    "--refine/--no-refine", default=True,
    help="fast: smooth the estimates and score a shortlist with τ.",
)  # fmt: skip
@click.option("--seed", type=int, default=0, help="Decides all that is random.")
@click.option("--top-k", type=int, default=100, metavar="K", help="The top ranks to report on.")
@resources
def rewire(graph: GraphInput, as_json: bool, max_memory: str | None, **options: Any) -> None:
    """Plan the edge changes that raise a group's share of PageRank."""
    from fairwire._formats import PLAN, json_text
    from fairwire._rank import choose_restart
    from fairwire._runtime.memory import memory_limit
    from fairwire._verbs.rewire import Constraints, RewireRequest

    if click.get_current_context().get_parameter_source("method") == ParameterSource.DEFAULT:
        del options["method"]
    constraints = Constraints(**{name: options.pop(name) for name in _CONSTRAINTS})
    options["restart"] = choose_restart(options["restart"], options.pop("damping"))
    request = RewireRequest.of(constraints=constraints, **options)
    graph.check_out(options["out"], PLAN)
    with memory_limit(max_memory), ExitStack() as stack:
        plan = request.run(_opened(graph, stack))
    if as_json:
        click.echo(json_text(plan.summary))
    else:
        from fairwire._report.terminal.layout import show
        from fairwire._report.terminal.plan import plan_report

        show(plan_report(plan.summary, plan.moves, options["out"]))
