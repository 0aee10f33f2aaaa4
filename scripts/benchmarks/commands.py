"""Whole commands, from a store and with compiled code cached, beside igraph's solve (T)."""

from __future__ import annotations

import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path
from statistics import median

from benchmarks.bench import KINDS, NODES, Bench, Run, fairwire, in_child, print_row, timed

_EXACT = "--method", "exact", "--budget"
_FAST = "--workers", 2, "--budget"


def side_by_side(bench: Bench) -> None:
    """The solvers and the short commands, on each kind of graph."""
    print_row("graph", "job", "seconds", "in T", "remark", header=True)
    unit = 0.0  # of the first kind
    for kind in KINDS:
        store = bench.store(kind)
        others = ["NetworKit", "SciPy"] if kind == "undirected" else []
        solves = in_child("solvers", "time_solvers", store, ["igraph", *others, "fairwire"])
        unit = unit or solves["igraph"][0]
        for name, (seconds, distance) in solves.items():
            remark = f"L1 from igraph {distance:.0e}"
            print_row(kind, f"{name} solve", f"{seconds:.1f}", f"{seconds / unit:.2f}", remark)
        report(kind, "ingest", _ingest(bench, kind), unit)
        report(kind, "audit", fairwire("audit", store), unit)
        report(kind, "exact, 50", exact := bench.rewire(store, *_EXACT, 50), unit)
        fast = bench.rewire(store, *_FAST, 50)
        report(kind, "fast, 50", fast, unit, f"{fast.gain / exact.gain:.2%} of exact's gain")


def long_plans(bench: Bench) -> None:
    """10,000 exact moves: free, under constraints, and on the other kinds of graph."""
    print_row("graph", "job", "seconds", "in T", "remark", header=True)
    candidates = bench.work / "candidates.csv"
    in_child(
        "inputs", "write_candidates", candidates, round(NODES * bench.size), int(1e7 * bench.size)
    )
    jobs: list[tuple[str, str, list[object]]] = [
        ("undirected", "free", []),
        ("undirected", "--max-per-target 5", ["--max-per-target", 5]),
        ("undirected", "10M candidates", ["--candidates", candidates]),
        ("half sinks", "free", []),
        ("weighted", "free", []),
    ]
    first = None
    for kind, name, options in jobs:
        store, moves = bench.store(kind), 10_000
        run = bench.rewire(store, *_EXACT, round(moves * bench.size), *options)
        first = first or run
        bound = json.loads(run.output)["worst_bound"]
        remark = (
            f"{run.seconds / first.seconds:.2f} × the first; gain {run.gain:.4f}; bound {bound:.1e}"
        )
        report(kind, f"exact, {moves:,}, {name}", run, igraph_seconds(bench), remark)
    run = bench.rewire(bench.store(), *_EXACT, round(1000 * bench.size), "--within-hops", 2)
    report("undirected", "exact, 1,000, --within-hops 2", run, igraph_seconds(bench))


def drift(bench: Bench) -> None:
    """The tracked share along 100,000 exact moves, beside a fresh solve of the edited graph."""
    store = second_largest(bench)
    run = bench.rewire(store, *_EXACT, round(100_000 * bench.size))
    print_row("after move", "share", "error", header=True)
    for step, share, error in in_child("solvers", "share_errors", store, bench.work / "plan"):
        print_row(f"{step:,}", f"{share:.6f}", f"{error:.0e}")
    print(f"\n{run.seconds:.0f} s; bound {json.loads(run.output)['worst_bound']:.2e}")


def second_largest(bench: Bench) -> Path:
    sized = replace(bench, size=bench.size * 423_469 / NODES)
    return sized.store(edges=int(2_462_422 * bench.size))


def one_source(bench: Bench) -> None:
    """The personalised problem beside the global one: medians of alternate runs."""
    pairs = [
        [bench.rewire(bench.store(), *_EXACT, 50, *options) for options in ([], ["--source", node])]
        for node in range(1, 8)
    ]
    print_row("exact, budget 50", "moves", "seconds", header=True)
    for name, runs in zip(("global", "--source"), zip(*pairs, strict=True), strict=True):
        moves = median(json.loads(run.output)["steps"] for run in runs)
        print_row(name, moves, f"{median(run.seconds for run in runs):.1f}")


def scale(bench: Bench) -> None:
    """The same jobs at ten times the size."""
    print_row("job", "1 ×", "10 ×", "time", "memory", header=True)
    sizes = bench, replace(bench, size=10 * bench.size)
    for name in ("ingest", "audit", "exact, 50"):
        runs = []
        for sized in sizes:
            if name == "ingest":
                runs.append(_ingest(sized, "undirected"))
            elif name == "audit":
                runs.append(fairwire("audit", sized.store()))
            else:
                runs.append(sized.rewire(sized.store(), *_EXACT, 50))
        small, large = runs
        print_row(
            name,
            *(f"{run.seconds:.1f} s, {run.gigabytes:.2f} GB" for run in runs),
            f"{large.seconds / small.seconds:.1f} ×",
            f"{large.gigabytes / small.gigabytes:.1f} ×",
        )


def startup(bench: Bench) -> None:
    """A whole exact command on Blogs beside importing the libraries; medians of alternate runs."""
    if bench.data is None:
        print("Skipped: this needs --data.")
        return
    blogs = bench.data / "blogs"
    command = (
        "rewire",
        blogs / "out_graph.txt",
        "--nodes",
        blogs / "out_community.txt",
        "--group",
        1,
    )
    pairs = [
        (
            timed(sys.executable, "-c", "import numba, polars, pyarrow").seconds,
            fairwire(*command, *_EXACT, 50, "--out", bench.work / "plan").seconds,
        )
        for _ in range(9)
    ]
    imports, whole = map(median, zip(*pairs, strict=True))
    print_row("imports, seconds", "command, seconds", "ratio", header=True)
    print_row(f"{imports:.2f}", f"{whole:.2f}", f"{whole / imports:.2f}")


def night(bench: Bench) -> None:
    """Two nights from Parquet edges to the report. The second explains 1% of changed edges."""
    folder = bench.work / "night"
    shutil.rmtree(folder, ignore_errors=True)
    in_child("inputs", "write_nights", bench.store(), folder)
    unit = igraph_seconds(bench)
    print_row("graph", "job", "seconds", "in T", "remark", header=True)
    for day in ("2026-01-01", "2026-01-02"):
        report("undirected", day, fairwire("nightly", folder / "job.toml", "--date", day), unit)


def igraph_seconds(bench: Bench) -> float:
    """T: igraph's seconds on the undirected graph, measured now, as the machine's speed drifts."""
    return float(in_child("solvers", "time_solvers", bench.store(), ["igraph"])["igraph"][0])


def _ingest(bench: Bench, kind: str) -> Run:
    edges, nodes = bench.work / "edges.csv", bench.work / "nodes.csv"
    in_child("inputs", "write_csv", bench.store(kind), edges, nodes)
    weights = ["--weight-col", "weight"] if kind == "weighted" else []
    return fairwire("ingest", edges, "--nodes", nodes, *weights, "--out", bench.work / "ingested")


def report(kind: str, job: str, run: Run, unit: float, remark: str = "") -> None:
    remarks = "; ".join(filter(None, [f"{run.gigabytes:.2f} GB", remark]))
    print_row(kind, job, f"{run.seconds:.1f}", f"{run.seconds / unit:.2f}", remarks)


def forests(bench: Bench) -> None:
    """The forest kernel, and its actors."""
    for kind in KINDS:
        in_child("forests", "time_kernel", bench.store(kind), kind)
    in_child("forests", "time_actors", bench.store())
