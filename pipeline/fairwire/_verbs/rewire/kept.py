"""The earlier plan that a new one starts from."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np
import polars as pl

from fairwire._formats.plan import ENDS
from fairwire._formats.plan.files import is_two_way
from fairwire._graph import Graph, node_numbers
from fairwire._planning.problem import EarlierPlan
from fairwire._planning.settings import Settings
from fairwire._results.plan import Plan
from fairwire._results.plan_input import PlanInput, read_plan_input
from fairwire._runtime.errors import option
from fairwire._runtime.files import StrPath, redacted
from fairwire_kernels.search.moves import ROW_MEAN

_log = logging.getLogger("fairwire")


def read_earlier_plan(graph: Graph, keep: Plan | StrPath, settings: Settings) -> EarlierPlan:
    """Read a plan, without the moves that name a node which the graph does not have."""
    earlier = read_plan_input(keep)
    name = "(given in Python)" if isinstance(keep, Plan) else redacted(keep)
    rows = earlier.rows
    if difference := kind_difference(_kind(earlier, settings), settings):
        _log.warning(f"No move of {earlier.name} is kept: it was made {difference}.")
        return EarlierPlan(name, rows.height, np.empty((0, len(ENDS)), np.int64))
    # A cell that nothing vouches for still has the apostrophe that guards it from a spreadsheet.
    rows = rows.with_columns(
        pl.when("as_typed").then(pl.col(end).str.strip_prefix("'")).otherwise(end) for end in ENDS
    )
    nodes = node_numbers(graph, pl.concat(rows.select(ENDS))).reshape(len(ENDS), -1).T
    is_blank = rows.select(pl.col(ENDS).is_null()).to_numpy()
    is_known = (is_blank | (nodes >= 0)).all(axis=1)
    nodes = np.where(is_blank, ROW_MEAN, nodes).astype(np.int64)
    return EarlierPlan(name, rows.height, nodes[is_known])


def kind_difference(made: dict[str, Any], settings: Settings) -> str | None:
    """Say how a plan with the settings `made` has another kind of move, or return None."""
    if made.get("operation") != settings.operation:
        return f"with {option('operation', made.get('operation'))}"
    if is_two_way(made) != settings.both_directions:
        return f"{'with' if is_two_way(made) else 'without'} {option('both_directions', True)}"
    return None


def _kind(earlier: PlanInput, settings: Settings) -> dict[str, Any]:
    """Tell the kind from the rows, since a plan.csv may come without its summary."""
    operation = (
        pl.when(pl.col("old_target").is_null())
        .then(pl.lit("add"))
        .when(pl.col("new_target").is_null())
        .then(pl.lit("delete"))
        .otherwise(pl.lit("rewire"))
    )
    found = earlier.rows.select(operation).to_series()
    fits = found.is_empty() or settings.operation in found
    return {
        "operation": settings.operation if fits else found[0],
        "both_directions": earlier.both_directions,
    }
