"""The memory that a plan takes."""

from __future__ import annotations

from fairwire._graph import Graph
from fairwire._options.methods import METHODS
from fairwire._planning.settings import Settings, option_choices
from fairwire._runtime import costs
from fairwire._runtime.costs import Need
from fairwire._runtime.errors import option

_NODES_PER_MOVE = 10  # a guess: on generated graphs, parity took a move for every 16 nodes


def plan_need(graph: Graph, settings: Settings, *, within_hops: int | None = None) -> Need:
    """Return what a plan takes, beside the graph itself."""
    what = f"Planning with {option('method', settings.method)}"
    groups = len(settings.groups)
    whole = costs.PLAN.whole.of(graph, groups=groups) * settings.described.memory_factor
    if not settings.described.takes_partitions:
        able = [name for name, method in METHODS.items() if method.takes_partitions]
        advice = f"Plan with {option_choices('method', able)}, which works in partitions"
        return Need(what, whole, advice=advice)
    if within_hops:
        advice = f"List the allowed pairs with {option('candidates')} instead"
        return Need(option("within_hops"), whole, advice=advice)

    moves = graph.edges if settings.until is None else graph.nodes // _NODES_PER_MOVE
    if settings.budget is not None:
        moves = min(moves, settings.budget)
    directions = 2 if settings.both_directions else 1
    partitioned = costs.PLAN.partitioned.of(graph, groups=groups, moves=directions * moves)
    if graph.weighted:
        partitioned += costs.PLAN_WEIGHTS.of(graph)
    if settings.both_directions or settings.operation != "rewire":
        partitioned += costs.PLAN_RESCALING.of(graph)
    return Need(what, whole, partitioned)
