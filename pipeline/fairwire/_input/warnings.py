"""Sentences about input that is legal but probably not what the user meant."""

from __future__ import annotations

import math
import re
import shlex
import unicodedata
from collections.abc import Collection, Iterable, Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fairwire._graph import Graph, Integers, as_integers, grouping, node_numbers
from fairwire._input.edges import edge_types
from fairwire._runtime.errors import option
from fairwire._tables import (
    END_PAIRS,
    MISSING_SPELLINGS,
    THOUSANDS_POINT,
    WHOLE_FLOAT,
    Order,
    Table,
    end_order,
    hints_at_direction,
    is_two_way,
    normalise_name,
    whole_number,
    whole_numbers,
)

# Unix times from 1990 to 2100, in seconds and in their thousandths, millionths and billionths.
_EPOCHS = [(6.3e8 * unit, 4.1e9 * unit) for unit in (1, 1e3, 1e6, 1e9)]
_DATES = (19900101, 21001231)  # the same years, written as 20240131
_EDGES_TRIED = 50_000  # a sample keeps the search for reverse edges quick on any graph
_FLOATS_TRIED = 10_000  # ids; each is parsed in Python
_COLUMNS_LISTED = 10
_COLUMNS_TRIED = 3  # each one takes a read of the file's top


def unused_columns(table: Table, used: Collection[int | None], *, weighted: bool) -> Iterator[str]:
    """Point out a column that might hold weights, and one that only seems to."""
    unused = [at for at in table.filled_columns() if at not in used and table.columns[at]]
    if weighted or not unused:
        return
    names = {
        at: f'"{table.columns[at]}"' if table.has_header else table.columns[at] for at in unused
    }
    noun = "columns" if len(unused) > 1 else "column"
    listing = ", ".join(list(names.values())[:_COLUMNS_LISTED])
    if len(unused) > _COLUMNS_LISTED:
        listing += " and more"
    note = f"{table.name} was read as unweighted, without {noun} {listing}."
    named = [at for at in unused if normalise_name(table.columns[at]).startswith("weight")]
    likeliest_first = unused[::-1] if table.has_header else unused
    for at in (named or likeliest_first)[:_COLUMNS_TRIED]:
        if not _are_times(table.first_cells(at)):
            example = option("weight_col", table.columns[at])
            yield f"{note} To use weights, give their column, as in {example}."
            return
        note += (
            f" Column {names[at]} looks like timestamps, so do not give it as "
            f"{option('weight_col')}."
        )
    yield note


def doubtful_weights(table: Table, column: int | None) -> Iterator[str]:
    """Point out weights that look like timestamps, or whose points may separate thousands."""
    if column is None:
        return
    cells = table.first_cells(column)
    if _are_times(cells):
        yield (
            f'The weights in column "{table.columns[column]}" of {table.name} look like '
            f"timestamps. If they are, leave out {option('weight_col')}."
        )
    if cells.dtype == pl.String:
        pointed = cells.filter(cells.str.contains(THOUSANDS_POINT))
        small = cells.str.contains("^[0-9]{1,3}$").sum()
        has_semicolons = table.dialect is not None and table.dialect.delimiter == ";"
        if len(pointed) and len(pointed) + small == len(cells) and (small or has_semicolons):
            yield (
                f'Weights such as "{pointed[0]}" in {table.name} were read with a decimal point. '
                "If the point separates thousands, remove it."
            )


def guessed_ends(table: Table, first: int, second: int, advice: str | None = None) -> Iterator[str]:
    """Say that edges go from column `first` to `second`, unless the names make that plain."""
    source, target = table.columns[first], table.columns[second]
    if not table.has_header or (normalise_name(source), normalise_name(target)) in END_PAIRS:
        return
    reading = f'The edges in {table.name} were read from "{source}" to "{target}"'
    other_way = option("source_col", target, flag=f"--source-col {shlex.quote(target)}")
    advice = advice or (
        f"If they go the other way, give {other_way}; naming either column silences this."
    )
    order = end_order(source, target)
    if first > second:
        yield f"{reading}, as those names say. {advice}"
    elif order is Order.LIKELY_BACKWARD:
        yield f"{reading}, although the names suggest the reverse. {advice}"
    elif order is Order.UNKNOWN:
        yield f"{reading}, in the order of the columns. {advice}"


def unknown_types(table: Table) -> Iterator[str]:
    """Point out a column that seems meant to give each edge's direction, but was not understood."""
    is_gephis = {"Source", "Target", "Type"} <= set(table.columns)
    for at, kinds in edge_types(table):
        unknown = [kind for kind in kinds if is_two_way(kind) is None]
        if any(kinds) and (is_gephis or any(map(hints_at_direction, kinds))):
            yield (
                f'Column "{table.columns[at]}" of {table.name} has unknown values, such as '
                f'"{unknown[0][:80]}", so every edge was read as directed. Write Directed or '
                f"Undirected there, or decide for all edges with "
                f"{option('undirected', False, flag='--directed')} or {option('undirected', True)}."
            )


def _are_times(cells: pl.Series) -> bool:
    if cells.dtype.is_temporal():
        return True
    if cells.dtype == pl.String and cells.str.contains(r"^\d{4}-\d\d-\d\d").any():
        return True
    if not (cells.dtype == pl.String or cells.dtype.is_numeric()):
        return False
    numbers = cells.drop_nulls().cast(pl.Float64, strict=False).fill_null(0)
    return len(numbers) > 0 and any(numbers.is_between(*span).all() for span in [*_EPOCHS, _DATES])


def one_way_only(name: str, graph: Graph) -> Iterator[str]:
    """Point out that no edge has its reverse, as when undirected pairs are listed once."""
    slots = np.arange(0, graph.edges, math.ceil(graph.edges / _EDGES_TRIED))
    sources = np.searchsorted(graph.offsets, slots, "right") - 1
    targets = graph.targets[slots]
    proper = sources != targets
    if proper.sum() > 1 and not _has_edges(graph, targets[proper], sources[proper]).any():
        tried = "" if len(slots) == graph.edges else f", of {len(slots):,} tried,"
        yield (
            f"No edge in {name}{tried} has its reverse. If it lists each undirected pair once, "
            f"give {option('undirected', True)}; if it is directed, "
            f"{option('undirected', False, flag='--directed')} silences this."
        )


def _has_edges(graph: Graph, sources: Integers, targets: Integers) -> NDArray[np.bool_]:
    """Look each pair up, by a binary search in every source's row at once."""
    low = graph.offsets[sources]
    high = row_ends = graph.offsets[sources + 1]
    while (searching := low < high).any():
        middle = (low + high) // 2
        below = graph.targets.take(middle, mode="clip") < targets
        low = np.where(searching & below, middle + 1, low)
        high = np.where(searching & ~below, middle, high)
    return (low < row_ends) & (graph.targets.take(low, mode="clip") == targets)


def missing_values(graph: Graph) -> Iterator[str]:
    """Point out ids and labels that are some tool's spelling of a missing value."""
    spellings = pl.Series(MISSING_SPELLINGS)
    if len(ids := spellings.filter(node_numbers(graph, spellings) >= 0)):
        yield (
            f"Ids that may stand for a missing value were read as nodes: {_listed(ids)}. If they "
            "do, remove their rows, which join unrelated edges at one node."
        )
    found = {label for column in graph.labels for label in _among(column, spellings)}
    if labels := sorted(found):
        yield (
            f"Labels that may stand for a missing value were read as groups: {_listed(labels)}. "
            f"If they do, give {option('missing', labels)}."
        )


def _among(labels: pl.Series, sought: pl.Series) -> pl.Series:
    if labels.dtype == pl.List:
        labels = labels.explode(empty_as_null=False)
    return labels.filter(labels.is_in(sought.implode())).unique()


def _listed(values: Iterable[str]) -> str:
    return ", ".join(f'"{value}"' for value in values)


def _float_twins(graph: Graph, text: pl.Series) -> Iterator[str]:
    """Point out an id that is another one written as a float, as R writes 100000 as `1e+05`."""
    floats = text.filter(text.str.contains(WHOLE_FLOAT)).head(_FLOATS_TRIED)
    whole = whole_numbers(floats)
    is_twin = (whole != floats) & (
        whole.is_duplicated() | pl.Series(node_numbers(graph, whole) >= 0)
    )
    if len(twins := is_twin.arg_true()):
        yield (
            f'The id "{floats[twins[0]]}" is the number {whole[twins[0]]}, which is also written '
            f"another way. If they are one node, give {option('decimal_ids', 'merge')}; if they "
            f"are two, {option('decimal_ids', 'keep')} silences this."
        )


def doubtful_ids(graph: Graph, *, ask_about_floats: bool) -> Iterator[str]:
    """Point out stray text among numbers, and ids that look the same but are not."""
    if as_integers(graph.ids) is not None:
        return
    text = graph.ids.filter(~graph.ids.str.contains("^-?[0-9]+$"))
    if 0 < len(text) <= graph.nodes / 2:
        yield (
            f'Most ids are whole numbers, but not {len(text):,} of them, such as "{text[0]}". '
            "Ids are text, so each spelling is a node of its own."
        )
    exponents = text.filter(text.str.contains(r"^[1-9]([.,][0-9]+)?[eE]\+[0-9]{2}$"))
    written = exponents.str.extract("^([^eE]*)").str.count_matches("[0-9]")
    if len(rounded := exponents.filter(written <= exponents.str.tail(2).cast(pl.Int8))):
        yield (
            f'Ids such as "{rounded[0]}" look as if a spreadsheet had rounded them, which merges '
            "nodes. If so, export them again as text."
        )
    if ask_about_floats:
        yield from _float_twins(graph, text)
    accented = text.filter(text.str.len_bytes() > text.str.len_chars())
    normal = accented.str.normalize("NFKC")
    twins = normal.filter(normal != accented)
    if len(twins := twins.filter(pl.Series(node_numbers(graph, twins) >= 0))):
        yield (
            f'The id "{twins[0]}" is spelt with different Unicode characters in different places, '
            "and each spelling is a node of its own. Normalise the ids if they are one node."
        )
    elif graph.labels.width and (unlabelled := grouping(graph).unlabelled).any():
        folded = graph.ids.str.to_lowercase()
        has_labelled_twin = folded.is_in(folded.filter(~unlabelled).implode())
        strays = (has_labelled_twin & pl.Series(unlabelled)).arg_true()
        if len(strays):
            yield (
                f'The id "{graph.ids[strays[0]]}" has no label, but one that differs from it only '
                "in case has. Spell them alike if they are one node."
            )


def doubtful_labels(graph: Graph) -> Iterator[str]:
    """Point out the first two labels that differ only in case, Unicode form or notation."""
    seen: dict[str, str] = {}
    for label in grouping(graph).labels:
        twin = seen.setdefault(whole_number(unicodedata.normalize("NFKC", label).casefold()), label)
        if twin != label:
            yield f'"{twin}" and "{label}" are two groups. Spell them alike if they are one.'
            return


def unsplit_labels(graph: Graph) -> Iterator[str]:
    """Point out a label such as `a;b`, where groups were said to overlap and do not."""
    groups = grouping(graph)
    joined = next((label for label in groups.labels if re.search("[;|,]", label)), None)
    if joined and not groups.overlapping_nodes:
        yield (
            f'No node is in several groups, and "{joined[:80]}" was read as one label. Give a '
            'node a row for each of its labels, or a list such as ["a", "b"].'
        )
