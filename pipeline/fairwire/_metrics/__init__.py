"""Measures that audits and plans share, computed from solved vectors."""

from fairwire._metrics.chance import chance_ranges
from fairwire._metrics.gap import gap_closed
from fairwire._metrics.personalised import organic_share, wasserstein
from fairwire._metrics.ranking import Ranking, TopCurve
from fairwire._metrics.side_effects import new_links, side_effects
from fairwire._metrics.top_share import top_share
