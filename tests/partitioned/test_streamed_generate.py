"""A streamed network is the one that is drawn in memory."""

import errno

import pytest

from fairwire import FairwireError, InputError, generate
from fairwire._formats.store import StoredGraph, open_nodes, write_store
from fairwire._runtime.files import Location


@pytest.mark.parametrize(
    "arguments",
    [
        {"size": 400, "edges": 7000},
        {"size": 300, "edges": 4000, "sinks": 0.5, "weighted": True},
        {"size": 300, "edges": 7001, "undirected": True},
        {"size": 300, "edges": 7000, "undirected": True, "weighted": True},
        {"size": 500, "edges": 20, "weighted": True},
    ],
)
def test_streaming_gives_the_same_store(partitioned, tmp_path, arguments):
    whole = generate(**arguments, seed=3)
    streamed = generate(**arguments, seed=3, out=tmp_path / "streamed")
    assert isinstance(streamed, StoredGraph)
    assert streamed.fingerprint == whole.fingerprint
    assert open_nodes(streamed.uri).manifest == write_store(whole, tmp_path / "whole").manifest


def test_a_limit_too_low_for_the_nodes_is_refused_with_one_that_would_do(tmp_path):
    with pytest.raises(InputError, match=r"max_memory.*GB.* or more"):
        generate(10**7, 10**8, out=tmp_path / "store", max_memory="500MB")
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_no_scratch_files(partitioned, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "Full")

    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr(Location, "put", full)
    with pytest.raises(FairwireError, match=r"Could not write .*: Full") as failure:
        generate(400, 7000, undirected=True, out=tmp_path / "store")
    assert failure.traceback
    assert not list(tmp_path.iterdir())
