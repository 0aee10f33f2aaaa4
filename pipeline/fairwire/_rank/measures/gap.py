"""How far a change takes a share towards its target."""

from __future__ import annotations

from fairwire._rank import SHARE_ERROR


def gap_closed(before: float, after: float, target: float) -> float | None:
    """Return the rise over the gap to the target, or None if there was no gap.

    It is above 1 where the share overshoots, and negative where it falls.
    """
    gap = target - before
    return (after - before) / gap if gap > SHARE_ERROR else None
