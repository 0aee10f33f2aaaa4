"""Fixtures that all tests share."""

from collections.abc import Iterator
from pathlib import Path

import pytest

from fairwire._cluster import open_pool
from fairwire._formats.store import writer
from fairwire._runtime import memory


@pytest.fixture(scope="session")
def ray_session() -> Iterator[None]:
    """One Ray on loopback. Every `open_pool` of up to two workers borrows its actors."""
    with open_pool(2):
        yield


@pytest.fixture
def partitioned(monkeypatch) -> None:
    """No graph fits in this process, and even a small store has several shards."""
    monkeypatch.setattr(memory, "fits", lambda bytes_needed: False)
    monkeypatch.setattr(writer, "SHARD_SIZE", 200)


@pytest.fixture(scope="session")
def shared_data() -> Path:
    """The folder of real graphs that lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real graphs in ../shared/data are absent")
    return folder


def pytest_make_parametrize_id(val, argname):
    """Keep bytes out of test ids: an archive holds the time, and the test processes must agree."""
    return argname if isinstance(val, bytes) else None
