"""The peak memory of each kind of work, in bytes. All figures are rounded up from measurements."""

from __future__ import annotations

from typing import NamedTuple, Protocol


class GraphSize(Protocol):
    """A graph, or the size of one that is yet to be made."""

    @property
    def nodes(self) -> int: ...

    @property
    def edges(self) -> int: ...

    @property
    def weighted(self) -> bool: ...


class Size(NamedTuple):
    """The size of a graph that is yet to be made."""

    nodes: int
    edges: int = 0
    weighted: bool = False


class Cost(NamedTuple):
    """The bytes for each node, edge, and so on. `group` is for each node and group."""

    node: float = 0
    edge: float = 0
    weighted_edge: float = 0
    group: float = 0
    move: float = 0
    fixed: float = 0

    def of(self, graph: GraphSize, *, groups: int = 0, moves: int = 0) -> float:
        """Return the bytes for a graph."""
        per_edge = self.weighted_edge if graph.weighted else self.edge
        per_node = self.node + self.group * groups
        return per_edge * graph.edges + per_node * graph.nodes + self.move * moves + self.fixed


class Need(NamedTuple):
    """What one piece of work takes in this process, beside the graph itself.

    Attributes:
        what: The work, as in "The audit".
        whole: Its bytes if this process holds all edges.
        partitioned: Its bytes otherwise, or None if it cannot do without them.
        advice: For such work, what to do instead.
    """

    what: str
    whole: float
    partitioned: float | None = None
    advice: str | None = None


class Work(NamedTuple):
    """The costs of work that can be done on the whole graph, or in partitions."""

    whole: Cost
    partitioned: Cost

    def need(self, what: str, graph: GraphSize, *, groups: int = 0, moves: int = 0) -> Need:
        """Return both costs for a graph."""
        whole, partitioned = (cost.of(graph, groups=groups, moves=moves) for cost in self)
        return Need(what, whole, partitioned)


_SHARD = 60_000_000  # a weighted shard as it is read, changed and written

# The arrays of a Graph: an offset for each node, and a target and a weight for each edge.
EDGES = Cost(node=8, edge=4, weighted_edge=12)
# What the verbs go on to need once a store's nodes are open, at the least.
AFTER_OPENING = Cost(node=220, fixed=_SHARD)

NODE_TABLE = Cost(node=60)
# With integer ids. Text ids take more, which shows as memory in use.
INGEST = Work(Cost(node=100, edge=36, weighted_edge=68), Cost(node=100))
GENERATE = Work(Cost(node=60, edge=36, weighted_edge=64), Cost(node=90, fixed=150_000_000))
GENERATE_DENSE = Cost(edge=40)  # on top, for each pair of nodes that could be an edge

AUDIT = Work(Cost(node=170, edge=8, weighted_edge=32, group=8), Cost(node=130, group=8))
AUDIT_VIEWS = Cost(node=80, group=8)  # once PageRank is solved
DRIFT = Cost(node=100)

PLAN = Work(
    Cost(node=170, edge=13, weighted_edge=39, group=130), Cost(node=170, group=10, move=350)
)
# In partitions, on top: for a weighted graph, and for moves that change the weight of a row.
PLAN_WEIGHTS = Cost(node=10)
PLAN_RESCALING = Cost(node=30)

# Whole, splicing holds two more copies of the edges.
APPLY = Work(
    Cost(node=36, edge=8, weighted_edge=24, move=160), Cost(node=20, move=160, fixed=_SHARD)
)
DRY_RUN = Work(Cost(node=170, edge=13, weighted_edge=39, group=60), Cost(node=150, group=10))
RERANK = Work(Cost(node=210, edge=8, weighted_edge=32), Cost(node=230))
REWEIGHT = Cost(node=200, edge=100, weighted_edge=100)

# Scratch disk, not memory: a store at most, and edges as they were read and in the shuffle.
STORE_ON_DISK = Cost(node=12, edge=12, weighted_edge=12)
INGEST_ON_DISK = Cost(edge=16, weighted_edge=32)
