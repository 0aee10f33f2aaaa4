"""Options that mean the same in several verbs."""

from dataclasses import replace
from typing import Literal, get_args

from fairwire._runtime.options import (
    LABEL,
    NODES,
    PAIRS,
    Kind,
    Option,
    choice,
    fraction,
    path,
    several,
    text,
    whole,
)

Operation = Literal["rewire", "add", "delete"]
OPERATIONS: tuple[str, ...] = get_args(Operation)


class _Unchosen(float):
    """A default that can be told from the same number given by a caller."""


DEFAULT_RESTART: float = _Unchosen(0.15)

RESTART = Option(
    "restart",
    fraction(0.15, "P"),
    "The probability that the walk restarts at each step: 1 minus the damping factor.",
    DEFAULT_RESTART,
    takes_none=True,
)
DAMPING = Option("damping", fraction(0.85, "D"), "Instead of `restart`, 1 minus it, such as 0.85.")
WALK = RESTART, DAMPING

MAX_MEMORY = Option(
    "max_memory",
    Kind('a size such as "4GB"', "SIZE", (str,), in_python=(int,)),
    "The most private memory for any one process, such as 4GB. A larger graph is worked on in "
    "partitions.",
    unset="what is free",
)
WORKERS = Option(
    "workers",
    whole(0),
    "Ray actors, for work that uses them; 0 runs without Ray. No result depends on it.",
    unset="one per free CPU",
)
ADDRESS = Option(
    "address", text("RAY_ADDRESS"), "A running Ray cluster for those actors.", unset="a private one"
)
RESOURCES = MAX_MEMORY, WORKERS, ADDRESS

OUT_FOLDER = Option("out", path("DIR"), "The folder or URI for the results.", required=True)
OUT_STORE = Option("out", path("STORE"), "The store to write: a folder or a URI.", required=True)
OUT_GRAPH = Option(
    "out",
    path("STORE_OR_EDGE_FILE"),
    "The graph to write: an edge file if it ends like one (.csv, .parquet), or else a store.",
)

GROUP = Option("group", several(LABEL), "The group to raise.", required=True)
UNTIL = Option(
    "until",
    Kind(
        'a number strictly between 0 and 1, such as 0.4, or "parity"',
        "parity|SHARE",
        (str, int, float),
        accepts=lambda value: value == "parity" if isinstance(value, str) else 0 < value < 1,
    ),
    "Stop on reaching this share. Parity is the group's share of the nodes.",
)
BUDGET = Option("budget", whole(0), "The most moves; with `sources`, rounds.")
OPERATION = Option("operation", choice(*OPERATIONS), "What a move does to an edge.", "rewire")
SOURCE = Option(
    "source", replace(LABEL, metavar="NODE"), "Raise the share in this node's personalised view."
)
SOURCES = Option(
    "sources",
    replace(NODES, metavar="FILE|P%"),
    "Do so for the listed nodes, or for a sample such as 10%.",
)
SEED = Option("seed", whole(0), "Decides all that is random.", 0, takes_none=True)
TOP_K = Option("top_k", whole(1), "The size of the top of the ranking.", 100)
LOCKED_SOURCES = Option("locked_sources", NODES, "Nodes whose edges must stay as they are.")
LOCKED_EDGES = Option("locked_edges", PAIRS, "Edges that must stay as they are: source, target.")
