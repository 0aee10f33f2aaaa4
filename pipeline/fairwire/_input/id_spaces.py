"""Neo4j's ID spaces. In them User 1 and Page 1 are two nodes, but here an id is one node."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import polars as pl

from fairwire._input.numbering import Ends
from fairwire._runtime.errors import InputError
from fairwire._tables import Table, id_space

# The ids at the ends of edges, by ID space. Empty if the header has none.
IdSpaces = dict[str, pl.Series]


def of_edges(
    table: Table, columns: tuple[int, int], ids: pl.Series, batches: Iterable[Ends]
) -> IdSpaces:
    """Refuse an id that is in two spaces. `batches` has the node numbers in the two columns."""
    source, target = (id_space(table.columns[at]) for at in columns)
    if source is None or target is None:
        return {}
    if source == target:
        return {source: ids} if source else {}
    is_source, is_target = np.zeros((2, len(ids)), np.bool_)
    for sources, targets in batches:
        is_source[sources] = True
        is_target[targets] = True
    if len(shared := ids.filter(is_source & is_target)):
        raise _in_both(table, shared[0], source, target)
    return {source: ids.filter(is_source), target: ids.filter(is_target)}


def check_nodes(spaces: IdSpaces, table: Table, column: int | None, ids: pl.Series) -> str | None:
    """Refuse a node table that would label another space's nodes; return a note if it might."""
    own = None if column is None else id_space(table.columns[column])
    if not (own and spaces):
        return None
    if own not in spaces:
        return (
            f'The ids in {table.name} are in the ID space "{own}", which the edges do not use. '
            "They were matched all the same, so check that it is the right table."
        )
    for space, ends in spaces.items():
        if space != own and len(shared := ends.filter(ends.is_in(ids.cast(pl.String).implode()))):
            raise _in_both(table, shared[0], own, space)
    return None


def _in_both(table: Table, id_: str, *spaces: str) -> InputError:
    first, second = (space or "global" for space in spaces)
    return InputError(
        f'the id "{id_}" is in two of Neo4j\'s ID spaces, "{first}" and "{second}", whose nodes '
        "would be merged.",
        where=table.name,
        advice=f'Give each node an id of its own in every table, such as "{first}-{id_}" and '
        f'"{second}-{id_}". If they are one node, remove the ID spaces from the header.',
    )
