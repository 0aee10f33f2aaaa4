"""The graphs of a benchmark run, and how a command is timed.

Everything heavy runs in a child process: a child's peak memory starts from its parent's.
"""

from __future__ import annotations

import json
import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

NODES, EDGES = 3_209_448, 13_016_456  # the paper's largest graph
KINDS = {
    "undirected": ["--undirected"],
    "half sinks": ["--sinks", "0.5"],
    "weighted": ["--undirected", "--weighted"],
}


class Run(NamedTuple):
    """A finished command."""

    seconds: float
    gigabytes: float  # of its largest process
    output: str

    @property
    def gain(self) -> float:
        """What the plan gained, for `rewire --json`."""
        summary = json.loads(self.output)
        return float(summary["share_after"] - summary["share_before"])


def timed(*command: object) -> Run:
    """Run a command to its end."""
    started = perf_counter()
    with subprocess.Popen([*map(str, command)], stdout=subprocess.PIPE, text=True) as child:
        output = child.stdout.read() if child.stdout else ""
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
    if child.returncode:
        raise SystemExit(f"{command} failed.")
    unit = 1 if sys.platform == "darwin" else 1024
    return Run(perf_counter() - started, usage.ru_maxrss * unit / 1e9, output)


def fairwire(*arguments: object) -> Run:
    """Run a whole `fairwire` command."""
    return timed(sys.executable, "-m", "fairwire", *arguments)


def in_child(module: str, function: str, *arguments: object) -> Any:
    """Call a benchmark's function in a new process; by name, so as not to import it in this one."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
        return child.submit(_call, module, function, arguments).result()


def _call(module: str, function: str, arguments: tuple[object, ...]) -> Any:
    return getattr(import_module(f"benchmarks.{module}"), function)(*arguments)


def print_row(*cells: object, header: bool = False) -> None:
    """Print a row of a Markdown table."""
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    if header:
        print("|", " | ".join("---" for _ in cells), "|")


@dataclass(frozen=True)
class Bench:
    """Where the graphs are kept, and how large they are."""

    work: Path
    size: float
    data: Path | None
    seed: int = 0

    def store(self, kind: str = "undirected", edges: int | None = None) -> Path:
        """Return the store of a generated graph."""
        nodes, edges = round(NODES * self.size), edges or round(EDGES * self.size)
        path = self.work / f"{kind.replace(' ', '-')}-{nodes}-{edges}-{self.seed}"
        if not path.exists():
            options = "--size", nodes, "--edges", edges, "--seed", self.seed, *KINDS[kind]
            fairwire("generate", *options, "--out", path)
        return path

    def rewire(self, store: Path, *options: object) -> Run:
        """Plan for the minority."""
        out = self.work / "plan"
        return fairwire("rewire", store, "--group", "minority", "--json", "--out", out, *options)

    def warm_up(self) -> None:
        """Compile every kernel, on a small graph and on one large enough for threads."""
        fairwire("audit", replace(self, size=0.001).store("half sinks"))
        store = replace(self, size=0.03).store("half sinks")
        fairwire("audit", store)
        for verb in "rerank", "reweight":
            fairwire(verb, store, "--group", "minority", "--out", self.work / f"warm-{verb}")
        for method in ("exact", "fast", "batch"):
            self.rewire(store, "--method", method, "--budget", 3, "--forests", 10, "--workers", 0)
