"""Compiled kernels are reused while their source and files are unchanged, on any numba."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fairwire_kernels
from fairwire_kernels import jit

CALLEE = """
from fairwire_kernels.jit import inline

@inline
def number(given):
    return given.number * {}
"""
CALLER = """
from typing import NamedTuple
from fairwire_kernels.jit import by_reference, no_alloc_kernel
{statement}

class {type}(NamedTuple):
    number: int

@no_alloc_kernel
def kernel(given):
    return {call}(by_reference(given))

def answer(number):
    return kernel({type}(number))
"""
ASK = """
from fairwire_kernels.upper.caller import answer, kernel
print({}, kernel.stats.cache_hits.total())
"""


class Kernels:
    """A copy of the kernels' runtime, with one kernel that inlines a helper from another folder."""

    def __init__(self, folder):
        self.package = folder / "fairwire_kernels"
        for name in ("lower", "upper"):
            (self.package / name).mkdir(parents=True)
            (self.package / name / "__init__.py").touch()
        for file in Path(fairwire_kernels.__file__).parent.glob("*.py"):
            shutil.copy(file, self.package)
        self.write_callee(factor=1)
        self.write_caller()

    def write_callee(self, factor):
        (self.package / "lower" / "callee.py").write_text(CALLEE.format(factor))

    def write_caller(
        self, statement="from ..lower.callee import number", call="number", type_name="Given"
    ):
        source = CALLER.format(statement=statement, call=call, type=type_name)
        (self.package / "upper" / "caller.py").write_text(source)

    def cache_files(self, pattern):
        return sorted(self.package.rglob(pattern))

    def answer_and_cache_hits(self, question="answer(7)", prelude=""):
        command = [sys.executable, "-B", "-c", f"import numba\n{prelude}{ASK.format(question)}"]
        variables = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
        output = subprocess.check_output(command, cwd=self.package.parent, env=variables, text=True)
        return output.strip()


@pytest.fixture
def kernels(tmp_path):
    return Kernels(tmp_path)


@pytest.mark.parametrize(
    ("statement", "call"),
    [
        ("from ..lower.callee import number", "number"),
        ("from fairwire_kernels.lower import callee", "callee.number"),
        ("try: from ..lower.callee import number\nexcept ImportError: pass", "number"),
    ],
)
def test_the_cache_follows_content_across_folders_and_ignores_file_times(kernels, statement, call):
    kernels.write_caller(statement, call)
    assert kernels.answer_and_cache_hits() == "7 0"
    for file in kernels.package.rglob("*.py"):
        os.utime(file, (10**9, 10**9))
    assert kernels.answer_and_cache_hits() == "7 1"
    kernels.write_callee(factor=2)
    assert kernels.answer_and_cache_hits() == "14 0"


def test_a_cache_that_names_a_type_of_an_earlier_version_is_replaced(kernels):
    for name in ("Earlier", "Later"):
        kernels.write_caller(type_name=name)
        assert kernels.answer_and_cache_hits() == "7 0"


def emptied(content):
    return b""


def truncated(content):
    return content[: len(content) // 2]


def inverted_in_the_middle(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 0xFF]) + content[middle + 1 :]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_index_or_data_file_is_compiled_again_and_replaced(kernels, pattern):
    assert kernels.answer_and_cache_hits() == "7 0"
    (file,) = kernels.cache_files(pattern)
    for damage in (emptied, truncated, inverted_in_the_middle):
        file.write_bytes(damage(file.read_bytes()))
        assert kernels.answer_and_cache_hits() == "7 0"
    assert kernels.answer_and_cache_hits() == "7 1"


def test_the_code_of_another_signature_is_not_run(kernels):
    assert kernels.answer_and_cache_hits("answer(7) + answer(0.5)") == "7.5 0"
    for_integers, for_floats = kernels.cache_files("*.nbc")
    shutil.copy(for_integers, for_floats)
    assert kernels.answer_and_cache_hits("answer(0.5)") == "0.5 0"


# Numba itself needs its private names, so each of these hides or moves one behind its back.
OTHER_NUMBAS = {
    "an untested version": "numba.__version__ = '0.999.0'",
    "a name is gone": "del numba.core.codegen.JITCodeLibrary",
    "the options are gone": """
class Options(numba.core.options.TargetOptions): pass
numba.njit(lambda: 0)()
numba.core.cpu.CPUTargetOptions = Options
""",
    "the source's stamp is ignored": """
stamp = property(lambda self: 0, lambda self, value: None)
numba.core.caching.IndexDataCacheFile._source_stamp = stamp
""",
}


@pytest.mark.parametrize("prelude", OTHER_NUMBAS.values(), ids=OTHER_NUMBAS)
def test_another_numba_gives_right_answers_from_a_fresh_cache(kernels, prelude):
    assert kernels.answer_and_cache_hits(prelude=prelude) == "7 0"
    assert kernels.answer_and_cache_hits(prelude=prelude) == "7 1"
    kernels.write_callee(factor=2)
    assert kernels.answer_and_cache_hits(prelude=prelude) == "14 0"


def test_a_numba_whose_cache_cannot_be_checked_caches_nothing(kernels):
    prelude = "del numba.core.caching.IndexDataCacheFile._dump"
    assert kernels.answer_and_cache_hits(prelude=prelude) == "7 0"
    assert kernels.cache_files("*.nb[ic]") == []


def test_the_patches_are_in_use_on_the_tested_version_of_numba():
    assert jit.patches, "Test patches.py with this numba, then add it to TESTED_VERSIONS."
