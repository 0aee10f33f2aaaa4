"""A run that publishes a folder, and can be stopped after any change to the disk."""

import multiprocessing
import os
import signal
import sys
from contextlib import contextmanager, suppress

from fairwire._runtime import files as _files

OLD = {"both": b"old", "dropped": b"old"}
NEW = {"added": b"new", "both": b"new"}
NAMES = {*OLD, *NEW}


def publish(out, files, owned=NAMES):
    with _files.output_folder(out, owned=owned) as folder:
        for name, content in files.items():
            (folder / name).write_bytes(content)


def _entries(folder):
    """Yield each path below a folder with its inode. `rglob` is too slow to call at every line."""
    with suppress(FileNotFoundError), os.scandir(folder) as entries:
        for entry in entries:
            yield entry.path, entry.inode()
            if entry.is_dir(follow_symlinks=False):
                yield from _entries(entry.path)


@contextmanager
def after_each_change(root, action):
    """Call `action` before each line of `_files` at which the disk differs from the line before."""

    def trace(frame, _event, _argument):
        nonlocal seen
        if not frame.f_code.co_filename.startswith(_files.__path__[0]):
            return None
        if (now := set(_entries(root))) != seen:
            seen = now
            action()
        return trace

    seen, tracer = set(_entries(root)), sys.gettrace()
    sys.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(tracer)


def at_step(step, fault):
    """Return a function that calls `fault` on its call number `step`, from 0."""
    calls = iter(range(10**6))
    return lambda: next(calls) == step and fault()


def killed_at(step, root, function, *arguments):
    with after_each_change(root, at_step(step, lambda: os.kill(os.getpid(), signal.SIGKILL))):
        function(*arguments)


def process(function, *arguments):
    """A process that is yet to start, and need not import fairwire when it does."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["fairwire._runtime.files"])
    return context.Process(target=function, args=arguments)


def was_killed(child):
    child.start()
    child.join()
    assert child.exitcode in (0, -signal.SIGKILL)
    return child.exitcode != 0
