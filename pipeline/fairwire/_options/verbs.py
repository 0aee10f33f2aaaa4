"""The options of each verb, besides those for reading its graph."""

import datetime
import math
from dataclasses import replace

from fairwire._options import methods
from fairwire._options.shared import (
    ADDRESS,
    BUDGET,
    DAMPING,
    GROUP,
    LOCKED_EDGES,
    LOCKED_SOURCES,
    MAX_MEMORY,
    OPERATION,
    OUT_FOLDER,
    OUT_GRAPH,
    OUT_STORE,
    RESOURCES,
    RESTART,
    SEED,
    SOURCE,
    SOURCES,
    TOP_K,
    UNTIL,
    WALK,
    WORKERS,
)
from fairwire._runtime.options import (
    LABEL,
    NODES,
    PAIRS,
    SWITCH,
    Kind,
    Option,
    choice,
    fraction,
    number,
    path,
    several,
    whole,
)

_SHARE = fraction(0.4, "SHARE")
_BELOW_ONE = number("of at least 0 and below 1", lambda x: 0 <= x < 1, "SHARE")

READ_MEMORY = MAX_MEMORY.but(
    help="The most private memory to take. A store that does not fit keeps its edges there. Other "
    "input that does not fit is refused: ingest it first."
)
INGEST = (OUT_STORE, *RESOURCES)

GENERATE = (
    Option("size", whole(2, 2**31 - 1), "The number of nodes.", required=True),
    Option("edges", whole(1), "The directed edges; an undirected pair counts two.", required=True),
    OUT_STORE,
    SEED.but(help="The same seed gives the same graph."),
    Option(
        "minority",
        number("above 0 and at most 0.5", lambda x: 0 < x <= 0.5, "SHARE"),
        "The minority's share of the nodes.",
        0.3,
    ),
    Option(
        "homophily",
        _BELOW_ONE,
        "The share of edges that keep to their source's group on purpose. The rest follow "
        "popularity alone.",
        0.6,
    ),
    Option("sinks", _BELOW_ONE, "The share of nodes with no out-edge.", 0.0),
    Option("undirected", SWITCH, "Give every edge its reverse.", False),
    Option("weighted", SWITCH, "Give the edges small whole weights.", False),
    MAX_MEMORY.but(help="The most private memory to take. A larger graph is streamed to `out`."),
)

# A job's [audit] takes these.
AUDIT_SETTINGS = (
    Option(
        "group",
        several(LABEL),
        "A group to look at closely, with its personalised view.",
        unset="all, with views if there are at most 8",
    ),
    Option("target", _SHARE, "The fair share of each named group.", unset="its share of the nodes"),
    *WALK,
)
AUDIT = (
    *AUDIT_SETTINGS,
    OUT_FOLDER.but(
        help="Also write audit.json, nodes.parquet and report.html here.", required=False
    ),
    *RESOURCES,
)

CONSTRAINTS = (
    Option("max_per_source", whole(1), "The most moves that start at one node."),
    Option("max_per_target", whole(1), "The most new links that end at one node."),
    LOCKED_EDGES,
    LOCKED_SOURCES,
    Option("blocked_targets", NODES, "Nodes that must get no new link."),
    Option("candidates", PAIRS, "The only pairs that may be linked: source, target[, relevance]."),
    Option("min_relevance", number("", math.isfinite), "Leave out candidates of lower relevance."),
    Option(
        "within_hops",
        Kind(
            "2, for friends of friends. For any other neighbourhood, list its pairs as candidates",
            "2",
            (int,),
            accepts=lambda hops: hops == 2,
        ),
        "Link only to friends of friends in the original graph.",
    ),
)

MAX_LIFT = Option(
    "max_lift",
    number("above 1, such as 2 to let a node's PageRank double, or inf", lambda x: x > 1, "L"),
    "batch: no node ends with over L times its PageRank; inf for no bound.",
    unset="2",
)
MAX_LOSS = Option(
    "max_loss",
    number("above 0, such as 0.5 to let a node's PageRank halve, or 1", lambda x: 0 < x <= 1, "F"),
    "batch: no node loses over the part F of its PageRank; 1 for no bound.",
    unset="0.5",
)
_FORESTS = Option(
    "forests",
    whole(1),
    "fast: forests per batch.",
    unset="a few, smoothed until they are as accurate as 1000; unrefined, 1000",
)
# A job's [rewire] takes these.
REWIRE_SETTINGS = (
    GROUP,
    BUDGET,
    UNTIL,
    Option(
        "method",
        choice(*methods.method_names()),
        f"{methods.overview()} An option that only batch takes selects it.",
        methods.DEFAULT_METHOD,
    ),
    MAX_LIFT,
    MAX_LOSS,
    Option("both_directions", SWITCH, "batch: keep a symmetric graph symmetric.", False),
    Option(
        "keep",
        replace(path("PLAN"), in_python=(object,)),
        "batch: start from those moves of an earlier plan that still fit and gain.",
    ),
    OPERATION,
    SOURCE,
    SOURCES,
    *WALK,
    Option("tolerance", fraction(0.001), "exact: by how much, relatively, a move may miss.", 1e-3),
    _FORESTS,
    Option("epsilon", fraction(0.05), "fast: instead of `forests`, the error of an estimate."),
    Option("delta", fraction(0.01), "fast: the chance that `epsilon` is exceeded."),
    Option(
        "resample_every",
        whole(1),
        "fast: moves per batch.",
        unset="nodes / 1,000, or with `forests`, nodes × forests / 1,000,000",
    ),
    Option(
        "refine",
        SWITCH,
        "fast: smooth the estimates and score a shortlist with τ. The paper's Fast does not.",
        True,
        flag="--refine/--no-refine",
    ),
    SEED,
    TOP_K,
)
REWIRE = (
    *REWIRE_SETTINGS,
    OUT_FOLDER.but(help="The folder or URI for the plan, and for checkpoints on the way."),
    Option("resume", SWITCH, "Go on from the checkpoint in `out`, if there is one.", False),
    *RESOURCES,
)

_AS_PLANNED = "the plan's"
APPLY = (
    OUT_GRAPH,
    Option("reverse", SWITCH, "Undo the moves, from the last to the first.", False),
    Option("dry_run", SWITCH, "Write nothing; solve for what the moves gain.", False),
    Option("skip_misfits", SWITCH, "Leave out the moves that no longer fit.", False),
    GROUP.but(help="Dry run: a group to measure.", unset=_AS_PLANNED, required=False),
    SOURCE.but(help="Dry run: measure this node's personalised view.", unset=_AS_PLANNED),
    SOURCES.but(help="Dry run: measure the views of these nodes.", unset=_AS_PLANNED),
    RESTART.but(help="Dry run: the restart probability.", default=None, unset=_AS_PLANNED),
    DAMPING,
    TOP_K.but(help="Dry run: the size of the top.", default=None, unset=_AS_PLANNED),
    *RESOURCES,
)

RERANK = (
    GROUP.but(help="The group whose share is set. projection and fairrari take several."),
    Option(
        "target",
        several(_SHARE),
        "One share for every named group, or one for each.",
        unset="its share of the nodes",
    ),
    Option(
        "method",
        choice(
            "projection", "fairrari", "local-neighbourhood", "local-uniform", "local-proportional"
        ),
        "projection moves the scores least, but may set some to zero; fairrari lets them follow "
        "the links; with a local method every node gives the group its share.",
        "fairrari",
    ),
    OUT_FOLDER.but(help="The folder or URI for scores.parquet, summary.json and report.html."),
    *WALK,
    *RESOURCES,
)

REWEIGHT = (
    GROUP,
    UNTIL.but(default="parity"),
    Option(
        "max_change",
        fraction(0.5),
        "No edge's weight changes by more than the part F of itself.",
        0.5,
    ),
    LOCKED_SOURCES,
    LOCKED_EDGES,
    OUT_GRAPH.but(required=True),
    *WALK,
    MAX_MEMORY.but(help="Refuse a graph that needs more private memory than this."),
)

_ON_REQUEST = [name for name, one in methods.presets().items() if not one.compared_by_default]
COMPARE = (
    GROUP,
    BUDGET.but(kind=whole(1), required=True),
    OUT_FOLDER,
    Option(
        "methods",
        several(choice(*methods.presets())),
        f"A method to run. {methods.REFERENCE_METHOD} always runs. fast-paper is fast with fresh "
        "forests for every move, unrefined.",
        unset=f"all but {', '.join(_ON_REQUEST)}",
        flag="--method",
    ),
    Option("seeds", whole(1), "Runs of each random method.", 3),
    SEED.but(help="The first seed; it also samples `sources`.", takes_none=False),
    OPERATION,
    SOURCE,
    SOURCES,
    *WALK,
    _FORESTS.but(default=methods.DEFAULT_FORESTS),
    MAX_LIFT,
    MAX_LOSS,
    WORKERS.but(help="Ray actors, each with one run at a time; 0 runs without Ray."),
    ADDRESS,
)

# `nightly` and `submit` share these.
NIGHT = (
    Option(
        "date",
        Kind(
            'a date, or text such as "2026-01-31"',
            "YYYY-MM-DD",
            (str,),
            in_python=(datetime.date, int),
        ),
        "The date to audit, or yesterday, in the job's timezone.",
        unset="today",
    ),
    Option("base", path("DIR"), "Where relative paths start.", unset="the job file's folder"),
    Option("accept", SWITCH, "Audit a snapshot even if it looks broken.", False),
    Option("resume", SWITCH, "Go on with a plan that was cut short.", False),
)
NIGHTLY = (*NIGHT, *RESOURCES)
SUBMIT = (
    *NIGHT,
    MAX_MEMORY,
    WORKERS.but(help="The job's Ray actors; 0 runs it on the head alone."),
)
