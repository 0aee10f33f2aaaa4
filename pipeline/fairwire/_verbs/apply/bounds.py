"""Warnings about a plan's bounds, which were checked only for all of its moves together."""

from __future__ import annotations

import logging
from typing import Any

import polars as pl

from fairwire._report.formatting import percent
from fairwire._results.plan_input import PlanInput
from fairwire._runtime.errors import option

_log = logging.getLogger("fairwire")


def warn_if_exceeded(plan_input: PlanInput, figures: dict[str, Any]) -> None:
    """Name each bound that a dry run's highest lift or loss is beyond."""
    summary = plan_input.summary
    if summary is None or summary["settings"].get("restart") != figures["restart"]:
        return  # the bounds say nothing about another restart's PageRank
    breaches = []
    for effect, bound in _bounds(plan_input).items():
        node = figures["side_effects"][f"highest_{effect}"]
        if node and node[effect] > bound:
            size = f"{node[effect]:,.3f}" if effect == "lift" else percent(node[effect])
            breaches.append(
                f'The highest {effect}, {size} at node "{node["id"]}", is beyond the plan\'s '
                f"{option(f'max_{effect}', bound)}."
            )
    if breaches:
        _log.warning(" ".join([*breaches, _repair(plan_input)]))


def warn_if_partial(plan_input: PlanInput, made: pl.DataFrame) -> None:
    """Warn if the moves that were made are not just those of a bounded plan."""
    if plan_input.summary is None or not _bounds(plan_input) or made.is_empty():
        return
    if not made.height == made["step"].count() == plan_input.summary["steps"]:
        _log.warning(
            "The plan's bounds were checked for the whole plan only, and these moves may break "
            f"them; {option('dry_run', True)} tells. {_repair(plan_input)}"
        )


def _bounds(plan_input: PlanInput) -> dict[str, float]:
    settings = {} if plan_input.summary is None else plan_input.summary["settings"]
    bounds = {effect: settings.get(f"max_{effect}") for effect in ("lift", "loss")}
    return {effect: bound for effect, bound in bounds.items() if bound is not None}


def _repair(plan_input: PlanInput) -> str:
    keep = option("keep", plan_input.name) if plan_input.files else option("keep")
    return f"To get a plan within the bounds from these moves, run `rewire` with {keep}."
