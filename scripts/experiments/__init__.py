"""The paper's experiments, a module each. `scripts/paper.py` runs them."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple, Protocol

import polars as pl

import fairwire
from experiments.subjects import Subject


class Options(NamedTuple):
    """What the command line decides for every experiment."""

    budget: int
    seeds: int
    literal_on_generated: int
    workers: int | None


class Experiment(Protocol):
    """What each module provides."""

    def suits(self, subject: Subject) -> bool:
        """Tell whether the experiment is meant for a graph."""

    def measure(self, subject: Subject, graph: fairwire.Graph, options: Options) -> pl.DataFrame:
        """Return its figures on one graph."""

    def present(self, saved: list[pl.DataFrame], out: Path) -> str:
        """Write its plot, if any, from each graph's figures, and return a section of Markdown."""


def compare(
    subject: Subject, graph: fairwire.Graph, options: Options, **choices: Any
) -> fairwire.Comparison:
    """Compare methods on a graph. A generated one is large, and gets a single seed."""
    choices.setdefault("seeds", 1 if subject.generated else options.seeds)
    return fairwire.compare(
        graph, group=subject.group, budget=options.budget, workers=options.workers, **choices
    )
