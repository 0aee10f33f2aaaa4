"""Where a change leaves a group, against its target."""

from __future__ import annotations

from typing import Any

from fairwire._rank import SHARE_ERROR


def group_outcome(
    target: float, before: float, after: float, *, least: float | None = None
) -> dict[str, Any]:
    """Return the figures that plans, dry runs and reweightings give for a group.

    `gap_closed` is above 1 where the share overshoots, and None where there was no gap. Where the
    shares are means over sources, the target is reached once the `least` of them has it.
    """
    gap = target - before
    return {
        "target": target,
        "share_before": before,
        "share_after": after,
        "gap_closed": (after - before) / gap if gap > SHARE_ERROR else None,
        "reached_target": (after if least is None else least) >= target - SHARE_ERROR,
        "worse_off": after < min(before, target) - SHARE_ERROR,
    }
