"""Each method's strategy, by name."""

from __future__ import annotations

from fairwire._cluster import Pool
from fairwire._planning.methods import Objective, Strategy
from fairwire._planning.settings import Settings


def strategy_for(objective: Objective, settings: Settings, pool: Pool) -> Strategy:
    """Return the strategy of `settings.method`."""
    if settings.method == "fast":
        return objective.fast(pool)
    return objective.exact(settings.operation)
