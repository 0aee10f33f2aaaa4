"""What `apply` did, or would do."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import polars as pl

from fairwire._rank import SHARE_ERROR
from fairwire._report.document import Block, Report, Section, Table
from fairwire._report.effects import share_sentences, side_effects, wasserstein_sentences
from fairwire._report.formatting import counted, graph_size, points, share_name
from fairwire._results.applied import AppliedPlan

_MISFITS_LISTED = 20
_LOSSES_LISTED = 5


def applied_report(applied: AppliedPlan) -> Report:
    """Return the moves made and left out, then the forecast or where the graph went."""
    graph = applied.graph
    sections = [Section("", list(_misfits(applied.misfits)))]
    closing = []
    if (forecast := applied.forecast) is not None:
        sections.append(Section("", [*_shares(forecast), *_losses(applied.moves)]))
        sections += side_effects(forecast["side_effects"], forecast["groups"], graph.nodes)
        closing.append("This was a dry run: nothing was written.")
    elif applied.out is not None:
        size = graph_size(graph.nodes, graph.edges, graph.weighted)
        closing.append(f"Wrote {size} to {applied.out}.")
    return Report("", list(_headline(applied)), sections, closing=closing)


def _headline(applied: AppliedPlan) -> Iterator[str]:
    is_dry_run = applied.forecast is not None
    misfits = applied.misfits.height
    if is_dry_run:
        verb = "Would undo" if applied.reverse else "Would make"
    else:
        verb = "Undid" if applied.reverse else "Made"
    planned = applied.planned_steps
    of_plan = "" if planned in (None, applied.steps) else f"; the plan was made with {planned:,}"
    yield f"{verb} {counted(applied.steps, 'move')}{of_plan}."
    if applied.reverse and misfits and not applied.steps:
        yield "The plan seems never to have been applied to this graph: none of its moves is there."
        return
    if applied.same_snapshot:
        side = "result" if applied.reverse else "input"
        yield f"The {side} is the graph that the plan was made for."
    if misfits:
        advice = " A real run needs --skip-misfits." if is_dry_run else ""
        yield f"Left out for not fitting the graph: {counted(misfits, 'move')}.{advice}"


def _misfits(misfits: pl.DataFrame) -> Iterator[Block]:
    listed = misfits.head(_MISFITS_LISTED)
    if listed.height:
        places = [name for name in ("line", "step") if listed[name].count()]
        rows = [
            [str(cell or "") for cell in row] for row in listed.select(*places, "reason").rows()
        ]
        headers = [*map(str.capitalize, places), "Why it does not fit"]
        yield Table(headers, rows, names=len(headers))
    if hidden := misfits.height - listed.height:
        yield f"--json lists {hidden:,} more."


def _shares(forecast: dict[str, Any]) -> Iterator[str]:
    measure = share_name(forecast["source"], forecast.get("sources"))
    for label, group in forecast["groups"].items():
        yield from share_sentences(label, measure, group)
        verdict = "reached" if group["reached_target"] else "not reached"
        worse = ", and it ends worse off than it began" if group["worse_off"] else ""
        yield f"Its target is {verdict}{worse}."
    yield from wasserstein_sentences(forecast)


def _losses(moves: pl.DataFrame) -> Iterator[str]:
    """A move can lose once the moves that prepared it are gone."""
    if "gain" in moves and (losing := moves.filter(moves["gain"] < -SHARE_ERROR)).height:
        worst = losing.sort("gain").head(_LOSSES_LISTED).select("step", "line", "gain").rows()
        listed = ", ".join(
            f"{f'line {line}' if step is None else f'step {step}'} ({points(gain)})"
            for step, line, gain in worst
        )
        yield f"The share falls with {counted(losing.height, 'move')}; most, in points: {listed}."
