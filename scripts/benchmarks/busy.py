"""What the solver's threads cost when other processes keep cores busy."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from statistics import median
from time import perf_counter

from benchmarks.bench import Bench, in_child, print_row

_SIZES = (0.03, 1.0)  # short sweeps suffer most from a wait
_ROUNDS = 5


def busy(bench: Bench) -> None:
    """One PageRank solve on two cores, with one thread and with two; medians of alternate runs."""
    if not hasattr(os, "sched_getaffinity") or len(os.sched_getaffinity(0)) < 2:
        print("Skipped: this needs Linux and two cores.")
        return
    print_row("nodes", "spinning processes", "1 thread, ms", "2 threads, ms", "ratio", header=True)
    for size in _SIZES:
        in_child("busy", "print_solves", replace(bench, size=bench.size * size).store())


def print_solves(store: Path) -> None:
    """Print a row for each number of spinning processes."""
    cores = sorted(os.sched_getaffinity(0))[:2]
    os.sched_setaffinity(0, cores)
    import numba

    import fairwire
    from fairwire._rank import WorkingGraph

    working = WorkingGraph(fairwire.read(store), 0.15)
    working.pagerank()

    def milliseconds(threads: int) -> float:
        numba.set_num_threads(threads)
        started = perf_counter()
        working.pagerank()
        return (perf_counter() - started) * 1000

    for spinners in range(len(cores) + 1):
        with _spinning(cores[:spinners]):
            pairs = [(milliseconds(1), milliseconds(2)) for _ in range(_ROUNDS)]
        one, two = map(median, zip(*pairs, strict=True))
        print_row(f"{working.nodes:,}", spinners, f"{one:.0f}", f"{two:.0f}", f"{two / one:.2f}")


@contextmanager
def _spinning(cores: list[int]) -> Iterator[None]:
    """Keep a process spinning on each core. It ends by itself if this process is killed."""
    program = f"import os\nwhile os.getppid() == {os.getpid()}: sum(range(100_000))"
    children = [subprocess.Popen([sys.executable, "-S", "-c", program]) for _ in cores]
    try:
        for child, core in zip(children, cores, strict=True):
            os.sched_setaffinity(child.pid, [core])
        yield
    finally:
        for child in children:
            child.kill()
            child.wait()
