import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from fairwire._runtime import cgroups, memory
from fairwire._runtime.costs import Need
from fairwire._runtime.errors import InputError, called_from

VERSION_1 = {
    "memory/pod/memory.limit_in_bytes": "90000000",
    "memory/pod/memory.usage_in_bytes": "50000000",
    "memory/pod/memory.stat": "total_inactive_file 6000000\ntotal_active_file 4000000\n",
}
VERSION_2 = {
    "pod/job/memory.max": "max",
    "pod/memory.max": "90000000",
    "pod/memory.current": "50000000",
    "pod/memory.stat": "anon 1\ninactive_file 10000000\n",
}


@pytest.mark.parametrize(
    ("membership", "files"),
    [("4:memory:/pod/job\n1:cpu:/\n", VERSION_1), ("0::/pod/job\n", VERSION_2)],
)
def test_the_limit_of_a_container_counts(tmp_path, monkeypatch, membership, files):
    for name, content in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content)
    monkeypatch.setattr(cgroups, "_CGROUPS", tmp_path)
    monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "membership")
    memory.require_memory(49e6, "This")
    with pytest.raises(InputError, match="This needs about 51 MB of memory, but only 50 MB is"):
        memory.require_memory(51e6, "This")


def test_the_memory_of_the_machine_counts(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_MEMBERSHIP", tmp_path / "absent")
    with pytest.raises(InputError, match=r"1,000,000\.0 GB"):
        memory.require_memory(1e15, "This")


@pytest.mark.parametrize(
    ("size", "count"),
    [("4GB", 4 * 10**9), (" 1.5 gb", 15 * 10**8), ("512MiB", 2**29), ("8Gi", 2**33), (7, 7)],
)
def test_sizes(size, count):
    assert memory.parse_size(size) == count


@pytest.mark.parametrize("size", ["4", "", "GB", "-1GB", "0MB", "1,5GB", "nanGB", 0, True, 1.5, []])
def test_what_is_no_size_is_refused(size):
    with pytest.raises(InputError, match=r"max_memory must be a size above 0.*such as 4GB"):
        memory.parse_size(size)


def test_a_limit_holds_in_inner_blocks_and_threads_until_its_block_ends():
    with memory.memory_limit("2GB"):
        with memory.memory_limit(None), ThreadPoolExecutor(1) as thread:
            assert thread.submit(memory.current_limit).result() == 2 * 10**9
        with memory.memory_limit("1GB"):
            assert memory.current_limit() == 10**9
        assert memory.current_limit() == 2 * 10**9
    assert memory.current_limit() is None


@pytest.mark.parametrize("needed", [1e3, 123e6, 690e6, 3.33e9])
def test_a_refusal_names_a_limit_that_suffices(monkeypatch, needed):
    monkeypatch.setattr(memory, "private_memory", lambda: 300_000_000)
    monkeypatch.setattr(memory, "_machine_room", lambda: 10**11)
    with called_from("command line"), memory.memory_limit("300MB"):
        assert not memory.fits(needed)
        with pytest.raises(memory.NotEnoughMemory) as refusal:
            memory.require_memory(needed, "This")
    named = re.fullmatch(r"Use --max-memory (\S+) or more\.", refusal.value.advice)[1]
    assert memory.parse_size(named) < 1.25 * (300e6 + needed)
    with memory.memory_limit(named):
        assert memory.fits(needed)


def test_a_higher_limit_is_not_advised_where_the_machine_is_too_small():
    with memory.memory_limit("1GB"), pytest.raises(InputError, match="use a larger machine"):
        memory.require_memory(1e15, "This")


def test_a_mapped_file_is_not_private_memory(tmp_path):
    before = memory.private_memory()
    mapped = np.memmap(tmp_path / "file", np.uint8, "w+", shape=64 << 20)
    mapped[:] = 1
    assert memory.private_memory() < before + (32 << 20)
    copy = np.array(mapped)
    assert memory.private_memory() > before + copy.nbytes / 2


def test_partitions_are_announced_once_in_each_command(caplog):
    for _ in range(2):
        with memory.memory_limit("1GB"):
            assert not memory.choose_whole(Need("Reading", 2e9, 0))
            with memory.memory_limit(None):
                assert not memory.choose_whole(Need("The audit", 3e9, 0))
    assert [message.partition(" of memory")[0] for message in caplog.messages] == [
        "Reading would need about 2.0 GB"
    ] * 2
