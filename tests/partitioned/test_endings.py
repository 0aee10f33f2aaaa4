"""How a command in partitions ends: what it leaves, and what it refuses."""

import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import fairwire
from fairwire._cli import main
from fairwire._rank.partitioned.ranges import Ranges

EXAMPLE = Path(__file__).parents[2] / "conf" / "example"
TABLES = [f"{EXAMPLE}/follows.csv", "--nodes", f"{EXAMPLE}/users.csv", "--group-col", "tenure"]


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


def fail():
    raise OSError(5, "Input/output error")


@pytest.mark.parametrize(
    ("ending", "code"),
    [
        (lambda: None, 0),
        (fail, 1),
        (lambda: signal.raise_signal(signal.SIGINT), 130),
        (lambda: signal.raise_signal(signal.SIGTERM), 143),
    ],
)
def test_scratch_files_go_however_an_audit_ends(partitioned, scratch, monkeypatch, ending, code):
    load, in_use = Ranges.load, []

    def load_and_end(ranges):
        load(ranges)
        in_use.extend(scratch.rglob("*.parquet"))
        ending()

    monkeypatch.setattr(Ranges, "load", load_and_end)
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)  # Ray may have set its own
    try:
        ended = main(["audit", *TABLES, "--workers", "0"])
    except SystemExit as leaving:
        ended = leaving.code
    finally:
        signal.signal(signal.SIGTERM, before)
    assert ended == code
    assert in_use
    assert list(scratch.iterdir()) == []


def test_too_little_disk_is_refused_with_the_figure(
    partitioned, scratch, tmp_path, monkeypatch, capsys
):
    usage = shutil.disk_usage(scratch)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=0))
    assert main(["ingest", *TABLES, "--out", str(tmp_path / "store"), "--workers", "0"]) == 2
    assert re.search(r"needs about \d+ MB of disk.*TMPDIR", capsys.readouterr().err)
    assert list(tmp_path.rglob("*")) == [scratch]


def test_the_limit_that_a_refusal_names_suffices(tmp_path):
    """In new processes, since this one's own memory would count."""
    fairwire.generate(400_000, 500_000, out=tmp_path / "store")

    def audit(limit):
        command = "-m", "fairwire", "audit", "store", "--workers", "0", "--max-memory", limit
        return subprocess.run(
            [sys.executable, *command], cwd=tmp_path, capture_output=True, text=True, timeout=300
        )

    refused = audit("100MB")
    assert refused.returncode == 2
    named = re.search(r"Use --max-memory (\S+) or more", refused.stderr)[1]
    done = audit(named)
    assert done.returncode == 0, done.stderr
