"""Each method on each shape of graph, in units of that graph's whole `audit` command."""

from __future__ import annotations

import json
from pathlib import Path
from statistics import median

from benchmarks.bench import Bench, Run, fairwire, in_child, print_row

_NODES = 100_000
_MOVES = 200
_FAST_MOVES = 50


def methods(bench: Bench) -> None:
    """`exact` and `batch` for 200 moves, and the default method for 50."""
    header = "graph", "`audit`, seconds", "`exact`", "`batch`", "`fast`", "`fast`'s gain"
    print_row(*header, header=True)
    for name, (store, group) in _graphs(bench).items():
        audit = _audit_seconds(store)
        exact = _rewire(bench, store, group, "--method", "exact", "--budget", _MOVES)
        moves = json.loads(exact.output)["steps"]
        best = in_child("inputs", "gain_after", bench.work / "plan", min(_FAST_MOVES, moves))
        batch = _rewire(bench, store, group, "--method", "batch", "--budget", _MOVES)
        fast = _rewire(bench, store, group, "--budget", _FAST_MOVES)
        ratios = (f"{run.seconds / audit:.1f}" for run in (exact, batch, fast))
        print_row(name, f"{audit:.2f}", *ratios, f"{fast.gain / best:.3%}")


def github_parity(bench: Bench) -> None:
    """`exact` all the way to parity."""
    if bench.data is None:
        print("Skipped: this needs --data.")
        return
    store, group = in_child("inputs", "ingest_real_graphs", bench.data, bench.work)["github"]
    audit = _audit_seconds(store)
    run = _rewire(bench, store, group, "--method", "exact", "--until", "parity")
    print_row("`audit`, seconds", "moves", "seconds", "in audits", header=True)
    moves = json.loads(run.output)["steps"]
    print_row(f"{audit:.2f}", moves, f"{run.seconds:.0f}", f"{run.seconds / audit:.0f}")


def _graphs(bench: Bench) -> dict[str, tuple[Path, str]]:
    graphs: dict[str, tuple[Path, str]] = in_child("shapes", "write_shapes", _NODES, bench.work)
    if bench.data is not None:
        graphs |= in_child("inputs", "ingest_real_graphs", bench.data, bench.work)
    return graphs


def _audit_seconds(store: Path) -> float:
    return median(fairwire("audit", store).seconds for _ in range(3))


def _rewire(bench: Bench, store: Path, group: str, *options: object) -> Run:
    out = bench.work / "plan"
    return fairwire("rewire", store, "--group", group, "--json", "--out", out, *options)
