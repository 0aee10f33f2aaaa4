"""Redraw the README's picture: two weeks of a generated network, with a broken night and a breach.

python scripts/report_picture.py docs/images/report.png
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import polars as pl

import fairwire
from fairwire._cli import main
from fairwire._graph.model import edge_sources

_JOB = """version = 2
name = "follows"
out = "results"
[graph]
path = "edges.parquet"
nodes = "nodes.parquet"
[audit]
group = "minority"
[thresholds]
max_drop = 0.03
"""
_CHROMIUM = (
    "chromium --headless --disable-gpu --disable-quic --no-first-run --disable-sync "
    "--disable-background-networking --disable-component-update --hide-scrollbars "
    "--window-size=940,1248"
)


def draw(picture: Path, folder: Path) -> None:
    """Run the nights in `folder`, and photograph the last report."""
    graph = fairwire.generate(2000, 12_000)
    edges = pl.DataFrame({"source": edge_sources(graph), "target": graph.targets})
    graph.labels.with_row_index("id").write_parquet(folder / "nodes.parquet")
    (folder / "job.toml").write_text(_JOB)
    ranked = fairwire.audit(graph).per_node.cast({"id": pl.Int32}).sort("pagerank")
    leaders, hubs = (ranked.filter(group=name)["id"].tail(4) for name in ("minority", "majority"))
    for day in range(1, 15):
        tonight = edges.sample(fraction=0.5 if day == 9 else 0.997, seed=day)
        if day == 14:
            turned = leaders.to_frame("source").join(hubs.to_frame("target"), how="cross")
            tonight = pl.concat([tonight.filter(~pl.col("source").is_in(list(leaders))), turned])
        tonight.write_parquet(folder / "edges.parquet")
        main(["nightly", str(folder / "job.toml"), "--date", f"2026-03-{day:02d}"])
    command = [*_CHROMIUM.split(), *["--no-sandbox"] * (os.geteuid() == 0)]
    command += [f"--user-data-dir={folder}/profile", f"--screenshot={picture.resolve()}"]
    subprocess.run([*command, (folder / "results" / "report.html").as_uri()], check=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        draw(Path(sys.argv[1]), Path(scratch))
