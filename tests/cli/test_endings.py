"""However a command ends, the user gets an exit code and no traceback."""

import os
import resource
import signal
import subprocess
import sys

import pytest

from fairwire._runtime.errors import ConvergenceError


def spawn(*arguments, **options):
    command = [sys.executable, "-m", "fairwire", *map(str, arguments)]
    return subprocess.run(command, stderr=subprocess.PIPE, text=True, timeout=300, **options)


def wrapped_interrupt():
    error = SystemError("a kernel returned a result with an exception set")
    error.__cause__ = KeyboardInterrupt()
    return error


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (KeyboardInterrupt(), 130, "Interrupted."),
        (wrapped_interrupt(), 130, "Interrupted."),
        (ConvergenceError("The solver stalled."), 1, "Error: The solver stalled."),
        (MemoryError(), 1, "Error: out of memory."),
    ],
)
def test_a_failed_solve_writes_nothing(cli, star, monkeypatch, error, code, message):
    def fail(_walk):
        raise error

    monkeypatch.setattr("fairwire._rank.working_graph.WorkingGraph.pagerank", fail)
    outcome = cli("audit", *star, "--out", "audit")
    assert (outcome.code, outcome.out) == (code, "")
    assert outcome.err.strip().startswith(message)
    assert not os.path.exists("audit")


def test_sigterm_while_writing_leaves_no_files(cli, star, monkeypatch):
    def terminate(*_):
        signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr("polars.DataFrame.write_parquet", terminate)
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        with pytest.raises(SystemExit, match="143"):
            cli("audit", *star, "--out", "audit")
    finally:
        signal.signal(signal.SIGTERM, before)
    assert sorted(os.listdir()) == ["edges.csv", "nodes.csv"]


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_a_closed_pipe_ends_the_command_silently(star, tmp_path, options):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        done = spawn("ingest", *star, "--out", tmp_path / "store", *options, stdout=pipe)
    assert (done.returncode, done.stderr) == (1, "")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_behind_stdout_is_one_line(star, tmp_path):
    with open("/dev/full", "w") as full:
        done = spawn("ingest", *star, "--out", tmp_path / "store", stdout=full)
    assert (done.returncode, done.stderr) == (1, "Error: No space left on device.\n")


def test_running_out_of_room_keeps_the_earlier_audit(cli, tmp_path):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    def files():
        return {path.name: path.read_bytes() for path in (tmp_path / "audit").iterdir()}

    cli("generate", "--size", 3000, "--edges", 9000, "--out", "store")
    cli("audit", "store", "--out", "audit")
    before = files()
    done = spawn("audit", "store", "--out", "audit", "--restart", 0.3, preexec_fn=small_files)
    assert done.returncode == 1
    assert done.stderr.startswith("Error: Could not write audit")
    assert "Traceback" not in done.stderr
    assert files() == before
