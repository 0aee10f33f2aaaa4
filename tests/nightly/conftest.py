import json
from pathlib import Path

import polars as pl
import pytest

import fairwire
from fairwire._graph.model import edge_sources
from tests.cli.conftest import cli  # noqa: F401

GRAPH = fairwire.generate(400, 2400, seed=3)
EDGES = pl.DataFrame({"source": edge_sources(GRAPH), "target": GRAPH.targets})
NODES = GRAPH.labels.with_row_index("id").with_columns(age=pl.format("age{}", pl.col("id") % 3))
JOB = """version = 1
out = "results"
[graph]
path = "days/{date}/edges.parquet"
nodes = "days/{date}/nodes.parquet"
attributes = ["group", "age"]
[thresholds]
max_drop = 0.03
"""
JOB_2 = JOB.replace("version = 1", "version = 2")
REPAIR = '[rewire]\ngroup = "minority"\nmethod = "batch"\nuntil = "parity"\n'


def day(number):
    return f"2026-03-{number:02d}"


def put_snapshot(number, edges=EDGES, nodes=NODES):
    folder = Path("days", day(number))
    folder.mkdir(parents=True, exist_ok=True)
    edges.write_parquet(folder / "edges.parquet")
    nodes.write_parquet(folder / "nodes.parquet")


def without_links_to(group, count):
    """The edges, less the first `count` that lead to a group."""
    members = NODES.filter(group=group)["id"].to_list()
    leads_there = pl.col("target").is_in(members)
    return EDGES.filter(~leads_there | (leads_there.cum_sum() > count))


def published(name="summary.json"):
    return json.loads(Path("results", name).read_text())["graphs"]["main"]


def breaches(found):
    return [(one["group"], one["threshold"]) for one in found["breaches"]]


@pytest.fixture
def night(cli):  # noqa: F811
    """Saves a day's snapshot and runs the job on it; returns the exit code and summary."""
    Path("job.toml").write_text(JOB)

    def run(number, edges=EDGES, nodes=NODES, *options):
        put_snapshot(number, edges, nodes)
        code, out, _ = cli("nightly", "job.toml", "--date", day(number), "--json", *options)
        return code, json.loads(out)["graphs"]["main"] if out else None

    return run
