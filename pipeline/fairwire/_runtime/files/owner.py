"""Names that say which process made a file, so that others can tell when it has ended."""

from __future__ import annotations

import hashlib
import os
import re
import socket
import uuid
from pathlib import Path

PARTIAL = ".fairwire-"  # how the name of an unfinished file or folder starts


def owned_name() -> str:
    """A new name that holds this process's PID namespace and id."""
    return f"{_pid_namespace()}_{os.getpid()}_{uuid.uuid4().hex[:16]}"


def partial_name() -> str:
    """A new name for an unfinished file or folder."""
    return PARTIAL + owned_name()


def owner_has_ended(name: str) -> bool:
    """Whether the process that made this name has surely ended. Of another namespace, none has."""
    found = re.match(rf"{_pid_namespace()}_(\d{{1,9}})_", name.removeprefix(PARTIAL))
    if found is None:
        return False
    try:
        os.kill(int(found[1]), 0)  # sends nothing
    except OSError as error:
        return isinstance(error, ProcessLookupError)
    return False


def _pid_namespace() -> str:
    """A host name alone will not do: containers can share one and not see each other's ids."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()
        identity = f"{socket.gethostname()} {boot} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        identity = uuid.uuid4().hex  # unknown, so equal to no other
    return hashlib.sha256(identity.encode()).hexdigest()[:16]
