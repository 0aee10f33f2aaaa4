"""Opens an embedded Ray, prints what it started as JSON, and ends in the way that it is told."""

import json
import os
import signal
import sys
import threading
import time
from contextlib import suppress

import psutil

from fairwire._cluster import open_pool
from fairwire._runtime.errors import FairwireError


def family():
    """Ray starts short-lived processes, and any may be gone before it is asked."""
    found = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            found.append((process.pid, process.cmdline(), process.net_connections("inet")))
    return found


def describe(processes):
    sockets = psutil.Process().net_connections("inet")
    sockets += [one for _, _, connections in processes for one in connections]
    started = {
        "processes": [pid for pid, _, _ in processes],
        "hosts": sorted({end.ip for one in sockets for end in (one.laddr, one.raddr) if end}),
        "folders": folders(processes),
    }
    print(json.dumps(started), flush=True)


def folders(processes):
    arguments = {argument for _, command, _ in processes for argument in command}
    return [one.removeprefix("--temp_dir=") for one in arguments if one.startswith("--temp_dir=")]


def describe_once_starting():
    while not folders(processes := family()):  # only the raylet is given the folder
        time.sleep(0.01)
    describe(processes)


def state():
    return dict(os.environ), signal.getsignal(signal.SIGTERM), signal.getsignal(signal.SIGINT)


def main(ending):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs inherit "ignore"
    if ending == "signal while starting":
        threading.Thread(target=describe_once_starting, daemon=True).start()
    if ending == "error":
        import ray  # noqa: F401  (a caller may have imported it, with its default settings)
    before = state()
    try:
        with open_pool(1) as pool:
            assert dict(os.environ) == before[0]
            assert list(pool.map(abs, [(-1,)])) == [1]
            if ending == "signal":  # by then this thread waits inside Ray
                threading.Timer(0.3, lambda: describe(family())).start()
            if ending.startswith("signal"):
                list(pool.map(time.sleep, [(600,)]))
            describe(family())
            if ending == "error":
                list(pool.map(abs, [("text",)]))
    except KeyboardInterrupt:
        sys.exit(130)
    except FairwireError:
        sys.exit(1)
    finally:
        assert state() == before
        assert not psutil.Process().children()
    try:
        pool.broadcast(1)
    except FairwireError:
        return
    raise AssertionError("a closed pool started a new Ray")


if __name__ == "__main__":
    main(sys.argv[1])
