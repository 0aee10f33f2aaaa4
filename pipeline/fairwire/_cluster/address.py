"""Check a cluster's address before Ray gets it: Ray retries a wrong one for minutes."""

from __future__ import annotations

import socket
from urllib.parse import urlsplit

from fairwire._errors import FairwireError, InputError

_CONNECT_SECONDS = 10


def check_address(address: str) -> tuple[str, int] | None:
    """Return the host and port, or None for `auto`, which Ray looks up itself."""
    if address == "auto":
        return None
    try:
        parts = urlsplit(address if "://" in address else f"ray://{address}")
        if parts.scheme == "ray" and parts.hostname and parts.port:
            return parts.hostname, parts.port
    except ValueError:
        pass
    raise InputError(
        f'"{address}" is not a Ray address. Give HOST:PORT of the head node (usually port 6379), '
        'ray://HOST:PORT or "auto". An http:// address is for `ray job submit`.'
    )


def check_reachable(address: str) -> None:
    """Raise unless something accepts connections at the address."""
    if endpoint := check_address(address):
        try:
            socket.create_connection(endpoint, timeout=_CONNECT_SECONDS).close()
        except (OSError, UnicodeError) as error:
            raise FairwireError(
                f"No Ray cluster answers at {address} ({error}). "
                "Check the address, or leave it out to run on this machine."
            ) from error
