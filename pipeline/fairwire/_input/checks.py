"""Input that reads without a fault, but would all but surely give a wrong audit."""

from __future__ import annotations

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._graph import Graph, as_integers, node_numbers
from fairwire._input.nodes import NodeColumns, by_row_advice
from fairwire._runtime.errors import InputError, option
from fairwire._tables import WHOLE_DECIMAL, Table, as_text, whole_numbers

# Matched ids, as a fraction of the smaller of the two tables.
_POOR_MATCH = 0.5  # below it, a better column is looked for
_HARDLY_ANY = 0.1  # below it, a guessed column is refused
_COLUMNS_TRIED = 50  # each one is read whole
_IDS_TRIED = 1000  # enough to tell how a column writes its numbers
_LEAST_COUNTED = 20  # rows; a few sources in a row are no evidence


def check_decimals(name: str, graph: Graph, ids: pl.Series) -> None:
    """Refuse ids that differ from the graph's, or from each other, only as `1.0` does from `1`."""
    if ids.dtype != pl.String:
        return
    decimals = ids.filter(ids.str.ends_with("0") & ids.str.contains(".", literal=True))
    decimals = decimals.filter(decimals.str.contains(WHOLE_DECIMAL))
    whole = decimals.str.replace(WHOLE_DECIMAL, "$1")
    if len(twins := np.flatnonzero(node_numbers(graph, whole) >= 0)):
        raise _twins(name, decimals[int(twins[0])], whole[int(twins[0])])


def _twins(name: str, decimal: str, whole: str) -> InputError:
    return InputError(
        f'the ids "{decimal}" and "{whole}" both occur, as they do once a column has passed '
        "through floating point.",
        where=name,
        advice=f"If they are one node, give {option('decimal_ids', 'merge')}; if they are two, "
        f"give {option('decimal_ids', 'keep')}.",
    )


def check_decimals_across(table: Table, graph: Graph, unlinked: pl.Series) -> None:
    """Likewise, for the ids of a node table that no edge has."""
    unlinked = unlinked.cast(pl.String)
    check_decimals(table.name, graph, unlinked)
    if len(twins := np.flatnonzero(node_numbers(graph, unlinked + ".0") >= 0)):
        raise _twins(table.name, f"{unlinked[int(twins[0])]}.0", unlinked[int(twins[0])])


def check_numbered(table: Table, graph: Graph) -> None:
    """Refuse labels by position for nodes whose numbers are written as floats."""
    top = graph.ids.head(_IDS_TRIED)
    if as_integers(top) is None and as_integers(whole_numbers(top)) is not None:
        raise InputError(
            f"its rows label the nodes by their numbers, but the edges have {_examples(top)}.",
            where=table.name,
            advice=_merge_advice(),
        )


def _merge_advice() -> str:
    return (
        f"To read whole numbers that are written as floats, give {option('decimal_ids', 'merge')}."
    )


def check_row_numbers(table: Table, advice: str) -> None:
    """Refuse a table without a header that numbers its rows before two columns of ids."""
    if table.has_header or len(table.filled_columns()) < 3:
        return
    counter = as_integers(table.first_cells(0))
    if counter is None or len(counter) < _LEAST_COUNTED:
        return
    if counter[0] > 1 or (np.diff(counter) != 1).any():
        return
    second, third = (set(table.first_cells(at)) for at in (1, 2))
    if len(second & third) > _LEAST_COUNTED / 4:
        raise InputError(
            "its first column counts the rows, as pandas and R write it, and may not be the "
            "source.",
            where=table.name,
            advice=advice,
        )


def check_offset(table: Table, graph: Graph, ids: pl.Series) -> None:
    """Refuse a node table that counts from 0 where the graph counts from 1, or the other way."""
    theirs, ours = as_integers(ids), as_integers(graph.ids)
    if theirs is None or ours is None or {theirs.min(), ours[0]} != {0, 1}:
        return
    if theirs.max() - ours[-1] == theirs.min() - ours[0] and len(theirs) == np.ptp(theirs) + 1:
        raise InputError(
            f"The ids in {table.name} run from {theirs.min()} to {theirs.max()}, but the "
            f"graph's from {ours[0]} to {ours[-1]}.",
            advice="If they are the same nodes, count both from one number. If they are not, "
            f"confirm the id column with {option('node_col')}.",
        )


def check_match(
    graph: Graph,
    table: Table,
    columns: NodeColumns,
    ids: pl.Series,
    numbers: NDArray[np.int32],
    *,
    chosen: bool,
) -> str | None:
    """Refuse a node table that hardly matches the edges; return a note if it matches poorly.

    If the user has `chosen` the column, it takes a far better one, or no match at all, to refuse.
    """
    matched = _distinct(numbers)
    possible = min(graph.nodes, len(ids))
    if matched >= _POOR_MATCH * possible:
        return None
    others = [at for at in table.filled_columns() if at not in (columns.node, *columns.groups)]
    best, column = max(
        ((_matches(graph, table, at), at) for at in others[:_COLUMNS_TRIED]), default=(0, 0)
    )
    if matched:
        count = f"Only {matched:,} of the {len(ids):,} ids in {table.name} are ends of edges"
    else:
        count = f"No id in {table.name} is an end of any edge"
    problem = (
        f"{count}: it has {_examples(ids.filter(numbers < 0))}, while the edges have "
        f"{_examples(graph.ids)}."
    )
    times_better = 4 if chosen else 2
    if best >= max(_POOR_MATCH * possible, times_better * matched):
        name = table.columns[column]
        better = option("node_col", name, flag=f'--node-col "{name}"')
        raise InputError(problem, advice=f'Column "{name}" matches {best:,}: give {better}.')
    as_floats = _match_once_merged(graph, ids.filter(numbers < 0))
    if not matched or (matched < _HARDLY_ANY * possible and not chosen):
        advice = (
            f"Choose the id column with {option('node_col')}, and write ids the same way in both "
            f"tables. {by_row_advice()}"
        )
        raise InputError(problem, advice=_merge_advice() if as_floats else advice)
    return f"{problem} {_merge_advice()}" if as_floats else f"{problem} Check {option('node_col')}."


def _match_once_merged(graph: Graph, unlinked: pl.Series) -> bool:
    theirs = whole_numbers(unlinked.head(_IDS_TRIED).cast(pl.String))
    return theirs.is_in(whole_numbers(graph.ids).implode()).any()


def _matches(graph: Graph, table: Table, column: int) -> int:
    try:
        return _distinct(node_numbers(graph, as_text(table, table.read([column]).columns[0])))
    except InputError:  # of a type that no id has
        return 0


def _distinct(numbers: NDArray[np.int32]) -> int:
    seen = np.zeros(numbers.max(initial=0) + 2, bool)
    seen[numbers] = True
    return int(np.count_nonzero(seen[:-1]))


def _examples(ids: pl.Series) -> str:
    return ", ".join(f'"{str(one)[:80]}"' for one in ids.head(3))
