"""Measures that audits and plans share, computed from solved vectors."""

from fairwire._rank.measures.chance import chance_ranges
from fairwire._rank.measures.outcome import group_outcome
from fairwire._rank.measures.personalised import organic_share, wasserstein
from fairwire._rank.measures.ranking import Ranking, TopCurve
from fairwire._rank.measures.side_effects import new_links, side_effects
from fairwire._rank.measures.top_share import top_share
