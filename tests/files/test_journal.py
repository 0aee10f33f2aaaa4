"""Publishing, failed and killed at every step, on a disk and on S3."""

import json
import os
import shutil
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest

import fairwire
from fairwire._runtime.errors import FairwireError, InputError
from fairwire._runtime.files import Location, clear_staging, local_copy, locate, staging
from fairwire._runtime.files.journal import JOURNAL
from tests.files.writer import (
    NAMES,
    NEW,
    OLD,
    after_each_change,
    at_step,
    killed_at,
    process,
    publish,
    was_killed,
)

SAMPLE = Path(__file__).parents[1] / "samples" / "journal-v1"


def stored(out):
    folder = locate(out)
    return {name: bytes((folder / name).read()) for name in folder.files()}


def read(out):
    with local_copy(out, NAMES) as folder:
        return {name: (folder / name).read_bytes() for name in NAMES if (folder / name).exists()}


def whole_result(out, old=OLD):
    """Check what the manual promises to an outside reader, and that fairwire reads the same."""
    files = stored(out)
    result = visible = {name: files[name] for name in NAMES & files.keys()}
    assert visible.items() <= {*old.items(), *NEW.items()}
    assert old.keys() & NEW.keys() <= visible.keys()
    if JOURNAL in files:
        journal = json.loads(files[JOURNAL])
        result = {name: files[f"{journal['backup']}/{name}"] for name in journal["old"]}
        assert result == old
    assert result in (old, NEW)
    assert read(out) == result
    return result


def check_old_then_new(results, old=OLD):
    assert (results[0], results[-1]) == (old, NEW)
    assert results == sorted(results, key=lambda result: result == NEW)


def kill_in_the_swap(out):
    """Leave a folder with some files of each run."""
    for step in count():
        publish(out, OLD)
        assert was_killed(process(killed_at, step, out, publish, out, NEW))
        if (out / "both").read_bytes() == b"new":
            return
        clear_staging(out)


@pytest.mark.parametrize("old", [OLD, {}])
def test_a_kill_at_any_step_leaves_a_whole_result_on_a_disk(tmp_path, old):
    results = []
    for step in count():
        root = tmp_path / str(step)
        out = root / "out"
        root.mkdir()
        if old:
            publish(out, old)
        killed = was_killed(process(killed_at, step, root, publish, out, NEW))
        results.append(whole_result(out, old))
        clear_staging(root)
        assert stored(out) == results[-1]
        assert not list(root.rglob(".*"))
        if not killed:
            break
    check_old_then_new(results, old)


@pytest.mark.parametrize("links", [True, False])
@pytest.mark.parametrize("fault", [OSError, KeyboardInterrupt])
def test_a_failure_at_any_step_leaves_a_whole_result_on_a_disk(tmp_path, monkeypatch, fault, links):
    def fail():
        failed.append(step)
        raise fault

    def refuse(*_):
        raise PermissionError

    if not links:
        monkeypatch.setattr(os, "link", refuse)
    results, failed = [], []
    for step in count():
        out = tmp_path / str(step)
        publish(out, OLD)
        with (
            suppress(FairwireError, fault),
            after_each_change(out, at_step(step, fail)),
        ):
            publish(out, NEW)
        results.append(whole_result(out))
        assert not (out / JOURNAL).exists()
        if step not in failed:
            break
    check_old_then_new(results)


@pytest.mark.parametrize("kill", [False, True])
def test_a_refusal_or_kill_at_any_request_leaves_a_whole_result_on_s3(s3, server, kill):
    def fail():
        failed.append(step)
        if kill:
            child.kill()
        return True

    results, failed, succeeded = [], [], []
    for step in count():
        out = s3(str(step))
        for name, content in OLD.items():
            (locate(out) / name).put(content)
        fault = at_step(step, fail)
        # Only a write changes what a kill leaves.
        server.refuses = lambda request, fault=fault: (
            request["REQUEST_METHOD"] not in ("GET", "HEAD") and fault()
        )
        try:
            if kill:
                child = process(publish, out, NEW)
                was_killed(child)
            else:
                with suppress(FairwireError):
                    publish(out, NEW)
                    succeeded.append(step)
        finally:
            del server.refuses
        results.append(whole_result(out))
        if kill:
            clear_staging(out)
            assert stored(out) == results[-1]
        else:
            assert not (locate(out) / JOURNAL).exists()
        if step not in failed:
            break
    # A run goes on if it is only its clean-up that is refused.
    assert all(results[step] == NEW for step in succeeded)
    check_old_then_new([results[at] for at in failed if at not in succeeded] + results[-1:])


def test_the_next_run_mends_what_an_outage_of_s3_left(s3, server, monkeypatch):
    def refuses(request):
        if request["REQUEST_METHOD"] == "DELETE" and request["PATH_INFO"].endswith("/dropped"):
            outage.append(request)
        return outage

    out, outage = s3("out"), []
    publish(out, OLD)
    with monkeypatch.context() as patch:
        patch.setattr(server, "refuses", refuses)
        with pytest.raises(FairwireError, match="Could not write"):
            publish(out, NEW)
    assert (stored(out)["both"], whole_result(out)) == (b"new", OLD)
    publish(out, {"both": b"third"}, owned=["dropped"])
    assert stored(out) == {"both": b"third"}


def test_a_kill_at_any_step_of_the_next_run_leaves_a_whole_result_too(tmp_path):
    kill_in_the_swap(tmp_path / "killed")
    results = []
    for step in count():
        out = shutil.copytree(tmp_path / "killed", tmp_path / str(step))
        killed = was_killed(process(killed_at, step, out, publish, out, NEW))
        results.append(whole_result(out))
        if not killed:
            break
    check_old_then_new(results)


def test_clearing_at_any_step_leaves_a_live_run_alone(tmp_path):
    def clear():
        before = stored(tmp_path)
        clear_staging(tmp_path)
        unharmed.append(stored(tmp_path) == before)

    unharmed = []
    publish(tmp_path, OLD)
    with after_each_change(tmp_path, clear):
        publish(tmp_path, NEW)
    assert (set(unharmed), stored(tmp_path)) == ({True}, NEW)


@pytest.mark.parametrize("remote", [False, True])
def test_what_another_machine_left_is_cleared_once_it_is_idle(tmp_path, s3, monkeypatch, remote):
    out = s3("out") if remote else tmp_path
    left = stored(SAMPLE) | {".fairwire-ab12/new/x": b"", "a/.fairwire-cd34": b"", ".mine": b""}
    for name, content in left.items():
        (locate(out) / name).put(content)
    clear_staging(out)
    assert (stored(out), read(out)) == (left, OLD)
    later = time.time() + staging._IDLE_SECONDS + 60
    monkeypatch.setattr(time, "time", lambda: later)
    clear_staging(out)
    assert stored(out) == OLD | {".mine": b""}


@pytest.mark.parametrize(
    "change", [{"version": 2}, {"added": ["../mine"]}, {"backup": "data"}, {"old": None}]
)
def test_an_unsound_journal_is_not_acted_on(tmp_path, caplog, change):
    out = shutil.copytree(SAMPLE, tmp_path / "out")
    (out / JOURNAL).write_text(json.dumps(json.loads((out / JOURNAL).read_text()) | change))
    before = stored(out)
    with pytest.raises(InputError, match="is damaged"):
        publish(out, NEW)
    clear_staging(out)
    assert "were not cleared" in caplog.text
    assert stored(out) == before


def test_a_replacement_during_a_read_is_noticed(tmp_path, monkeypatch):
    publish(tmp_path, OLD)
    with pytest.raises(InputError, match="changed while"), local_copy(tmp_path, NAMES):
        publish(tmp_path, NEW)
    read_file = Location.read_if_present
    for step in range(8):
        publish(tmp_path, OLD)
        replace = at_step(step, lambda: publish(tmp_path, NEW))
        with monkeypatch.context() as patch:
            patch.setattr(
                Location, "read_if_present", lambda file, run=replace: run() or read_file(file)
            )
            assert read(f"file://{tmp_path}") in (OLD, NEW)


def test_a_plan_is_read_from_one_run_at_any_step(tmp_path):
    def look():
        loaded = fairwire.Plan.load(out)
        assert loaded.moves.equals(plans[loaded.summary["steps"]].moves)
        for path in (out, out / "plan.csv", out / "plan.parquet"):
            applied = fairwire.apply(graph, path).graph.fingerprint
            seen.add((path, results[applied]))

    graph, out, seen = fairwire.generate(60, 300, seed=1), tmp_path / "plan", set()
    plans = {
        steps: fairwire.rewire(graph, group="minority", budget=steps, method="random", seed=steps)
        for steps in (2, 3)
    }
    results = {
        fairwire.apply(graph, plan).graph.fingerprint: steps for steps, plan in plans.items()
    }
    plans[2].save(out)
    with after_each_change(out, look):
        plans[3].save(out)
    assert len(seen) == 6
