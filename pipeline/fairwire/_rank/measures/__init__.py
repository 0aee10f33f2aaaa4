"""Measures that audits and plans share, computed from solved vectors."""

from fairwire._rank.measures.chance import chance_ranges
from fairwire._rank.measures.effects import group_outcome, new_links, side_effects
from fairwire._rank.measures.personalised import organic_share, wasserstein
from fairwire._rank.measures.ranking import Ranking, TopCurve, top_share
