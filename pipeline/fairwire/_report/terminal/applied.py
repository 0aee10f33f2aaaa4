"""What `apply` did, or would do."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import polars as pl

from fairwire._report.formatting import change, counted, graph_size, percent, points, share_name
from fairwire._report.terminal.layout import Part, paragraph, table
from fairwire._report.terminal.plan import effects_report
from fairwire._report.worth import gap_sentence

_MISFITS_LISTED = 20
_LOSSES_LISTED = 5


def applied_report(
    summary: dict[str, Any],
    moves: pl.DataFrame,
    misfits: pl.DataFrame,
    *,
    weighted: bool,
    share_error: float,
) -> Iterator[Part]:
    """The moves made and left out, then the forecast or where the graph went."""
    yield paragraph(*_outcome(summary, misfits.height))
    if (listed := misfits.head(_MISFITS_LISTED)).height:
        places = [name for name in ("line", "step") if listed[name].count()]
        rows = (
            [str(cell or "") for cell in row] for row in listed.select(*places, "reason").rows()
        )
        header = [*map(str.capitalize, places), "Why it does not fit"]
        yield table(header, rows, names=len(header))
        if hidden := misfits.height - len(listed):
            yield paragraph(f"--json lists {hidden:,} more.")
    if summary["dry_run"]:
        yield paragraph(*_shares(summary), *_losses(moves, share_error))
        yield from effects_report(summary["side_effects"], list(summary["groups"]))
        yield paragraph("This was a dry run: nothing was written.")
    elif summary["out"] is not None:
        size = graph_size(summary["nodes"], summary["edges"], weighted)
        yield paragraph(f"Wrote {size} to {summary['out']}.")


def _outcome(summary: dict[str, Any], misfits: int) -> Iterator[str]:
    if summary["dry_run"]:
        verb = "Would undo" if summary["reverse"] else "Would make"
    else:
        verb = "Undid" if summary["reverse"] else "Made"
    planned = summary["planned_steps"]
    of_plan = "" if planned in (None, summary["steps"]) else f"; the plan was made with {planned:,}"
    yield f"{verb} {counted(summary['steps'], 'move')}{of_plan}."
    if summary["reverse"] and misfits and not summary["steps"]:
        yield "The plan seems never to have been applied to this graph: none of its moves is there."
        return
    if summary["same_snapshot"]:
        side = "result" if summary["reverse"] else "input"
        yield f"The {side} is the graph that the plan was made for."
    if misfits:
        advice = " A real run needs --skip-misfits." if summary["dry_run"] else ""
        yield f"Left out for not fitting the graph: {counted(misfits, 'move')}.{advice}"


def _shares(forecast: dict[str, Any]) -> Iterator[str]:
    measure = share_name(forecast["source"], forecast.get("sources"))
    for label, group in forecast["groups"].items():
        verdict = "reached" if group["reached_target"] else "not reached"
        if group["worse_off"]:
            verdict += ", and it ends worse off than it began"
        yield (
            f'Group "{label}", {measure}: {change(group["share_before"], group["share_after"])}. '
            f"Its target of {percent(group['target'])} is {verdict}."
        )
        yield from gap_sentence(group)
    if "sources" in forecast:
        yield (
            f"Wasserstein distance between the two sides: {forecast['wasserstein_before']:.4f} to "
            f"{forecast['wasserstein_after']:.4f}."
        )


def _losses(moves: pl.DataFrame, share_error: float) -> Iterator[str]:
    """A move can lose once the moves that prepared it are gone."""
    if "gain" in moves and (losing := moves.filter(moves["gain"] < -share_error)).height:
        worst = losing.sort("gain").head(_LOSSES_LISTED).select("step", "line", "gain").rows()
        listed = ", ".join(
            f"{f'line {line}' if step is None else f'step {step}'} ({points(gain)})"
            for step, line, gain in worst
        )
        yield f"The share falls with {counted(losing.height, 'move')}; most, in points: {listed}."
