"""What each patch to numba saves: the kernels' times without it, beside those with all."""

from __future__ import annotations

import os
import sys
import tempfile
from pathlib import Path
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


def without_each(bench: Bench) -> None:
    """Time `exact` with each patch left out: the least of several runs, taken in turn."""
    small, large = Bench(bench.work, 0.001, None).store(), bench.store()

    def seconds(name: str, cache: Path, graph: Path, moves: int) -> float:
        options = "--group", "minority", "--method", "exact", "--out", bench.work / "plan"
        command = sys.executable, "-c", _COMMAND.format(undo=_WITHOUT[name]), "rewire", graph
        with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=str(cache / name)):
            return timed(*command, *options, "--budget", moves).seconds

    def least(caches: list[Path], graph: Path, moves: int) -> list[float]:
        rounds = [[seconds(name, cache, graph, moves) for name in _WITHOUT] for cache in caches]
        return [min(times) for times in zip(*rounds, strict=True)]

    with tempfile.TemporaryDirectory() as folder:
        caches = [Path(folder, str(number)) for number in range(3)]
        first = least(caches, small, 1)
        short = least(caches * 3, small, 1)
        long = least(caches[:1] * 3, large, 1000)
    print_row("patch left out", "first run", "short command", "1,000 moves", header=True)
    for name, *times in zip(_WITHOUT, first, short, long, strict=True):
        print_row(name, *(f"{one:.2f} s" for one in times))
