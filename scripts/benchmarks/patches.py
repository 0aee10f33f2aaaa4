"""What each patch to numba saves: the kernels' times without it, beside those with all."""

from __future__ import annotations

import os
import sys
import tempfile
from statistics import median
from unittest import mock

from benchmarks.bench import Bench, print_row, timed

# What undoes each patch, before `jit` is imported.
_WITHOUT = {
    "none": "",
    "load_without_compiler": "patches.load_without_compiler = lambda kernel: None",
    "compile_one_version": "patches.compile_one_version = lambda kernel: None",
    "HelperCompiler": "patches.HelperCompiler = patches.Compiler",
    "by_reference": "patches.by_reference = numba.njit(inline='always')(lambda fields: fields)",
}
_COMMAND = """
import sys, numba
from fairwire_kernels import patches
{undo}
from fairwire._cli import script
sys.exit(script())
"""
_REPEATS = 5


def without_each(bench: Bench) -> None:
    """Time `exact`: one move from an empty cache, one from a full cache, and a long plan."""
    store = bench.store()
    small = Bench(bench.work, 0.001, None).store()
    print_row("patch left out", "first run", "short command", "2,000 moves", header=True)
    for name, undo in _WITHOUT.items():

        def seconds(graph: object, moves: int, undo: str = undo) -> float:
            options = "--group", "minority", "--method", "exact", "--out", bench.work / "plan"
            command = sys.executable, "-c", _COMMAND.format(undo=undo), "rewire", graph
            return timed(*command, *options, "--budget", moves).seconds

        with (
            tempfile.TemporaryDirectory() as cache,
            mock.patch.dict(os.environ, NUMBA_CACHE_DIR=cache),
        ):
            first = seconds(small, 1)
            short = median(seconds(small, 1) for _ in range(_REPEATS))
            seconds(store, 1)  # a large graph has kernels of its own
            print_row(name, *(f"{one:.2f} s" for one in (first, short, seconds(store, 2000))))
