import signal
import subprocess
import sys

import pytest

from fairwire._runtime.errors import InputError
from fairwire._runtime.scratch import scratch_folder

HOLD_A_FOLDER = """
import sys
from fairwire._runtime.scratch import scratch_folder
with scratch_folder(0, "This") as folder:
    (folder / "edges").touch()
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture(autouse=True)
def in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))


def holder():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    process = subprocess.Popen([sys.executable, "-c", HOLD_A_FOLDER], **pipes)
    process.stdout.readline()
    return process


def test_the_folder_is_private_and_goes_after_a_failure(tmp_path):
    def fail():
        with scratch_folder(0, "This") as folder:
            assert (folder.parent, folder.stat().st_mode & 0o777) == (tmp_path, 0o700)
            (folder / "edges").touch()
            raise KeyError

    with pytest.raises(KeyError):
        fail()
    assert list(tmp_path.iterdir()) == []


def test_the_folder_goes_after_sigterm(tmp_path):
    with holder() as process:
        assert len(list(tmp_path.iterdir())) == 1
        process.terminate()
        assert process.wait(30) == 128 + signal.SIGTERM
    assert list(tmp_path.iterdir()) == []


def test_the_folder_of_another_run_is_cleared_only_once_that_is_killed(tmp_path):
    with holder() as process:
        with scratch_folder(0, "This"):
            assert len(list(tmp_path.iterdir())) == 2
        process.kill()
    with scratch_folder(0, "This") as folder:
        assert list(tmp_path.iterdir()) == [folder]
    assert list(tmp_path.iterdir()) == []


def test_too_little_disk_is_refused_with_the_figure(tmp_path):
    expected = r"Sorting needs about 1,000,000\.0 GB of disk, but only .* is free.*TMPDIR"
    with pytest.raises(InputError, match=expected), scratch_folder(1e15, "Sorting"):
        pass
    assert list(tmp_path.iterdir()) == []


def test_a_tmpdir_that_is_missing_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path / "absent"))
    with pytest.raises(InputError, match="absent: TMPDIR is not"), scratch_folder(0, "This"):
        pass
