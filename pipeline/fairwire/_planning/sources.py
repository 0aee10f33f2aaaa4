"""The source nodes of a personalised plan."""

from __future__ import annotations

import os
import re
from typing import Any

import numpy as np
import polars as pl

from fairwire._graph import Graph, node_numbers
from fairwire._input import read_nodes
from fairwire._options.methods import REFERENCE_METHOD
from fairwire._planning.settings import Settings
from fairwire._runtime.errors import InputError, option
from fairwire_kernels.jit import Array

_EXAMPLES = 3


def check_one_kind(source: Any, sources: Any) -> None:
    """Refuse one source together with many."""
    if source is not None and sources is not None:
        raise InputError(
            f"Give {option('source')} for one node or {option('sources')} for many, not both."
        )


def check_sources(source: Any, sources: Any, settings: Settings) -> None:
    """Refuse sources that do not go with the other options, before the graph is read."""
    check_one_kind(source, sources)
    if (source is not None or sources is not None) and not settings.described.takes_sources:
        given = option("source" if sources is None else "sources")
        raise InputError(
            f"{option('method', settings.method)} plans for the global PageRank only.",
            advice=f"Leave out {given}, or use {option('method', REFERENCE_METHOD)}.",
        )
    if sources is None:
        return
    _fraction(sources)
    if len(settings.groups) > 1:
        advice = f"Give a single {option('group')}."
        raise InputError(f"{option('sources')} plans for one group.", advice=advice)
    if settings.resample_every not in (None, 1):
        raise InputError(
            f"With {option('sources')}, each round draws one batch of forests.",
            advice=f"Leave out {option('resample_every')}.",
        )


def find_source(graph: Graph, source: str | int) -> int:
    """Return the number of the node with this id."""
    node = int(node_numbers(graph, pl.Series([str(source)]))[0])
    if node < 0:
        examples = ", ".join(f'"{id_}"' for id_ in graph.ids.head(_EXAMPLES))
        raise InputError(
            f'{option("source")} "{source}" is not a node of the graph.',
            advice=f"Give an id as the graph's files write it, such as {examples}.",
        )
    return node


def find_sources(graph: Graph, sources: Any, seed: int) -> Array:
    """Return the numbers of the listed nodes, or of a seeded sample such as "10%", ascending."""
    if (fraction := _fraction(sources)) is not None:
        count = max(round(fraction * graph.nodes), 1)
        return np.sort(np.random.default_rng(seed).choice(graph.nodes, count, replace=False))
    nodes = np.unique(read_nodes(graph, sources, option("sources"))).astype(np.int64)
    if not len(nodes):
        raise InputError(
            f"{option('sources')} lists no node.",
            advice="Give one id on each line, or a sample as 10%.",
        )
    return nodes


def _fraction(sources: Any) -> float | None:
    if not isinstance(sources, str) or not sources.endswith("%") or os.path.exists(sources):
        return None
    number = re.fullmatch(r"\s*(\d*\.?\d+)\s*%", sources)
    if not number or not 0 < float(number[1]) <= 100:
        raise InputError(
            f'{option("sources")} is "{sources}".', advice="Give a sample above 0% and up to 100%."
        )
    return float(number[1]) / 100
