"""The options that say how to read a graph. Each command with a GRAPH has them."""

from dataclasses import replace

from fairwire._runtime.options import COLUMN, LABEL, SWITCH, Option, choice, path, several, text

_DETECTED = "it is worked out"

READ = (
    Option(
        "nodes",
        replace(path("FILE"), in_python=(object,)),
        "The node table, which gives each node its group.",
        unset="the node attributes that came with the graph",
    ),
    Option("node_col", COLUMN, "The node table's ids."),
    Option(
        "group_col",
        several(COLUMN),
        "The labels. Several columns mean their intersection. For a store, it chooses among the "
        "stored columns.",
    ),
    Option("nodes_by_row", SWITCH, "The node table has no ids: row i is node i.", False),
    Option(
        "overlapping_groups",
        SWITCH,
        "Let a node be in several groups, by a row for each or a list of them.",
        False,
    ),
    Option("source_col", COLUMN, "Where edges start."),
    Option("target_col", COLUMN, "Where edges end."),
    Option("weight_col", COLUMN, "The weights.", unset="only a sparse matrix has weights"),
    Option(
        "undirected",
        SWITCH,
        "Take each edge in both directions, or in one.",
        unset="as the input declares, or else in one",
        flag="--undirected/--directed",
    ),
    Option("missing", several(LABEL), "A label that means: no label."),
    Option("drop_unlabelled", SWITCH, "Drop the nodes without a label, and their edges.", False),
    Option("drop_isolated", SWITCH, "Drop the nodes without an edge, after that.", False),
    Option("decimal_ids", choice("merge", "keep"), "Whether ids 1.0 and 1 are one node or two."),
    Option(
        "header",
        SWITCH,
        "Whether the edge file's first row names its columns.",
        unset=_DETECTED,
        flag="--header/--no-header",
    ),
    Option("delimiter", text("CHAR"), 'The edge file\'s delimiter: a character, "tab" or "space".'),
    Option("sheet", text("NAME"), "The sheet of a workbook that holds the edges."),
    Option(
        "node_header",
        SWITCH,
        "Like `header`, for the node table.",
        flag="--node-header/--no-node-header",
    ),
    Option("node_delimiter", text("CHAR"), "Like `delimiter`, for the node table."),
    Option("node_sheet", text("NAME"), "Like `sheet`, for the node table."),
    Option("encoding", text("NAME"), "The code page of text files that are not Unicode."),
    Option(
        "comments",
        SWITCH,
        "Whether lines that start with # or % are comments.",
        unset=_DETECTED,
        flag="--comments/--no-comments",
    ),
)
