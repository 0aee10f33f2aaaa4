"""The commands that write a sample of each format.

On a release's commit, `python -m tests.release.stored tests/samples/release-NAME` writes them.
"""

import contextlib
import shutil
import sys
from pathlib import Path
from unittest import mock

from tests.release.probes import SAMPLES, run

GRAPH = "edges.csv --nodes nodes.csv --weight-col calls"
PLAN = "--group new --budget 2 --workers 0"
# By the folder that each writes.
COMMANDS = {
    "store": f"ingest {GRAPH}",
    "overlapping-store": "ingest edges.csv --nodes memberships.csv --overlapping-groups",
    "reweighted-store": "reweight store --group new",
    "audit": "audit store",
    "plan": f"rewire store {PLAN} --method exact",
    "two-way-plan": f"rewire {GRAPH} --undirected {PLAN} --method batch --both-directions "
    "--max-lift 9",
    "reranking": "rerank store --group new",
    "comparison": f"compare store {PLAN} --method exact --method random --seeds 2",
}
JOB = """\
version = 2
name = "sample"
out = "results"
max_memory = "4GB"

[graph]
path = "edges.csv"
nodes = "nodes.csv"
weight_col = "calls"

[thresholds]
max_drop = 0.05
min_top_share = 0.2

[rewire]
group = "new"
budget = 3
method = "batch"
max_lift = 9
"""
NIGHT = "nightly job.toml --date 2026-03-01"


def write_journal():
    """Copy a plan's folder as a kill would leave it, halfway through taking a shorter plan."""
    folder = shutil.copytree("plan", Path("replaced"), ignore=shutil.ignore_patterns("*.html"))
    replace = Path.replace

    def replace_and_copy(staged, target):
        replace(staged, target)
        if Path(target).resolve() == (folder / "plan.parquet").resolve():
            shutil.copytree(folder, "journal")

    with mock.patch.object(Path, "replace", replace_and_copy):
        run(f"{COMMANDS['plan']} --budget 1 --out {folder}")
    shutil.rmtree(folder)


def write_samples():
    for name in ("edges.csv", "nodes.csv"):
        shutil.copy(SAMPLES / "plan-v2" / name, name)
    Path("memberships.csv").write_text(Path("nodes.csv").read_text() + "ann,new\n")
    Path("job.toml").write_text(JOB)
    for out, line in COMMANDS.items():
        assert run(f"{line} --out {out}")[0] == 0, line
    run(NIGHT)
    write_journal()
    # These are large, and no program reads them.
    for picture in [*Path().rglob("*.html"), *Path().rglob("*.png")]:
        picture.unlink()


if __name__ == "__main__":
    Path(sys.argv[1]).mkdir()
    with contextlib.chdir(sys.argv[1]):
        write_samples()
