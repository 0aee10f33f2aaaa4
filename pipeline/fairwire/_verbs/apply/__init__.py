"""Make a plan's moves on a graph, or undo them, and write the graph that results."""

from fairwire._results.applied import AppliedPlan
from fairwire._verbs.apply.api import apply
