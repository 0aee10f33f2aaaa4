"""Everything that is read or written, on a real S3 server on loopback."""

import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import polars as pl
import pytest

import fairwire
from fairwire._planning import checkpoint, loop
from fairwire._runtime.errors import FairwireError
from fairwire._runtime.files import location, output_file, output_folder, owner
from fairwire._runtime.files.location import locate
from fairwire._verbs.nightly import lock
from tests.cli.conftest import cli  # noqa: F401
from tests.nightly.conftest import EDGES, GRAPH, JOB, NODES, day


def test_every_verb_reads_and_writes_there(cli, s3):  # noqa: F811
    def run(*arguments):
        code, out, err = cli(*arguments)
        assert (code, "hush" in out + err) == (0, False), err

    fairwire.ingest(GRAPH, out=s3("store"))
    run("audit", s3("store"), "--out", s3("audit"))
    assert locate(s3("audit")).files() == ["audit.json", "nodes.parquet", "report.html"]
    options = s3("store"), "--group", "minority", "--workers", 0, "--budget"
    for budget in (5, 3):
        run("rewire", *options, budget, "--method", "exact", "--out", s3("plan"))
    assert locate(s3("plan")).files() == ["plan.csv", "plan.parquet", "report.html", "summary.json"]
    plan = fairwire.rewire(GRAPH, group="minority", budget=3, method="exact")
    assert fairwire.Plan.load(s3("plan")).moves.equals(plan.moves)
    run("apply", s3("store"), s3("plan/plan.csv"), "--out", s3("fairer.csv"))
    assert (
        fairwire.read(s3("fairer.csv")).targets == fairwire.apply(GRAPH, plan).graph.targets
    ).all()
    run("compare", *options, 2, "--method", "random", "--out", s3("comparison"))
    assert "comparison.png" in locate(s3("comparison")).files()
    assert list(Path().iterdir()) == []


def test_a_plan_resumes_from_there(s3, monkeypatch):
    monkeypatch.setattr(loop, "_MOST_INTERVAL_MOVES", 3)
    options, save = (
        {"group": "minority", "budget": 5, "method": "exact"},
        checkpoint.CheckpointStore.save,
    )
    with monkeypatch.context() as patch:
        patch.setattr(checkpoint.CheckpointStore, "save", lambda *given: save(*given) or 1 / 0)
        with pytest.raises(ZeroDivisionError):
            fairwire.rewire(GRAPH, **options, out=s3("plan"))
    plan = fairwire.rewire(GRAPH, **options, out=s3("plan"), resume=True)
    assert plan.summary["resumed_steps"] == 3
    assert plan.moves.equals(fairwire.rewire(GRAPH, **options).moves)
    assert "checkpoint.parquet" not in locate(s3("plan")).files()


def test_a_job_keeps_its_history_there(cli, s3):  # noqa: F811
    locate(s3("job.toml")).put(("keep_snapshots = 2\n" + JOB).encode())
    for number, dropped in ((1, 0), (2, 3), (3, 4), (3, 6)):
        for name, table in (("edges", EDGES[dropped:]), ("nodes", NODES)):
            table.write_parquet("table")
            locate(s3(f"days/{day(number)}/{name}.parquet")).put(Path("table").read_bytes())
        code, out, err = cli("nightly", s3("job.toml"), "--date", day(number), "--json")
        assert (code, "hush" in out + err) == (0, False), err
    drift = json.loads(out)["graphs"]["main"]["attributes"]["group"]["drift"]["minority"]
    assert drift["parts"]["edges_removed"] == pytest.approx(drift["change"], abs=1e-8)
    folder = locate(s3("results/history"))
    rows = pl.read_parquet([(folder / name).read().to_pybytes() for name in folder.files()])
    assert rows.filter(group="minority")["edges"].to_list() == [2400, 2397, 2394]
    files = locate(s3("results")).files()
    assert {"metrics.prom", "report.html", f"{day(1)}/report.html"} <= set(files)
    assert sum(name.endswith("manifest.json") for name in files) == 2


def test_a_lease_keeps_a_second_run_out_until_it_ends_or_expires(s3, monkeypatch):
    out = locate(s3("results"))
    with (
        lock.exclusive(out),
        pytest.raises(FairwireError, match="Another run"),
        lock.exclusive(out),
    ):
        pass
    (out / ".leases/elsewhere_1_1").put(b"")
    with pytest.raises(FairwireError, match="Another run"), lock.exclusive(out):
        pass
    monkeypatch.setattr(lock, "_LEASE_SECONDS", 0)
    with lock.exclusive(out):
        assert len(out.files()) == 1
    assert out.files() == []


def test_a_lease_is_taken_from_an_ended_process_of_this_pid_namespace_only(s3, monkeypatch):
    out = locate(s3("results"))
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    with monkeypatch.context() as patch:
        patch.setattr(os, "getpid", lambda: ended.pid)
        here = owner.owned_name()
        patch.setattr(os, "readlink", lambda _: "pid:[1]")  # a container of the same host name
        container = owner.owned_name()
    (out / ".leases" / container).put(b"")
    with pytest.raises(FairwireError, match="Another run"), lock.exclusive(out):
        pass
    (out / ".leases" / container).remove()
    (out / ".leases" / here).put(b"")
    with lock.exclusive(out):
        assert f".leases/{here}" not in out.files()


@pytest.mark.parametrize(
    ("typed", "key"),
    [("my données", "my données"), ("a%20b", "a b"), ("100% #1+[x]", "100% #1+[x]")],
)
def test_a_key_may_hold_any_character(s3, typed, key):
    plan = fairwire.rewire(GRAPH, group="minority", budget=1, method="exact", out=s3(typed))
    assert f"{key}/plan.csv" in locate(s3("")).files()
    assert fairwire.Plan.load(s3(typed)).moves.equals(plan.moves)


@pytest.mark.parametrize(
    ("pattern", "edges"), [("é ?.csv", 3), ("é [0-9].csv", 2), ("é [!1].cs?", 2), ("é*", 4)]
)
def test_a_glob_finds_its_parts(s3, pattern, edges):
    for part in ("1", "2", "x", "10"):
        (locate(s3("parts")) / f"é {part}.csv").put(f"source,target\nhub,n{part}\n".encode())
    assert fairwire.read(s3(f"par?s/{pattern}")).edges == edges


LARGE = bytes(range(251)) * 90_000  # three of pyarrow's parts


def is_part(request, number):
    return request["PATH_INFO"].endswith("/large") and (
        f"partNumber={number}" in request["QUERY_STRING"]
    )


def write_large(uri):
    with output_file(uri) as staged:
        staged.write_bytes(LARGE)


def test_a_large_file_is_published_and_replaced_in_parts(s3, server, monkeypatch):
    monkeypatch.setattr(location, "_UPLOAD_BYTES", 12 << 20)
    requests = []
    monkeypatch.setattr(server, "refuses", requests.append)
    write_large(s3("out/large"))
    assert locate(s3("out/large")).read() == LARGE
    with output_folder(s3("out")) as folder:
        (folder / "large").write_bytes(LARGE[1:])
        (folder / "empty").touch()
    assert locate(s3("out")).files() == ["empty", "large"]
    assert locate(s3("out/large")).read() == LARGE[1:]
    assert not any("HTTP_X_AMZ_COPY_SOURCE" in request for request in requests)
    assert max(int(request.get("CONTENT_LENGTH") or 0) for request in requests) < len(LARGE) / 2


@pytest.mark.parametrize("part", [1, 2, 3])
def test_a_refused_part_leaves_the_old_file(s3, server, monkeypatch, part):
    monkeypatch.setattr(location, "_UPLOAD_BYTES", 12 << 20)
    locate(s3("large")).put(b"old")
    monkeypatch.setattr(server, "refuses", lambda request: is_part(request, part))
    with pytest.raises(FairwireError, match="Could not write"):
        write_large(s3("large"))
    assert locate(s3("large")).read() == b"old"


def test_an_interrupt_does_not_publish_the_parts_sent_so_far(s3, server, monkeypatch):
    def interrupt(request):
        if is_part(request, 1):
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

    monkeypatch.setattr(location, "_UPLOAD_BYTES", 12 << 20)
    monkeypatch.setattr(server, "refuses", interrupt)
    # A shell ignores SIGINT in its background jobs.
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write_large(s3("large"))
    finally:
        signal.signal(signal.SIGINT, handler)
    assert locate(s3("large")).read() == LARGE


def test_a_missing_bucket_is_refused_before_any_work(cli, s3):  # noqa: F811
    code, _, err = cli("audit", "absent.csv", "--out", s3("audit").replace("@bucket", "@nowhere"))
    assert (code, "hush" in err) == (2, False)
    assert "Cannot write to s3://nowhere/" in err
