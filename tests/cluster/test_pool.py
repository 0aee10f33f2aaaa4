import operator
import socket
import subprocess
import sys
import threading

import numpy as np
import pytest

from fairwire._cluster import dispatch, open_pool
from fairwire._runtime.errors import FairwireError, InputError
from tests.cluster import calls


@pytest.fixture(params=[0, 1, 2])
def pool(request):
    if request.param:
        request.getfixturevalue("ray_session")
    with open_pool(request.param) as pool:
        assert pool.size == max(request.param, 1)
        yield pool


@pytest.fixture
def two_actors(ray_session):
    with open_pool(2) as pool:
        yield pool


def test_results_come_in_call_order_and_handles_are_resolved(pool):
    left, right = np.arange(60), np.arange(60) % 7
    shared = pool.broadcast(calls.Arrays(left, right))
    found = pool.map(calls.dot, ((shared, i, i + 2) for i in range(0, 60, 2)))
    assert list(found) == (left * right).reshape(30, 2).sum(axis=1).tolist()
    assert list(pool.map(calls.dot, [])) == []


def test_shared_arrays_are_read_only_for_calls_but_not_for_their_owner(pool):
    arrays = calls.Arrays(np.arange(100_000), np.arange(3))
    assert list(pool.map(calls.is_writable, [(pool.broadcast(arrays),)])) == [False]
    assert calls.is_writable(arrays)


def test_an_input_error_arrives_as_itself(pool):
    with pytest.raises(InputError) as caught:
        list(pool.map(calls.refuse, [("no such group",)]))
    assert type(caught.value) is InputError
    assert str(caught.value) == "no such group"


def test_other_failures_are_named_and_leave_the_pool_usable(pool):
    with pytest.raises(FairwireError, match="ZeroDivisionError"):
        list(pool.map(operator.floordiv, [(4, 2), (1, 0), (9, 3)]))
    assert list(pool.map(operator.floordiv, [(9, 3)])) == [3]


@pytest.mark.skipif(sys.platform != "linux", reason="reads the process's memory map")
def test_actors_read_shared_arrays_in_place(two_actors):
    arrays = calls.Arrays(np.arange(1_000_000), np.arange(3))
    assert not calls.lies_in_shared_memory(arrays)
    assert all(two_actors.map(calls.lies_in_shared_memory, [(two_actors.broadcast(arrays),)] * 2))


def test_actors_use_one_thread_each(two_actors):
    assert set(two_actors.map(calls.threads, [()] * 2)) == {(1, 1)}


def test_a_slow_call_holds_up_only_its_own_actor(two_actors, tmp_path):
    last_call_ran = tmp_path / "mark"
    work = [(last_call_ran, None), *[(None, None)] * 4, (None, last_call_ran)]
    slow, *others = two_actors.map(calls.step, work)
    assert len(set(others)) == 1
    assert slow not in others


def test_calls_are_read_only_a_little_ahead_of_the_results(two_actors):
    numbers = iter(range(1000))
    results = two_actors.map(operator.neg, ((number,) for number in numbers))
    assert [next(results) for _ in range(5)] == [0, -1, -2, -3, -4]
    assert next(numbers) <= 5 + 4 * two_actors.size


@pytest.mark.parametrize("workers", [1, 2])
def test_killing_an_actor_does_not_change_the_results(ray_session, workers, tmp_path):
    fuse = tmp_path / "fuse"
    with open_pool(workers) as pool:
        work = [(number, fuse if number == 3 else None) for number in range(12)]
        assert list(pool.map(calls.square_after_dying_once, work)) == [n * n for n in range(12)]
    assert fuse.exists()


def check_total(pool, work):
    heard = []
    total, notes = pool.map_reduce(calls.counts, work, heard.append)
    assert total.tolist() == [45, 10, 10 * (2**32 - 1)]
    assert notes == sorted(heard, reverse=True) == [-number for number in range(10)]


def test_a_total_counts_each_call_once_though_an_actor_dies_with_its_sum(pool, request, tmp_path):
    fuse = tmp_path / "fuse" if request.node.callspec.params["pool"] else None
    check_total(pool, [(number, fuse if number == 7 else None) for number in range(10)])


def test_a_total_does_not_wait_for_a_stalled_actor(two_actors, tmp_path, monkeypatch):
    monkeypatch.setattr(dispatch, "_LEAST_DELAY_SECONDS", 0.2)
    try:
        check_total(
            two_actors, [(n, None, tmp_path / "stall" if n == 5 else None) for n in range(10)]
        )
    finally:
        (tmp_path / "released").touch()


def test_the_driver_receives_one_array_however_many_calls_there_are(two_actors, monkeypatch):
    received = []
    monkeypatch.setattr(
        dispatch,
        "_result",
        lambda answer, get=dispatch._result: received.append(get(answer)) or received[-1],
    )
    check_total(two_actors, [(number,) for number in range(10)])
    assert sum(isinstance(value, np.ndarray) for value in received) == 1


@pytest.mark.parametrize(("dies", "sums_on_driver"), [(False, 1), (True, 1), (True, 2)])
def test_owners_add_up_each_part_once(
    two_actors, monkeypatch, tmp_path, caplog, dies, sums_on_driver
):
    monkeypatch.setattr(dispatch, "_SUMS_ON_DRIVER", sums_on_driver)
    summed = two_actors.sum_owned(calls.marks, list(range(10)), tmp_path / "fuse" if dies else None)
    assert summed.tolist() == [1] * 10
    assert summed.flags.writeable
    assert ("was lost" in caplog.text) == dies


def test_a_call_that_always_kills_its_actor_is_given_up(two_actors, monkeypatch, tmp_path):
    monkeypatch.setattr(dispatch, "_ATTEMPTS", 1)
    with pytest.raises(FairwireError, match="died 1 times"):
        list(two_actors.map(calls.die, [()]))
    with pytest.raises(FairwireError, match="died 1 times"):
        two_actors.sum_owned(calls.marks, [3], tmp_path / "owner's fuse")
    with pytest.raises(FairwireError, match="died 1 times"):
        two_actors.map_reduce(calls.die, [()], print)
    work = [(2, None), (3, tmp_path / "fuse"), (4, None)]
    assert list(two_actors.map(calls.square_after_dying_once, work, type)) == [4, FairwireError, 16]


def test_a_nested_pool_borrows_the_actors(two_actors, tmp_path):
    def processes(pool, name):
        first, second = tmp_path / f"{name}1", tmp_path / f"{name}2"
        return set(pool.map(calls.step, [(first, second), (second, first)]))

    with open_pool() as inner:
        borrowed = processes(inner, "inner")
    assert len(borrowed) == 2
    assert processes(two_actors, "outer") == borrowed


@pytest.mark.parametrize(("workers", "most", "size"), [(None, 1, 1), (None, 5, 2), (2, 1, 2)])
def test_only_the_default_size_is_cut_to_the_work(ray_session, workers, most, size):
    with open_pool(workers, most=most) as pool:
        assert pool.size == size


def test_no_workers_means_no_ray():
    code = """
import sys
from fairwire._cluster import open_pool
with open_pool(0) as pool:
    assert list(pool.map(abs, [(-2,)])) == [2]
assert "ray" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("workers", "address", "message"),
    [
        (0, "127.0.0.1:6379", "without Ray"),
        (None, "local", "not a Ray address"),
        (None, "", "not a Ray address"),
        (None, "127.0.0.1:port", "not a Ray address"),
        (None, "http://127.0.0.1:8265", "fairwire submit"),
    ],
)
def test_unusable_settings_are_refused(workers, address, message):
    with pytest.raises(InputError, match=message), open_pool(workers, address):
        pass


def test_an_address_where_nothing_listens_fails_at_once(monkeypatch):
    monkeypatch.setattr("ray.is_initialized", lambda: False)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(FairwireError, match="No Ray cluster answers"), open_pool(1, address):
            pass


def test_another_kind_of_server_at_the_address_fails_at_once(monkeypatch):
    monkeypatch.setattr("ray.is_initialized", lambda: False)
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=lambda: server.accept()[0].sendall(b"HTTP/1.1 400 \r\n")).start()
        address = f"127.0.0.1:{server.getsockname()[1]}"
        with pytest.raises(FairwireError, match="No Ray cluster answers"), open_pool(1, address):
            pass
