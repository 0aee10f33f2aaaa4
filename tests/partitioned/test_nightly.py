"""A night on a graph that does not fit gives what the whole-graph path gives."""

import json
import tempfile
from contextlib import contextmanager
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fairwire
from fairwire._cluster import DriverPool
from fairwire._formats.store import writer
from fairwire._rank import opening
from fairwire._verbs.nightly import graph_audit, resources
from tests.cli.conftest import cli  # noqa: F401
from tests.files.conftest import s3, server  # noqa: F401
from tests.nightly.conftest import EDGES, JOB_2, NODES, REPAIR, day, put_snapshot
from tests.release.test_samples import leaves

pytestmark = pytest.mark.usefixtures("cli")  # for its empty working folder

ALL = NODES.with_columns(region=pl.format("region{}", pl.col("id") % 10))  # too many for views
JOB = JOB_2.replace('"age"]', '"age", "region"]')
PLAN = REPAIR + "budget = 2\n"
STORES = 'version = 2\nout = "results"\n[graph]\npath = "stores/{date}"\ngroup_col = "group"\n'


@pytest.fixture
def partitioned(partitioned, monkeypatch):
    monkeypatch.setattr(writer, "SHARD_SIZE", 1000)  # three shards, as a night has many solves


def put_days():
    """Between the two, nodes come, go and are relabelled, and edges change."""
    for number, absent in ((1, [3, 150, 399]), (2, [0, 77, 200, 201])):
        nodes = ALL.filter(~pl.col("id").is_in(absent))
        edges = EDGES.filter(~pl.any_horizontal(pl.all().is_in(absent)))
        edges = edges.filter(pl.int_range(pl.len()) % (30 + number) > 0)
        moved = pl.when(pl.col("id") == 40 + number).then(pl.lit("minority")).otherwise("group")
        put_snapshot(number, edges, nodes.with_columns(group=moved))
        folder = Path("days", day(number))
        fairwire.ingest(
            folder / "edges.parquet",
            nodes=folder / "nodes.parquet",
            group_col=["group", "age"],
            out=f"stores/{day(number)}",
        )


def run(text, *days, workers=0, **options):
    Path("job.toml").write_text(text)
    nights = [fairwire.nightly("job.toml", date=day(n), workers=workers, **options) for n in days]
    return nights[-1]["graphs"]["main"]


def findings(night):
    kept = {key: night[key] for key in ("verdict", "cause", "fingerprint", "attributes")}
    return {at: leaf for at, leaf in leaves(kept).items() if at[-1] != "error_bound"}


def snapshots(out="results"):
    return sorted(path.name for path in Path(out).glob("snapshots/main/*"))


@pytest.mark.parametrize(
    "text",
    [JOB, STORES, "keep_snapshots = 0\n" + JOB],
    ids=["tables", "stores", "no snapshots"],
)
def test_the_results_are_those_of_the_whole_graph(request, text):
    put_days()
    nights = []
    for out in ("whole", "results"):
        run(text.replace("results", out), 1)
        nights.append(run(text.replace("results", out) + PLAN, 2))
        request.getfixturevalue("partitioned")
    whole, night = nights

    assert any("in partitions" in note for note in night["notes"])
    assert night["verdict"] == whole["verdict"]
    assert findings(night) == pytest.approx(findings(whole), abs=1e-9)
    assert bool(night["attributes"]["group"]["drift"]) == ("keep_snapshots" not in text)
    assert snapshots() == snapshots("whole")
    histories = (pl.read_parquet(f"{out}/history") for out in ("results", "whole"))
    assert_frame_equal(*histories, abs_tol=1e-8)
    plans = (fairwire.Plan.load(one["plan"]["out"]).moves for one in (night, whole))
    assert_frame_equal(*plans, abs_tol=1e-8)


def test_a_night_is_explained_on_s3_against_one_that_was_whole(request, s3):  # noqa: F811
    put_days()
    whole = run(STORES, 1, 2)
    text = STORES.replace("results", s3("results"))
    run(text, 1)
    request.getfixturevalue("partitioned")
    assert findings(run(text, 2)) == pytest.approx(findings(whole), abs=1e-9)


def test_the_actors_read_from_out_on_a_pool_that_lasts_for_the_night(partitioned, monkeypatch):
    events = []

    @contextmanager
    def open_pool(workers, address, most=None):
        events.append(("open", address))
        yield DriverPool()
        events.append("close")

    class Ranges(opening.Ranges):
        def __init__(self, graph, *arguments, **options):
            events.append(Path(graph.uri).parents[1])
            super().__init__(graph, *arguments, **options)

    monkeypatch.setattr(resources, "open_pool", open_pool)
    monkeypatch.setattr(opening, "open_pool", open_pool)
    monkeypatch.setattr(opening, "Ranges", Ranges)
    put_days()
    assert run(STORES + PLAN, 1, workers=2, address="auto")["plan"]["steps"] == 2
    borrowed = [("open", None), Path("results/snapshots/main").absolute(), "close"]
    assert events == [("open", "auto"), *borrowed, *borrowed, "close"]


def test_another_method_is_refused_by_name_before_the_audit(partitioned):
    put_days()
    night = run(STORES + PLAN.replace("batch", "exact"), 1)
    assert (night["status"], night["attributes"], snapshots()) == ("failed", {}, [])
    assert 'method = "exact" needs all of it. Set method = "batch"' in night["verdict"]


def test_a_limit_that_is_too_low_fails_the_night_with_the_figure(cli):  # noqa: F811
    put_days()
    Path("job.toml").write_text('max_memory = "100GB"\n' + STORES)
    code, out, _ = cli("nightly", "job.toml", "--date", day(1), "--max-memory", "1MB", "--json")
    assert code == 1
    assert 'Use max_memory = "' in json.loads(out)["verdict"]


def test_a_damaged_shard_makes_the_snapshot_broken(partitioned):
    put_days()
    max(Path("stores", day(1), "edges").iterdir()).write_bytes(b"")
    night = run(STORES, 1)
    assert (night["status"], "truncated" in night["verdict"], snapshots()) == ("broken", True, [])


def test_no_store_outlasts_an_audit_that_failed_or_was_killed(partitioned, monkeypatch):
    put_days()
    run(STORES, 1)
    kept = snapshots()
    killed = fairwire.read(f"stores/{day(2)}")
    fairwire.ingest(killed, out=f"results/snapshots/main/{day(3)}_{killed.fingerprint[:12]}/store")
    monkeypatch.setattr(graph_audit, "measure", lambda *_: 1 / 0)
    assert (run(STORES, 2)["status"], snapshots()) == ("failed", kept)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_scratch_disk_costs_only_the_drift(partitioned, monkeypatch):
    put_days()
    run(STORES, 1)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: open("/dev/full", "r+b"))  # noqa: SIM115
    night = run(STORES, 2)
    assert (night["status"], night["attributes"]["group"]["drift"]) == ("ok", {})
    assert "The drift is not explained" in night["notes"][-1]
    assert "No space left" in night["notes"][-1]


@pytest.mark.usefixtures("ray_session")
def test_two_nights_on_actors_give_the_findings_of_one_process(partitioned):
    put_days()
    text = STORES + "[audit]\nrestart = 0.7\n"  # each sweep is a round trip, and this takes few
    alone = run(text.replace("results", "alone"), 1, 2)
    night = run(text, 1, 2, workers=2)
    assert night["attributes"]["group"]["drift"]
    assert findings(night) == findings(alone)
