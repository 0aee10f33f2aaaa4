"""The commands that call one function of the public interface, and print its result."""

from __future__ import annotations

from typing import Any

import click

import fairwire
from fairwire._cli.declared import JSON, command, graph_command, popped
from fairwire._cli.exit_codes import UNFAIR
from fairwire._options import verbs
from fairwire._options.reading import READ
from fairwire._report.formatting import printable
from fairwire._runtime.options import SWITCH, Option
from fairwire._runtime.process import environment

_FAIL_IF_UNFAIR = Option(
    "fail_if_unfair",
    SWITCH,
    "Exit with code 3 if a named group (without `group`, any group) is below its target.",
    False,
)


@graph_command([*verbs.INGEST, JSON])
def ingest(graph: str, as_json: bool = False, **options: Any) -> None:
    """Turn an edge file and its node table into a store.

    It runs in this process, and starts no actors: --workers bounds the threads that parse.
    """
    # Polars sizes its pool of threads once, so only a process of our own may bound it.
    threads = {"POLARS_MAX_THREADS": str(options["workers"])} if options.get("workers") else {}
    with environment(threads):
        report = fairwire.ingest(graph, **options)
    if as_json:
        _print(report, report.to_dict())
    else:
        _print_store(report, options["out"])


@command(verbs.GENERATE)
def generate(**options: Any) -> None:
    """Generate a network with a disadvantaged minority.

    Its groups are "minority" and "majority".
    """
    from fairwire._input.report import describe_graph

    _print_store(describe_graph(fairwire.generate(**options)), options["out"])


@graph_command([*verbs.AUDIT, JSON, _FAIL_IF_UNFAIR])
def audit(graph: str, as_json: bool = False, fail_if_unfair: bool = False, **options: Any) -> None:
    """Measure each group's share of PageRank and of the top."""
    result = fairwire.audit(_unread(graph, options), **options)
    _print(result, result.to_dict() if as_json else None, out=options.get("out"))
    if fail_if_unfair and result.unfair_groups:
        labels = ", ".join(f'"{label}"' for label in result.unfair_groups)
        click.echo(printable(f"Below target: {labels}."), err=True)
        raise click.exceptions.Exit(UNFAIR)


@graph_command([*verbs.REWIRE, *verbs.CONSTRAINTS, JSON])
def rewire(graph: str, as_json: bool = False, **options: Any) -> None:
    """Plan the edge changes that raise a group's share of PageRank."""
    constraints = fairwire.Constraints(**popped(options, verbs.CONSTRAINTS))
    plan = fairwire.rewire(_unread(graph, options), constraints=constraints, **options)
    _print(plan, plan.summary if as_json else None, out=options["out"])


@graph_command([*verbs.APPLY, JSON])
@click.argument("plan")
def apply(graph: str, plan: str, as_json: bool = False, **options: Any) -> None:
    """Make a plan's moves on a copy of the graph, or undo them.

    PLAN is the folder that `rewire` wrote, its plan.parquet, or its plan.csv, which may be edited.
    """
    if "out" not in options and "dry_run" not in options:
        raise click.UsageError("Say where the new graph goes with --out, or give --dry-run.")
    from fairwire._results.applied import json_pieces

    applied = fairwire.apply(graph, plan, **options)
    if as_json:
        for text in json_pieces(applied):
            click.echo(text, nl=False)
    else:
        _print(applied, None)


@graph_command([*verbs.RERANK, JSON])
def rerank(graph: str, as_json: bool = False, **options: Any) -> None:
    """Give a group its share by new scores, on the same graph."""
    result = fairwire.rerank(_unread(graph, options), **options)
    _print(result, result.summary if as_json else None, out=options["out"])


@graph_command([*verbs.REWEIGHT, JSON])
def reweight(graph: str, as_json: bool = False, **options: Any) -> None:
    """Raise a group's share by the least changes of weights."""
    result = fairwire.reweight(_unread(graph, options), **options)
    _print(result, result.summary if as_json else None)


@graph_command([*verbs.COMPARE, JSON])
def compare(graph: str, as_json: bool = False, **options: Any) -> None:
    """Compare the planning methods.

    Run several on one graph, and measure each against exact."""
    result = fairwire.compare(_unread(graph, options), **options)
    _print(result, result.summary if as_json else None, out=options["out"])


def _unread(graph: str, options: dict[str, Any]) -> Any:
    """Take the options for reading out of `options`, and return the graph that they describe."""
    from fairwire._input import GraphInput

    return GraphInput(graph, popped(options, READ))


def _print(result: object, json: dict[str, Any] | None, **report_options: Any) -> None:
    if json is not None:
        from fairwire._formats import json_text

        click.echo(json_text(json))
    else:
        from fairwire._report.media.terminal import show
        from fairwire._report.results import report

        show(report(result, **report_options))


def _print_store(read: fairwire.IngestReport, out: str) -> None:
    """Unlike `_print`, this does not import the solver, which is a quarter of a small ingest."""
    from fairwire._report.ingest import ingest_report
    from fairwire._report.media.terminal import show

    show(ingest_report(read, out))
