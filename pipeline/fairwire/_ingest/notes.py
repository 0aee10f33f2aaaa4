"""Sentences about input that is legal but probably not what the user meant."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterator

import polars as pl

from fairwire._graph import Graph, grouping, node_numbers
from fairwire._ids import as_integers
from fairwire._ingest.names import plain
from fairwire._ingest.report import TableReport


def unused_columns(edges: TableReport) -> Iterator[str]:
    """Point out a column that might hold weights."""
    unused = [name for name in edges.unused_columns if name]
    if unused and "weight" not in edges.columns:
        called_weight = (name for name in unused if plain(name).startswith("weight"))
        likeliest = next(called_weight, unused[-1] if edges.header else unused[0])
        listing = ", ".join(f'"{name}"' if edges.header else name for name in unused)
        yield (
            f"{edges.name} was read as unweighted, without column{'s' * (len(unused) > 1)} "
            f"{listing}. To use weights, give their column, as in --weight-col {likeliest}."
        )


def doubtful_ids(graph: Graph) -> Iterator[str]:
    """Point out stray text among numbers, and ids that look the same but are not."""
    if as_integers(graph.ids) is not None:
        return
    text = graph.ids.filter(~graph.ids.str.contains("^-?[0-9]+$"))
    if 0 < len(text) <= graph.nodes / 2:
        yield (
            f'Most ids are whole numbers, but not {len(text):,} of them, such as "{text[0]}". '
            "Ids are text, so each spelling is a node of its own."
        )
    accented = text.filter(text.str.len_bytes() > text.str.len_chars())
    normal = accented.str.normalize("NFKC")
    twins = normal.filter(normal != accented)
    if len(twins := twins.filter(pl.Series(node_numbers(graph, twins) >= 0))):
        yield (
            f'The id "{twins[0]}" is spelt with different Unicode characters in different places, '
            "and each spelling is a node of its own. Normalise the ids if they are one node."
        )


def doubtful_labels(graph: Graph) -> Iterator[str]:
    """Point out the first two labels that differ only in case or Unicode form."""
    seen: dict[str, str] = {}
    for label in grouping(graph).labels:
        twin = seen.setdefault(unicodedata.normalize("NFKC", label).casefold(), label)
        if twin != label:
            yield f'"{twin}" and "{label}" are two groups. Spell them alike if they are one.'
            return
