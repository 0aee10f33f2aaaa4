"""The verb `apply`."""

from __future__ import annotations

import logging
import os
from contextlib import ExitStack
from typing import Any, Unpack

import polars as pl

from fairwire._cluster import check_pool
from fairwire._formats.graph_output import check_destination, is_edge_file, write_edges
from fairwire._formats.plan import ENDS
from fairwire._formats.store import StoredGraph, is_store
from fairwire._graph import Graph, with_labels
from fairwire._input import Options, ReadOptions, open_graph
from fairwire._options import verbs
from fairwire._options.reading import READ
from fairwire._results.applied import AppliedPlan
from fairwire._results.plan import Plan
from fairwire._results.plan_input import PlanInput, read_plan_input
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import StrPath, locate
from fairwire._runtime.memory import memory_limit
from fairwire._runtime.options import takes
from fairwire._verbs.apply.bounds import warn_if_exceeded, warn_if_partial
from fairwire._verbs.apply.dry_run import forecast, forecast_need, forecast_settings
from fairwire._verbs.apply.edge_file.rewrite import rewrite_edges
from fairwire._verbs.apply.graph_match import difference
from fairwire._verbs.apply.replay import replay
from fairwire._verbs.apply.resulting_graph import (
    WithoutEdges,
    load_if_it_fits,
    resulting_graph,
    scratch_store,
)

_log = logging.getLogger("fairwire")

_REPORTED_COLUMNS = ("line", "step", *ENDS)
_MISFITS_LISTED = 20


@takes([*verbs.APPLY, *READ])
def apply(
    graph: Any,
    plan: Plan | StrPath,
    *,
    out: StrPath | None = None,
    reverse: bool = False,
    dry_run: bool = False,
    skip_misfits: bool = False,
    group: str | list[str] | tuple[str, ...] | None = None,
    source: str | None = None,
    sources: Any = None,
    restart: float | None = None,
    damping: float | None = None,
    top_k: int | None = None,
    max_memory: str | int | None = None,
    workers: int | None = None,
    address: str | None = None,
    **options: Unpack[ReadOptions],
) -> AppliedPlan:
    """Make a plan's moves, in order, on a copy of a graph. The input is never changed.

    A plan that was made with `both_directions` changes both directions of each edge.

    Args:
        graph: A Graph, or anything that `read` takes, with `read`'s options.
        plan: A Plan, its folder, its `plan.parquet`, or its `plan.csv`, which may be edited.

    Raises:
        InputError: An input is unusable, or a move does not fit. Nothing has been written.

    Example:
        >>> import fairwire
        >>> graph = fairwire.generate(size=1000, edges=5000, seed=1)
        >>> plan = fairwire.rewire(graph, group="minority", budget=10, method="exact")
        >>> rewired = fairwire.apply(graph, plan).graph
        >>> fairwire.apply(rewired, plan, reverse=True).graph.fingerprint == graph.fingerprint
        True
    """
    check_pool(workers, address)
    asked = {
        "group": group or None,
        "source": source,
        "sources": sources,
        "restart": restart,
        "damping": damping,
        "top_k": top_k,
    }
    with memory_limit(max_memory), ExitStack() as stack:
        plan_input = read_plan_input(plan)
        settings = _dry_run_settings(plan_input, asked, dry_run)
        out = None if dry_run else out
        edge_file = out is not None and is_edge_file(out, graph)
        if out is not None:
            inputs = [graph, options.get("nodes"), *plan_input.files]
            check_destination(out, inputs, edge_file=edge_file)

        both_directions = plan_input.both_directions
        before, columns = _open_graph(graph, options, plan_input.summary, stack)
        one_way_moves = plan_input.rows.height * (2 if both_directions else 1)
        dry_run_bytes = 0 if settings is None else forecast_need(before, settings).whole
        before = load_if_it_fits(before, one_way_moves, dry_run_bytes)
        store = None if edge_file else out
        scratch = None
        if store is None and isinstance(before, StoredGraph):
            scratch = scratch_store(before, stack)

        replayed = replay(before, plan_input.rows, reverse=reverse, both_directions=both_directions)
        diff, moves, misfits, _ = replayed
        same_snapshot = None if reverse else _check_snapshot(before, plan_input, reverse)
        if misfits.height and not (skip_misfits or dry_run):
            raise _refusal(plan_input, misfits, moves.height, reverse)
        after = resulting_graph(diff, scratch or store)
        if reverse:
            same_snapshot = _check_snapshot(after, plan_input, reverse)

        figures = None
        if settings is not None:
            figures, moves = forecast(
                with_labels(before, columns), after, replayed, settings,
                reverse=reverse, workers=workers, address=address,
            )  # fmt: skip
            if not reverse:
                warn_if_exceeded(plan_input, figures)
        elif not reverse:
            warn_if_partial(plan_input, moves)
        if out is not None and edge_file:
            if _is_store(graph) or not _is_table(graph):
                pairs_once = both_directions and bool(options.get("undirected"))
                write_edges(after, out, pairs_once=pairs_once)
            else:
                rewrite_edges(graph, options, diff, after, out, both_directions=both_directions)
    return AppliedPlan(
        graph=after if scratch is None else WithoutEdges(after),
        moves=moves.select(*_REPORTED_COLUMNS, pl.col("^(gain|share_after)$")),
        misfits=misfits.select(*_REPORTED_COLUMNS, "reason"),
        planned_steps=None if plan_input.summary is None else plan_input.summary["steps"],
        reverse=reverse,
        same_snapshot=same_snapshot,
        forecast=figures,
        out=None if out is None else locate(out).name,
    )


def _dry_run_settings(
    plan_input: PlanInput, asked: dict[str, Any], dry_run: bool
) -> dict[str, Any] | None:
    if dry_run:
        return forecast_settings(plan_input.summary, **asked)
    if unused := [name for name, value in asked.items() if value is not None]:
        raise InputError(
            f"{option(unused[0])} says what a dry run measures, and selects no moves.",
            advice=f"Leave it out, or add {option('dry_run', True)}.",
        )
    return None


def _open_graph(
    source: Any, options: ReadOptions, summary: dict[str, Any] | None, stack: ExitStack
) -> tuple[Graph, list[str]]:
    """Return the graph, and the label columns that a dry run takes its groups from."""
    graph, notes, _ = stack.enter_context(open_graph(source, Options(**options)))
    for note in notes:
        _log.warning(note)
    columns = graph.labels.columns
    if not options.get("group_col") and summary is not None:
        columns = summary["settings"].get("group_columns", [])
    elif options.get("group_col") and _is_store(source):
        all_labels = Options(**options | {"group_col": None})  # a new store keeps them all
        whole = stack.enter_context(open_graph(source, all_labels)).graph
        if whole.nodes == graph.nodes:
            graph = whole
    return graph, columns


def _is_store(graph: Any) -> bool:
    return isinstance(graph, str | os.PathLike) and is_store(graph)


def _is_table(graph: Any) -> bool:
    """Whether the input has rows that can be read again, unlike a Graph or a pipe."""
    if isinstance(graph, str | os.PathLike):
        return bool(locate(graph).info().is_file) or locate(graph).is_folder()
    return not isinstance(graph, Graph)


def _check_snapshot(graph: Graph, plan_input: PlanInput, reverse: bool) -> bool | None:
    if plan_input.summary is None:
        _log.warning(
            f"{plan_input.name} has no summary.json or plan.parquet beside it, so there is no "
            "telling whether it was made for this snapshot."
        )
        return None
    if (found := difference(graph, plan_input.summary)) is None:
        return True
    if reverse:
        _log.warning(f"Undoing does not give the snapshot that the plan was made for: {found}.")
    else:
        _log.warning(
            f"This graph is another snapshot than the plan was made for: {found}. The plan's "
            f"figures may not hold; {option('dry_run', True)} computes them anew."
        )
    return False


def _refusal(
    plan_input: PlanInput, misfits: pl.DataFrame, fitting: int, reverse: bool
) -> InputError:
    lines = []
    for line, step, reason in misfits.select("line", "step", "reason").head(_MISFITS_LISTED).rows():
        place = f"line {line}" if line else f"step {step}"
        lines.append(f"  {plan_input.name}, {place}: {reason}.")
    if misfits.height > _MISFITS_LISTED:
        listing = option("dry_run", True, flag="--dry-run --json")
        lines.append(f"  And {misfits.height - _MISFITS_LISTED:,} more; {listing} lists all.")
    advice = f"Correct or delete those rows, or leave them out with {option('skip_misfits', True)}."
    if not fitting:
        made = "ever made" if reverse else "made already"
        advice = f"Check the graph and its options, and whether these moves were {made}."
    verb = "does" if misfits.height == 1 else "do"
    opening = (
        f"{misfits.height:,} of the {plan_input.rows.height:,} moves {verb} not fit the graph:"
    )
    return InputError("\n".join([opening, *lines, "Nothing was written."]), advice=advice)
