"""Whole commands on graphs that no process holds: their time and each process's private memory."""

from __future__ import annotations

import json
import logging
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.bench import Bench, in_child, print_row
from benchmarks.sampled import NOTHING_FITS, Sampled, sampled_fairwire

_NODES, _EDGES, _MOVES, _LIMIT_MB = 3_000_000, 120_000_000, 100_000, 1000
_TWITTER_NODES, _TWITTER_EDGES, _TWITTER_MOVES = 41_600_000, 1_470_000_000, 1_000_000
_TWITTER_LIMIT_MB = 16_000
_RERANK_LIMIT_MB = 1200
_FIXED_MB = 400  # the part of a limit that does not shrink with --size: libraries and buffers
_BATCH = "--group", "minority", "--method", "batch", "--json", "--budget"


def under_a_limit(bench: Bench) -> None:
    """Each command under --max-memory, and the audit beside three others."""
    nodes, edges, moves = (round(count * bench.size) for count in (_NODES, _EDGES, _MOVES))
    limit = _limit(bench, _LIMIT_MB)
    two = *limit, "--workers", 2
    with _table(bench, nodes, edges, limit) as work:
        store, generated, tenth = work / "store", work / "generated", work / "tenth"
        _row("generate", "generate", "--size", nodes, "--edges", edges, "--out", generated, *limit)
        table, labels = work / "edges.parquet", work / "nodes.parquet"
        in_child("inputs", "write_parquet", generated, table, labels)
        _row(
            "ingest from Parquet",
            *("ingest", table, "--nodes", labels, "--out", store, *two),
            remark=lambda _: f"same fingerprint: {_fingerprint(store) == _fingerprint(generated)}",
        )
        table.unlink()

        audit = _row("audit", "audit", store, "--json", *two, remark=_error_bound)
        _row(
            "audit, whole graph",
            *("audit", store, "--json"),
            remark=lambda run: (
                f"partitions take {audit.seconds / run.seconds:.2f} × as long; "
                f"shares differ by {abs(_share(run) - _share(audit)):.0e}"
            ),
        )
        _row(
            "audit, one worker",
            *("audit", store, "--json", *limit, "--workers", 1),
            remark=lambda run: f"two are {_ratio(run, audit)} as fast",
        )
        sampled_fairwire("generate", "--size", nodes, "--edges", edges // 10, "--out", tenth)
        _row(
            "audit, a tenth of the edges",
            *(NOTHING_FITS, "audit", tenth, "--json", *two),  # it might just fit
            remark=lambda run: f"all edges take {_ratio(audit, run)} as long",
        )

        scores = "--group", "minority", "--method", "local-neighbourhood", "--out", work / "scores"
        _row("rerank", "rerank", store, *scores, *_limit(bench, _RERANK_LIMIT_MB), "--workers", 2)
        plan = work / "plan"
        _row("plan", "rewire", store, *_BATCH, moves, "--out", plan, *two, remark=_gain)
        _row("apply", "apply", store, plan, "--out", work / "applied", *two)


def twitter(bench: Bench) -> None:
    """A generated graph of the size of Twitter-2010."""
    sizes = _TWITTER_NODES, _TWITTER_EDGES, _TWITTER_MOVES
    nodes, edges, moves = (round(count * bench.size) for count in sizes)
    limit = _limit(bench, _TWITTER_LIMIT_MB)
    with _table(bench, nodes, edges, limit) as work:
        store = work / "store"
        _row("generate", "generate", "--size", nodes, "--edges", edges, "--out", store, *limit)
        _row("audit", "audit", store, "--json", *limit, remark=_error_bound)
        _row("plan", "rewire", store, *_BATCH, moves, "--out", work / "plan", *limit, remark=_gain)


def compile_kernels(work: Path) -> None:
    """Take a small graph through the partitioned path."""
    from unittest.mock import patch

    import fairwire

    store, table, labels = work / "small", work / "small.parquet", work / "small-nodes.parquet"
    fairwire.generate(5000, 100_000, out=store)
    in_child("inputs", "write_parquet", store, table, labels)
    logging.disable(logging.WARNING)
    with patch("fairwire._runtime.memory.fits", return_value=False):
        fairwire.generate(5000, 100_000, out=store)
        fairwire.ingest(table, nodes=labels, out=store, workers=0)
        fairwire.audit(store, workers=0)
        plan = fairwire.rewire(store, group="minority", method="batch", budget=500, workers=0)
        fairwire.apply(store, plan, out=work / "small-applied", workers=0)


def _limit(bench: Bench, megabytes: int) -> tuple[str, str]:
    return "--max-memory", f"{_FIXED_MB + (megabytes - _FIXED_MB) * bench.size:.0f}MB"


@contextmanager
def _table(bench: Bench, nodes: int, edges: int, limit: tuple[str, str]) -> Iterator[Path]:
    """Start a table, and yield a folder for its files, which are too large to keep."""
    bench.work.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=bench.work) as folder:
        in_child("partitioned", "compile_kernels", Path(folder))
        print(f"{nodes:,} nodes and {edges:,} edges, with `{' '.join(limit)}`.\n")
        print_row(
            *("job", "path", "seconds", "driver, MB", "largest other process, MB"),
            *("sweeps", "million edges a second in them", "remark"),
            header=True,
        )
        yield Path(folder)


def _row(job: str, *arguments: object, remark: Callable[[Sampled], str] | None = None) -> Sampled:
    run = sampled_fairwire(*arguments)
    print_row(
        job,
        "partitioned" if run.partitioned else "whole graph",
        f"{run.seconds:.1f}",
        f"{run.driver_bytes / 1e6:,.0f}",
        f"{run.other_bytes / 1e6:,.0f}" if run.other_bytes else "",
        run.sweeps or "",
        f"{run.swept_edges / run.sweep_seconds / 1e6:,.0f}" if run.sweeps else "",
        remark(run) if remark else "",
    )
    return run


def _ratio(slow: Sampled, fast: Sampled) -> str:
    whole = f"{slow.seconds / fast.seconds:.2f} ×"
    if not (slow.sweeps and fast.sweeps):
        return whole
    return f"{whole} ({slow.sweep_seconds / fast.sweep_seconds:.2f} × in the sweeps)"


def _fingerprint(store: Path) -> str:
    return str(json.loads((store / "manifest.json").read_text())["fingerprint"])


def _share(audit: Sampled) -> float:
    return float(audit.result()["groups"]["minority"]["pagerank_share"])


def _error_bound(audit: Sampled) -> str:
    return f"error at most {audit.result()['error_bound']:.1e}"


def _gain(plan: Sampled) -> str:
    summary = plan.result()
    return (
        f"{summary['steps']:,} moves; share {summary['share_before']:.4f} to "
        f"{summary['share_after']:.4f}"
    )
