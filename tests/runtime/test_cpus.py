import os
import subprocess
import sys

import pytest

from fairwire._runtime import cgroups


def version_1(folder, quota):
    return {f"cpu/{folder}/cpu.cfs_quota_us": quota, f"cpu/{folder}/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/pod/job", {"pod/job/cpu.max": "max 100000\n", "pod/cpu.max": "300000 100000\n"}, 3),
        ("0::/pod/job", {"pod/job/cpu.max": "400000 100000", "pod/cpu.max": "100000 50000"}, 2),
        ("0::/", {"cpu.max": "250000 100000"}, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "6400000 100000"}, 8),
        ("0::/pod", {"other/cpu.max": "100000 100000"}, 8),
        ("2:cpu,cpuacct:/a/b\n0::/", version_1("a/b", "-1\n") | version_1("a", "400000\n"), 4),
        ("2:cpu:/docker/unseen", version_1(".", "200000\n"), 2),
        ("3:cpuset:/a\n2:cpu:/", version_1("a", "100000\n") | version_1(".", "-1\n"), 8),
    ],
)
def test_the_tightest_limit_counts(tmp_path, monkeypatch, membership, files, expected):
    for name, content in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    monkeypatch.setattr(cgroups, "_CGROUPS", tmp_path)
    monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    assert cgroups.available_cpus.__wrapped__() == expected


COUNT_THREADS = """
import os, sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from fairwire._runtime import cgroups

os.sched_getaffinity = lambda _: range(8)
cgroups._CGROUPS = Path(sys.argv[1])
cgroups._MEMBERSHIP = cgroups._CGROUPS / "membership"

import numba
from fairwire._rank import threads

count = threads.thread_count
print(count(), ThreadPoolExecutor().submit(count).result(), numba.get_num_threads(), count())
numba.set_num_threads(1)
print(count())
"""


@pytest.mark.parametrize(
    ("variables", "expected"), [({}, "2 2 8 2\n1\n"), ({"NUMBA_NUM_THREADS": "5"}, "5 5 5 5\n1\n")]
)
def test_a_quota_bounds_the_threads_unless_the_user_set_them(tmp_path, variables, expected):
    (tmp_path / "membership").write_text("0::/")
    (tmp_path / "cpu.max").write_text("200000 100000")
    others = {name: value for name, value in os.environ.items() if name != "NUMBA_NUM_THREADS"}
    command = [sys.executable, "-c", COUNT_THREADS, tmp_path]
    assert subprocess.check_output(command, env=others | variables, text=True) == expected
