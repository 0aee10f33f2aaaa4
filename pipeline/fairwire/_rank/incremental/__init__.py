"""Edit the working graph move by move, and keep σ, η and each share up to date."""

from fairwire._rank.incremental.accuracy import TIGHT, AccuracyPolicy, ErrorLimits
from fairwire._rank.incremental.editor import Editor, Move, RowChange, search_problem
from fairwire._rank.incremental.share_tracker import FULL_SHARE, Group, ShareTracker, TrackedGroup
from fairwire._rank.incremental.source_tracker import SourceTracker
from fairwire._rank.incremental.vectors import (
    BoundedVector,
    IncrementalVector,
    PageRankVector,
    ReachVector,
)
