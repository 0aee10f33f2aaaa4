"""The geometry of a line chart. Importing matplotlib would take longer than a small plan does."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fairwire._report.document import MOST_LINES, Chart, Event

# Red and amber come last, since they also mark breached and broken nights.
_COLOURS = ("#0072B2", "#CC79A7", "#009E73", "#777777", "#D55E00", "#E69F00")
_DASHES = "7 4"  # a later line may lie right on the first
_MOST_POINTS = 120
_MOST_STEPS = 6  # between the ticks of an axis

# The plot's height and edges, in pixels. Across, it is measured in percent of the page's width, so
# that its labels keep their size on a narrow screen.
_HEIGHT = 240
_TOP = 20
_BOTTOM = 214


class Line(NamedTuple):
    """A curve, in the chart's coordinates."""

    name: str
    colour: str
    dashes: str
    points: list[tuple[float, float]]


class Drawing(NamedTuple):
    """Lines, and the positions and labels of ticks and of dashed rules."""

    lines: list[Line]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    rules: list[tuple[float, str]]
    events: list[Event]
    height: int = _HEIGHT


def draw(chart: Chart) -> Drawing:
    """Place a chart's curves, each thinned to a fixed size."""
    thinned = {label: _thinned(*chart.curves[label]) for label in list(chart.curves)[:MOST_LINES]}
    xs, ys = np.concatenate(list(thinned.values()), axis=1)
    ys = np.append(ys, list(chart.rules.values()))
    pad = max(0.08 * np.ptp(ys), 1e-7) if np.ptp(ys) else max(0.05 * abs(ys[0]), 0.01)
    low, high = ys.min() - pad, ys.max() + pad
    xs = np.append(xs, [x for event in chart.events for x in event.xs])
    first, last = xs.min(), xs.max()

    def across(x: float) -> float:
        fraction = (x - first) / (last - first) if last > first else 0.5
        return round(100 * fraction, 2)

    def up(y: float) -> float:
        return round(_BOTTOM + (_TOP - _BOTTOM) * (y - low) / (high - low), 1)

    y_step = _step(high - low)
    decimals = max(-math.floor(math.log10(y_step)), 0)
    x_step = max(_step(last - first + 1), 1)
    lines: list[Line] = []
    for label, colour in _colours(list(thinned), chart.colour_order).items():
        points = [(across(x), up(y)) for x, y in thinned[label].T]
        lines.append(Line(label, colour, _DASHES if lines else "none", points))
    return Drawing(
        lines,
        [(across(x), chart.x_label(int(x))) for x in _ticks(first, last, x_step)],
        [(up(y), f"{y:z.{decimals}f}{chart.unit}") for y in _ticks(low, high, y_step)],
        [(up(y), label) for label, y in chart.rules.items()],
        [event._replace(xs=[*map(across, event.xs)]) for event in chart.events if event.xs],
    )


def _colours(labels: Sequence[str], order: Sequence[str]) -> dict[str, str]:
    """Colour each label by its place in `order`, or else with the first colour that is free."""
    places = {label: place for place, label in enumerate(order)}
    colours: dict[str, str] = {}
    for label in sorted(labels, key=lambda one: places.get(one, len(order))):
        own = _COLOURS[places.get(label, 0) % len(_COLOURS)]
        colours[label] = next(one for one in (own, *_COLOURS) if one not in colours.values())
    return colours


def _thinned(xs: ArrayLike, ys: ArrayLike) -> np.ndarray:
    curve = np.array([xs, ys], float)
    kept = np.unique(np.linspace(0, curve.shape[1] - 1, _MOST_POINTS).round().astype(int))
    return curve[:, kept]


def _step(span: float) -> float:
    power = 10.0 ** math.floor(math.log10(span / _MOST_STEPS))
    steps = (power * factor for factor in (1, 2, 5, 10))
    return next(step for step in steps if span / step <= _MOST_STEPS + 0.001)  # allows for rounding


def _ticks(low: float, high: float, step: float) -> list[float]:
    return [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
