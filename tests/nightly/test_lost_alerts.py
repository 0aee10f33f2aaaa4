"""Kills and full disks: the operator hears of a breach whatever happens to its run."""

import errno
import json
import signal
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import polars as pl
import pytest

import fairwire
from fairwire._runtime.files import PARTIAL, Location, locate
from fairwire._verbs.nightly.lock import exclusive
from tests.nightly.conftest import (
    EDGES,
    JOB_2,
    NODES,
    REPAIR,
    breaches,
    day,
    published,
    put_snapshot,
    without_links_to,
)

DROPPED = without_links_to("minority", 100)
NOTIFY = '[notify]\nurl_env = "HOOK"\n'


@pytest.fixture
def notices(monkeypatch):
    """The bodies that a webhook on loopback has received."""
    received = []

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(self.rfile.read(int(self.headers["Content-Length"])).decode())
            self.send_response(200)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("HOOK", f"http://127.0.0.1:{server.server_port}/hook")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield received
        server.shutdown()


def kill(function, call=1, number=2):
    script = Path(__file__).with_name("killed_run.py")
    package = "fairwire." if function.startswith("_") else ""
    arguments = [package + function, str(call), "nightly", "job.toml", "--date", day(number)]
    done = subprocess.run([sys.executable, script, *arguments], capture_output=True, timeout=300)
    assert done.returncode == -signal.SIGKILL, done.stderr


def status_in(metrics):
    lines = Path(metrics).read_text().splitlines()
    (line,) = (one for one in lines if one.startswith("fairwire_status") and one.endswith(" 1.0"))
    return line.partition('status="')[2].partition('"')[0]


def recorded():
    return pl.read_parquet("results/history")["date"].dt.day().unique().sort().to_list()


@pytest.mark.parametrize(
    ("function", "call", "is_told", "is_recorded"),
    [
        ("_verbs.nightly.snapshots.Snapshots.save", 1, False, False),
        ("_verbs.nightly.publish.metrics_text", 1, False, False),
        ("_verbs.nightly.notify.send", 1, False, False),
        ("_verbs.nightly.history.History.record", 1, True, False),
        ("_planning.planner.Planner.run", 1, True, True),
        ("_verbs.nightly.publish.night_report", 2, True, True),
    ],
)
def test_a_kill_at_any_step_loses_no_breach(night, notices, function, call, is_told, is_recorded):
    Path("job.toml").write_text(JOB_2 + NOTIFY + REPAIR + "budget = 5\n")
    assert (night(1)[0], notices) == (0, [])
    put_snapshot(2, DROPPED)
    kill(function, call)
    assert (len(notices), recorded()) == (int(is_told), [1, 2] if is_recorded else [1])
    if is_told:
        assert status_in("results/metrics.prom") == published()["status"] == "breached"
        assert published()["plan_pending"]
        assert "fell from a ratio" in notices[0]

    code, found = night(3, DROPPED)
    assert (code, found["unfinished"]) == (0 if is_recorded else 3, [day(2)])
    assert len(notices) == int(is_told) + 1
    assert f"The run of {day(2)} was cut short" in found["warnings"][0]
    if is_recorded:
        assert "stands as breached" in found["warnings"][0]
    assert night(4, DROPPED)[1]["warnings"] == []


def test_a_plan_that_was_killed_resumes_with_the_same_kept_moves(night):
    job = JOB_2 + REPAIR + "max_lift = 1.2\n"
    Path("job.toml").write_text(job)
    night(1)
    whole = fairwire.Plan.load(night(2, DROPPED)[1]["plan"]["out"])
    kill("_results.plan.Plan.save")
    folder = Path("results", day(2), "main")
    assert [file.name for file in folder.iterdir()] == ["checkpoint.parquet"]
    checkpoint = (folder / "checkpoint.parquet").read_bytes()
    found = night(2, DROPPED, NODES, "--resume")[1]
    assert min(found["plan"]["resumed_steps"], found["plan"]["kept_steps"]) > 0
    assert fairwire.Plan.load(folder).moves.equals(whole.moves)
    assert (found["unfinished"], "cut short" in found["warnings"][0]) == ([], True)

    (folder / "checkpoint.parquet").write_bytes(checkpoint)
    code, found = night(2, EDGES, NODES, "--resume")  # the snapshot was exported again
    assert (code, found["plan"]["resumed_steps"]) == (0, 0)


def test_what_a_kill_left_half_written_is_cleared(night):
    night(1)
    put_snapshot(2)
    kill("pathlib.Path.write_text")
    assert list(Path("results").rglob(f"{PARTIAL}*"))
    night(3)
    assert list(Path("results").rglob(f"{PARTIAL}*")) == []


def fill(monkeypatch, folder):
    """Refuse every file that is put below a folder."""
    put = Location.put

    def refusing(place, content, **options):
        if f"/{folder}/" in place.path:
            raise OSError(errno.ENOSPC, "No space left on device")
        put(place, content, **options)

    monkeypatch.setattr(Location, "put", refusing)


@pytest.mark.parametrize(
    ("full", "metrics"), [("results", "failed"), ("history", "failed"), ("disk", "ok")]
)
def test_a_full_disk_stops_no_other_output(night, notices, monkeypatch, full, metrics):
    job = 'metrics = "disk/a.prom"\n' + JOB_2 + NOTIFY + 'on = ["breached"]\n'
    Path("job.toml").write_text(job)
    night(1)
    with monkeypatch.context() as patch:
        fill(patch, full)
        code, found = night(2, DROPPED)
    assert (code, status_in("disk/a.prom"), len(notices)) == (1, metrics, 1)
    assert ("minority", "max_drop") in breaches(found)
    assert "No space left" in found["verdict"]
    assert published(f"{day(2)}/summary.json")["status"] == "failed"
    assert night(3, DROPPED)[0] == 3


def test_an_unusable_out_turns_the_metrics_red_but_a_busy_one_does_not(night, notices):
    Path("job.toml").write_text('metrics = "disk/a.prom"\n' + JOB_2 + NOTIFY)
    night(1)
    with exclusive(locate("results")):
        assert (night(2)[0], status_in("disk/a.prom"), notices) == (1, "ok", [])
    Path("results").rename("moved")
    Path("results").write_text("")
    assert (night(2)[0], status_in("disk/a.prom"), len(notices)) == (2, "failed", 1)


def test_a_plan_that_fails_sends_a_second_notice(night, notices):
    Path("torn.parquet").write_text("torn")
    Path("job.toml").write_text(
        JOB_2 + "min_ratio = 0.99\n" + NOTIFY + REPAIR + 'keep = "torn.parquet"'
    )
    code, found = night(1)
    assert (code, found["plan_pending"], recorded()) == (1, False, [1])
    assert ["The plan failed" in json.dumps(json.loads(body)) for body in notices] == [False, True]
