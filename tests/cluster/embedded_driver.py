"""Opens an embedded Ray, prints what it started as JSON, and ends in the way that it is told."""

import json
import os
import signal
import sys
import threading
import time

import psutil

from fairwire._cluster import open_pool
from fairwire._runtime.errors import FairwireError


def describe():
    family = psutil.Process().children(recursive=True)
    sockets = [
        connection
        for process in (psutil.Process(), *family)
        for connection in process.net_connections("inet")
    ]
    folders = {
        argument.removeprefix("--temp_dir=")
        for process in family
        for argument in process.cmdline()
        if argument.startswith("--temp_dir=")
    }
    started = {
        "processes": [process.pid for process in family],
        "hosts": sorted({end.ip for one in sockets for end in (one.laddr, one.raddr) if end}),
        "folders": sorted(folders),
    }
    print(json.dumps(started), flush=True)


def describe_once_starting():
    while not any(child.name() == "raylet" for child in psutil.Process().children()):
        time.sleep(0.01)
    describe()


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
            if ending.startswith("signal"):
                threading.Timer(0.3, describe).start()  # by then this thread waits inside Ray
                list(pool.map(time.sleep, [(600,)]))
            describe()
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
