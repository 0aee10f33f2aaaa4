"""Run a command while sampling the private memory of each of its processes. Linux only."""

from __future__ import annotations

import json
import logging
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

NOTHING_FITS = "--nothing-fits"  # before a command, makes it work in partitions
_SAMPLE_SECONDS = 0.05  # filling 50 MB takes about as long
_PRIVATE_KIB = re.compile(r"RssAnon:\s+(\d+)")


class Sampled(NamedTuple):
    """A finished command. Its sweeps are those over partitions, timed with all else in a solve."""

    seconds: float
    driver_bytes: int
    other_bytes: int  # of the largest other process
    output: str
    sweeps: int
    swept_edges: int
    sweep_seconds: float
    partitioned: bool

    def result(self) -> Any:
        """What `--json` printed."""
        return json.loads(self.output)


def sampled_fairwire(*arguments: object) -> Sampled:
    """Run a whole `fairwire` command."""
    with tempfile.TemporaryDirectory() as folder:
        output, facts = Path(folder, "output"), Path(folder, "facts.json")
        command = [sys.executable, "-m", __name__, str(facts), *map(str, arguments)]
        peaks: dict[int, int] = {}
        started = perf_counter()
        # A process keeps its session when its parent ends, as some of Ray's do.
        with (
            output.open("w") as file,
            subprocess.Popen(command, stdout=file, start_new_session=True) as child,
        ):
            try:
                while child.returncode is None:
                    for process, private in _private_memory(child.pid):
                        peaks[process] = max(peaks.get(process, 0), private)
                    with suppress(subprocess.TimeoutExpired):
                        child.wait(_SAMPLE_SECONDS)
            finally:
                child.terminate()  # Ctrl-C does not reach another session
        seconds = perf_counter() - started
        if child.returncode:
            raise SystemExit(f"fairwire {' '.join(command[4:])} failed.")
        driver = peaks.pop(child.pid, 0)
        other = max(peaks.values(), default=0)
        return Sampled(seconds, driver, other, output.read_text(), **json.loads(facts.read_text()))


def _private_memory(session: int) -> Iterator[tuple[int, int]]:
    """The id and the resident anonymous bytes of each process in a session."""
    for process in map(int, filter(str.isdigit, os.listdir("/proc"))):
        with suppress(OSError):  # it has just ended
            if os.getsid(process) != session:
                continue
            if found := _PRIVATE_KIB.search(Path(f"/proc/{process}/status").read_text()):
                yield process, int(found[1]) * 1024


def _run_and_record(facts_file: str, *arguments: str) -> int:
    """Run the command line in this process, and write down what its log says of partitions."""
    from fairwire._cli import script
    from fairwire._runtime import memory

    facts: dict[str, Any] = {
        "sweeps": 0,
        "swept_edges": 0,
        "sweep_seconds": 0,
        "partitioned": False,
    }

    def note_path(entry: logging.LogRecord) -> bool:
        facts["partitioned"] |= "in partitions" in entry.getMessage()
        return True

    def add_solve(entry: Any) -> bool:
        sweeps, edges, seconds = entry.args
        facts["sweeps"] += sweeps
        facts["swept_edges"] += sweeps * edges
        facts["sweep_seconds"] += seconds
        return False

    logging.getLogger("fairwire").addFilter(note_path)
    solver_log = logging.getLogger("fairwire.solver")
    solver_log.setLevel(logging.DEBUG)
    solver_log.addFilter(add_solve)
    if arguments[0] == NOTHING_FITS:
        memory.fits = lambda bytes_needed: False
        arguments = arguments[1:]
    sys.argv[1:] = arguments
    code = script()
    Path(facts_file).write_text(json.dumps(facts))
    return code


if __name__ == "__main__":
    sys.exit(_run_and_record(*sys.argv[1:]))
