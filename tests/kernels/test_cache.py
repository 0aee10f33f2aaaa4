"""Compiled kernels are reused until their source, or that of a function they inline, changes."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fairwire_kernels

HELPER = """
from fairwire_kernels.jit import inline

@inline
def number():
    return {}
"""
KERNEL = """
from fairwire_kernels.jit import kernel
{}

@kernel
def answer():
    return {}()
"""
ASK = """
from fairwire_kernels.upper.caller import answer
print(answer(), sum(answer.stats.cache_hits.values()))
"""


@pytest.mark.parametrize(
    ("statement", "call"),
    [
        ("from ..lower.callee import number", "number"),
        ("from fairwire_kernels.lower import callee", "callee.number"),
    ],
)
def test_the_cache_follows_content_across_folders_and_ignores_file_times(tmp_path, statement, call):
    package = tmp_path / "fairwire_kernels"
    for folder in ("lower", "upper"):
        (package / folder).mkdir(parents=True)
        (package / folder / "__init__.py").touch()
    for name in ("__init__.py", "jit.py", "source_digest.py"):
        shutil.copy(Path(fairwire_kernels.__file__).with_name(name), package)
    callee = package / "lower" / "callee.py"
    callee.write_text(HELPER.format(1))
    (package / "upper" / "caller.py").write_text(KERNEL.format(statement, call))

    def answer_and_cache_hits():
        for file in package.rglob("*.py"):
            os.utime(file, (next(times),) * 2)
        command = [sys.executable, "-B", "-c", ASK]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    times = iter(range(10**9, 0, -1))
    assert answer_and_cache_hits() == ["1", "0"]
    assert answer_and_cache_hits() == ["1", "1"]
    callee.write_text(HELPER.format(2))
    assert answer_and_cache_hits() == ["2", "0"]


def test_a_cache_that_names_a_type_of_an_earlier_version_is_replaced(tmp_path):
    source = """
from typing import NamedTuple
from fairwire_kernels.jit import kernel

class {0}(NamedTuple):
    number: int

@kernel
def answer(given):
    return given.number

print(answer({0}(7)))
"""
    package = tmp_path / "fairwire_kernels"
    package.mkdir()
    for name in ("__init__.py", "jit.py", "source_digest.py"):
        shutil.copy(Path(fairwire_kernels.__file__).with_name(name), package)
    command = [sys.executable, "-B", "-c", "import fairwire_kernels.typed"]
    for name in ("Earlier", "Later"):
        (package / "typed.py").write_text(source.format(name))
        assert subprocess.check_output(command, cwd=tmp_path, text=True) == "7\n"
