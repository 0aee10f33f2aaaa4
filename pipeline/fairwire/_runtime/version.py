"""Written out, because a copy that Ray ships to a cluster has no package metadata."""

__version__ = "0.2.0"
