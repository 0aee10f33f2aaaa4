"""Check a cluster's address before Ray gets it: Ray retries a wrong one for minutes."""

from __future__ import annotations

import os
import socket
from urllib.parse import urlsplit

from fairwire._runtime.errors import FairwireError, InputError

_CONNECT_SECONDS = 10
# Ray speaks gRPC, whose servers answer the opening of HTTP/2 with a frame of settings.
_GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + bytes([0, 0, 0, 4, 0, 0, 0, 0, 0])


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
        f'"{address}" is not a Ray address.',
        advice='Give HOST:PORT of the head node (usually port 6379), ray://HOST:PORT or "auto". '
        "An http:// address is for `fairwire submit`.",
    )


def check_reachable(address: str) -> None:
    """Raise unless something that may be Ray answers at the address."""
    if endpoint := check_address(address):
        plain = os.environ.get("RAY_USE_TLS", "0").lower() in ("0", "false")
        check_listening(address, endpoint, grpc=plain)


def check_listening(address: str, endpoint: tuple[str, int], *, grpc: bool = False) -> None:
    """Raise unless a server accepts connections there."""
    try:
        with socket.create_connection(endpoint, timeout=_CONNECT_SECONDS) as connection:
            if grpc:
                connection.sendall(_GREETING)
                if connection.recv(4, socket.MSG_WAITALL)[3:] != b"\x04":
                    raise ConnectionError("another kind of server does")
    except (OSError, UnicodeError) as error:
        raise FairwireError(
            f"No Ray cluster answers at {address} ({error}).",
            advice="Check the address, and that the cluster is up.",
        ) from error
