"""Curves against the budget. It uses no pyplot, so it needs no display and leaves no state."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fairwire._report.formatting import cut

Lines = dict[str, dict[str, Any]]  # each method's style, as matplotlib's keywords

_STYLE = {
    "text.parse_math": False,  # a label such as "$5 to $10" is not a formula
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e8e8e8",
    "legend.frameon": False,
    "savefig.dpi": 110,
}
_MOVES = {"rewire": "Rewirings", "add": "Additions", "delete": "Deletions"}
_LONGEST_LABEL = 24


@contextmanager
def figure(path: Path, width: float, height: float) -> Iterator[Figure]:
    """Yield a figure of this size in inches, and then save it. The user's own style is ignored."""
    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it is drawn as a box
        drawn = Figure((width, height), layout="constrained")
        yield drawn
        drawn.savefig(path)


def draw_curves(
    axes: Axes, rounds: pl.DataFrame, lines: Lines, column: str, scale: float = 1.0
) -> None:
    """Draw each method's median over its seeds, and shade their range."""
    length = int(rounds["round"].to_numpy().max()) + 1
    for (method,), runs in rounds.group_by("method", maintain_order=True):
        # A run that stopped early keeps its last value.
        curves = scale * np.array(
            [
                np.pad(run[column].to_numpy(), (0, length - run.height), "edge")
                for run in runs.partition_by("seed")
            ]
        )
        line = lines[str(method)]
        axes.plot(np.median(curves, axis=0), label=method, **line)
        low = curves.min(axis=0)
        high = curves.max(axis=0)
        axes.fill_between(range(length), low, high, color=line["color"], alpha=0.15, linewidth=0)
    axes.set_xlim(0, max(length - 1, 1))
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))


def save_plot(rounds: pl.DataFrame, settings: dict[str, Any], lines: Lines, path: Path) -> None:
    """Plot the share against the budget; for many sources, the Wasserstein distance too."""
    many = settings["sources"] is not None
    measure = "PageRank share"
    spent = _MOVES[settings["operation"]]
    if many:
        measure = "Mean organic share"
        spent = f"Rounds (sources: {len(settings['sources']):,})"
    elif settings["source"] is not None:
        measure = f"Organic share for node {_short(settings['source'])}"
    with figure(path, 10.5 if many else 7, 4.2) as drawn:
        panels = drawn.subplots(1, 2 if many else 1, squeeze=False)[0]
        draw_curves(panels[0], rounds, lines, "share", 100)
        panels[0].set(xlabel=spent, ylabel=f"{measure} (%)")
        if many:
            draw_curves(panels[1], rounds, lines, "wasserstein")
            panels[1].set(xlabel=spent, ylabel="Wasserstein distance")
        drawn.suptitle(f'Group "{_short(settings["group"])}"')
        drawn.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")


def _short(label: str) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in label)
    return cut(text, _LONGEST_LABEL)
