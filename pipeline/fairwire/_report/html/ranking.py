"""The sections on the ranking itself, which audits, nights and rerankings share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fairwire._report.html.chart import Chart, line_chart
from fairwire._report.html.page import Table, name

# The sizes of the top, and each group's part of them.
TopCurve = tuple[ArrayLike, Mapping[str, ArrayLike]]


def top_chart(
    places: ArrayLike, shares: Mapping[str, ArrayLike], rules: Mapping[str, float]
) -> Chart:
    """Draw parts of the top k against k. `rules` are shares to hold them against."""
    return line_chart(
        "Part of the top k nodes, with k across.",
        {label: (np.log10(places), np.multiply(100, part)) for label, part in shares.items()},
        unit="%",
        rules={label: 100 * share for label, share in rules.items()},
        x_label=lambda power: f"{10**power:,}",
    )


def ranking_table(audit: dict[str, Any], labels: Sequence[str]) -> Table:
    """Return these groups' places at the top, and the spread within each."""
    groups = audit["groups"]
    rows = [
        (
            name(label),
            *(f"{groups[label]['top_share'][top]:.1%}" for top in ("100", "1%", "10%")),
            f"{groups[label]['exposure']:.3f}",
            f"{groups[label]['gini']:.2f}",
        )
        for label in labels
    ]
    return Table(["Group", "Top 100", "Top 1%", "Top 10%", "Exposure", "Gini"], rows)
