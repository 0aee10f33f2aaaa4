"""The figures of a comparison: each run against the reference method, and medians over seeds."""

from __future__ import annotations

import polars as pl

from fairwire._planning.registry import REFERENCE_METHOD
from fairwire._rank import SHARE_ERROR
from fairwire._verbs.compare.run import Outcome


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
