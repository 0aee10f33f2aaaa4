"""The nodes that cells mean, in a plan.csv that a spreadsheet may have rewritten."""

from __future__ import annotations

import numpy as np
import polars as pl

from fairwire._graph import Graph, node_numbers
from fairwire._tables import PADDING

# A spreadsheet writes a number with no leading zero, and keeps 15 digits of it.
_SAVED_NUMBER = r"^-?(0|[1-9][0-9]{0,14}0*)(\.[0-9]+)?(E[+-][0-9]+)?$"
_EXACT_BELOW = 1e15
_RELATIVE_ROUNDING = 1e-14


def read_cells(graph: Graph, cells: pl.Series) -> tuple[dict[str, str], dict[str, str]]:
    """Return the id that each guarded cell stands for, and another that a doubtful cell might."""
    cells = cells.drop_nulls().unique()
    ids = cells.str.strip_prefix("'")
    if cells.is_empty():
        return {}, {}
    # The apostrophe may be the id's own, if the spreadsheet has dropped the one that guarded it.
    is_guarded = (cells != ids).to_numpy()
    own = is_guarded.copy()
    own[is_guarded] = node_numbers(graph, cells.filter(is_guarded)) >= 0
    known = node_numbers(graph, ids) >= 0
    stripped = is_guarded & (known | ~own)
    meant = dict(zip(cells.filter(stripped), ids.filter(stripped), strict=True))
    ambiguous = {cell: cell for cell in cells.filter(own & known)}
    unguarded = cells.filter(~is_guarded & known)
    return meant, ambiguous | _same_as_text(graph, unguarded) | _same_as_number(graph, unguarded)


def _same_as_text(graph: Graph, cells: pl.Series) -> dict[str, str]:
    saved = graph.ids.str.strip_chars(PADDING)
    for word in cells.filter(cells.is_in(["TRUE", "FALSE"])):
        saved = saved.str.replace(f"(?i)^{word}$", word)
    changed = (saved != graph.ids) & saved.is_in(cells.implode())
    return dict(zip(saved.filter(changed), graph.ids.filter(changed), strict=True))


def _same_as_number(graph: Graph, cells: pl.Series) -> dict[str, str]:
    cells = cells.filter(cells.str.contains(_SAVED_NUMBER))
    if not len(cells):
        return {}
    numbers = pl.DataFrame({"id": graph.ids, "value": graph.ids.cast(pl.Float64, strict=False)})
    numbers = numbers.drop_nulls().drop_nans().sort("value")
    values = numbers["value"].to_numpy()
    wanted = cells.cast(pl.Float64).to_numpy()
    slack = np.where(abs(wanted) < _EXACT_BELOW, 0, np.nan_to_num(abs(wanted)) * _RELATIVE_ROUNDING)
    first = np.searchsorted(values, wanted - slack, "left")
    has_several = np.searchsorted(values, wanted + slack, "right") - first > 1
    return {
        cell: next(id_ for id_ in numbers["id"].slice(at, 2) if id_ != cell)
        for cell, at in zip(cells.filter(has_several), first[has_several].tolist(), strict=True)
    }
