"""The runs of a comparison, and their figures against the reference method."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from typing import NamedTuple

import polars as pl
from numba.core.event import install_timer

from fairwire._cluster import DriverPool
from fairwire._graph import Graph
from fairwire._options.methods import REFERENCE_METHOD
from fairwire._planning.footprint import plan_need
from fairwire._planning.planner import Planner, check_plannable
from fairwire._planning.settings import Settings
from fairwire._rank import SHARE_ERROR
from fairwire._results.plan import Plan
from fairwire._runtime.errors import Interface, called_from
from fairwire._runtime.memory import require_memory
from fairwire_kernels.jit import Array

_DISTANCES = "wasserstein", "source_wasserstein"


class Run(NamedTuple):
    """A method by its name in a comparison, and its seed unless it uses none."""

    method: str
    seed: int | None
    settings: Settings


class Outcome(NamedTuple):
    """What is kept of a run's plan. `rounds` has `round` from 0, `share` and the distances."""

    run: Run
    rounds: pl.DataFrame
    steps: int
    stop_reason: str
    seconds: float


def execute(
    graph: Graph, run: Run, source: int | None, sources: Array | None, interface: Interface
) -> Outcome:
    """Make one plan in this process, and time it."""
    # numba holds this lock while it compiles a kernel or loads one from its cache. A warm-up would
    # miss the kernels that only a large graph needs.
    compiling: list[float] = []
    started = perf_counter()
    with (
        called_from(interface),
        install_timer("numba:compiler_lock", compiling.append),
        _without_advice(),
    ):
        check_plannable(graph, run.settings)
        need = plan_need(graph, run.settings)
        require_memory(need.whole, need.what)
        planner = Planner(graph, run.settings, source=source, sources=sources)
        plan = planner.run(DriverPool())
    seconds = perf_counter() - started - sum(compiling)
    return Outcome(run, _rounds(plan), plan.steps, plan.stop_reason, seconds)


def _rounds(plan: Plan) -> pl.DataFrame:
    if plan.rounds is not None:
        return plan.rounds.select("round", pl.col("mean_share").alias("share"), *_DISTANCES)
    shares = pl.DataFrame({"share": [plan.share_before, *plan.moves["share_after"]]})
    return shares.select(
        pl.int_range(pl.len()).alias("round"),
        "share",
        *(pl.lit(None, pl.Float64).alias(name) for name in _DISTANCES),
    )


@contextmanager
def _without_advice() -> Iterator[None]:
    """Drop the planner's warnings: they are about a plan that nobody will apply."""

    def keep(record: logging.LogRecord) -> bool:
        return record.levelno > logging.WARNING

    log = logging.getLogger("fairwire")
    log.addFilter(keep)
    try:
        yield
    finally:
        log.removeFilter(keep)


def round_table(outcomes: list[Outcome]) -> pl.DataFrame:
    """Return a row for each round of each run."""
    return pl.concat(
        outcome.rounds.select(
            pl.lit(outcome.run.method).alias("method"),
            pl.lit(outcome.run.seed, pl.Int64).alias("seed"),
            pl.all(),
        )
        for outcome in outcomes
    )


def score_runs(outcomes: list[Outcome]) -> pl.DataFrame:
    """Return a row for each run."""
    shares = next(one for one in outcomes if one.run.method == REFERENCE_METHOD).rounds["share"]
    before = shares[0]
    best = shares[-1]

    def row(outcome: Outcome) -> dict[str, object]:
        after = outcome.rounds["share"][-1]
        return {
            "method": outcome.run.method,
            "seed": outcome.run.seed,
            "steps": outcome.steps,
            "stop_reason": outcome.stop_reason,
            "share_after": after,
            "share_of_gain": _ratio(after - before, best - before),
            "relative_error": _ratio(abs(after - best), best),
            "wasserstein_after": outcome.rounds["wasserstein"][-1],
            "seconds": outcome.seconds,
        }

    optional = dict.fromkeys(("share_of_gain", "relative_error", "wasserstein_after"), pl.Float64)
    return pl.DataFrame(list(map(row, outcomes)), schema_overrides={"seed": pl.Int64, **optional})


def score_methods(runs: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each method, with the median of each figure over its runs."""
    return runs.group_by("method", maintain_order=True).agg(
        pl.len().cast(pl.Int64).alias("runs"), pl.col(pl.Float64).median()
    )


def _ratio(part: float, whole: float) -> float | None:
    return part / whole if whole > SHARE_ERROR else None
