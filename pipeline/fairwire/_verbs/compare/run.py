"""One run of a comparison, as a worker makes it."""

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
from fairwire._planning.footprint import plan_need
from fairwire._planning.planner import Planner, check_plannable
from fairwire._planning.settings import Settings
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
