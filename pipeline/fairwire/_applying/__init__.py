"""Make a plan's moves on a graph, or undo them, and write the graph that results."""

from fairwire._applying.result import AppliedPlan
from fairwire._applying.verb import apply

__all__ = ["AppliedPlan", "apply"]
