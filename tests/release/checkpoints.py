"""Runs that were cut short after a checkpoint, and the plans that they finish to.

`python -m tests.release.checkpoints FOLDER` writes those that FOLDER lacks. Each budget ends a
little after a checkpoint, so that resuming is quick.
"""

import contextlib
import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import fairwire

LIMITS = fairwire.Constraints(
    max_per_source=2,
    max_per_target=3,
    locked_edges=[("0", "147")],
    locked_sources=["2"],
    blocked_targets=["3"],
    candidates=[(str(i), str(j), (i + j) % 5) for i in range(200) for j in range(i % 7, 200, 7)],
    min_relevance=1,
)
RUNS = {
    "fast": {"budget": 24},
    "sources": {"budget": 22, "sources": "10%"},
    "source": {"budget": 21, "source": "7"},
    "weighted-groups": {
        "budget": 24,
        "group": ["minority", "majority"],
        "constraints": fairwire.Constraints(max_per_target=2, within_hops=2),
    },
    "constrained": {"budget": 24, "constraints": LIMITS},
    "random": {"budget": 203, "method": "random"},
    "mfrec": {"budget": 203, "method": "mfrec"},
    "repbublik": {"budget": 203, "method": "repbublik"},
    # Those above are from release b1e04ea, and those below from 91c6dc8.
    "default": {"budget": 22},
    "batch": {"budget": 60, "method": "batch", "max_lift": 1.5},
    # From 73d8bf7.
    "batch-default": {"budget": 60, "method": "batch"},
    "batch-loss": {"budget": 60, "method": "batch", "max_lift": 1.5, "max_loss": 0.2},
}


def graph_of(folder, run):
    return fairwire.read(folder / ("weighted-store" if run.startswith("weighted") else "store"))


def rewire(folder, run, out, resume=False):
    options = {"group": "minority", "workers": 0} | RUNS[run]
    return fairwire.rewire(graph_of(folder, run), **options, out=out, resume=resume)


def write_samples(folder):
    if not folder.exists():
        fairwire.generate(200, 800, seed=1, sinks=0.1, out=folder / "store")
        fairwire.generate(200, 800, seed=2, sinks=0.1, weighted=True, out=folder / "weighted-store")
    for run in RUNS:
        if (folder / run).exists():
            continue
        with (
            mock.patch.object(fairwire.Plan, "save", side_effect=KeyboardInterrupt),
            contextlib.suppress(KeyboardInterrupt),
        ):
            rewire(folder, run, folder / run)
        with tempfile.TemporaryDirectory() as out:
            shutil.copy(folder / run / "checkpoint.parquet", out)
            rewire(folder, run, out, resume=True)
            # plan.parquet holds the summary too, so only two plans keep the files for people.
            whole = run in ("sources", "weighted-groups")
            left_out = ["report.html"] if whole else ["report.html", "plan.csv", "summary.json"]
            shutil.copytree(out, folder / run / "plan", ignore=shutil.ignore_patterns(*left_out))


if __name__ == "__main__":
    write_samples(Path(sys.argv[1]))
