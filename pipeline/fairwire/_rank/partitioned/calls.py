"""What runs where the edges are. `parts` are positions in the list of spans."""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from itertools import chain
from operator import iadd
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fairwire._rank.partitioned.changes import Changes
from fairwire._rank.partitioned.holding import HeldRange, Source, holding
from fairwire_kernels.jit import Array
from fairwire_kernels.linear import products
from fairwire_kernels.structures.transpose import count_ends

T = TypeVar("T")


class RowFacts(NamedTuple):
    """What the driver keeps of each row. The weights are empty if the edges have none."""

    out_degree: Array
    out_weight: Array
    weight_scale: Array


def make_room(parts: list[int], source: Source) -> None:
    """Refuse now if memory or disk is short, or the store out of reach."""
    holding(source).make_room(parts)


def load(parts: list[int], source: Source) -> tuple[Array, list[RowFacts]]:
    """Read the ranges. Return how many of their edges reach each node, and their rows' facts."""

    def count(ranges: list[HeldRange]) -> Array:
        in_degree = np.zeros(source.nodes, np.int32)
        for held in ranges:
            count_ends(held.stored(), 0, held.span.nodes, in_degree)
        return in_degree

    def facts(held: HeldRange) -> RowFacts:
        return RowFacts(held.stored().count, held.out_weight, held.weight_scale)

    return reduce(iadd, holding(source).on_threads(count, parts)), _for_each(facts, parts, source)


def scatter(
    parts: list[int], source: Source, number: Array, x: Array, unit: float, fine: bool
) -> Array:
    """Return what these ranges' edges carry to each node, in whole units."""

    def add_up(ranges: list[HeldRange]) -> Array:
        sums = np.zeros(source.nodes, np.int64)
        for held in ranges:
            products.scatter(held.tiles(number), held.span.of(number), x, unit, fine, sums)
        return sums

    return reduce(iadd, holding(source).on_threads(add_up, parts))


def gather(parts: list[int], source: Source, number: Array, x: Array) -> Array:
    """Return Σ weight · x[target] for these ranges' rows in turn, as precisely as `x` is given."""

    def row_sums(held: HeldRange) -> Array:
        sums = np.zeros(held.span.nodes)
        products.gather(held.tiles(number), x, sums)
        return sums.astype(x.dtype, copy=False)

    return np.concatenate(_for_each(row_sums, parts, source))


def prepare(parts: list[int], source: Source, number: Array) -> None:
    """Do now what the first product would have to."""
    _for_each(lambda held: held.tiles(number), parts, source)


def scan(
    parts: list[int],
    source: Source,
    number: Array,
    changes: Changes,
    function: Callable[..., T],
    arguments: tuple[Any, ...],
) -> list[T]:
    """See `Links.scan`."""

    def visit(held: HeldRange) -> T:
        rows = held.rows(number, changes)
        return function(rows, held.span.of(number).copy(), *arguments)

    return _for_each(visit, parts, source)


def _for_each(function: Callable[[HeldRange], T], parts: list[int], source: Source) -> list[T]:
    by_thread = holding(source).on_threads(lambda ranges: list(map(function, ranges)), parts)
    return list(chain.from_iterable(by_thread))
