"""Make a plan's moves on a graph, or undo them, and write the graph that results."""

from fairwire._apply.api import apply
from fairwire._apply.destination import check_destination, is_edge_file
from fairwire._apply.edge_file.rewrite import write_edges
from fairwire._apply.result import AppliedPlan
