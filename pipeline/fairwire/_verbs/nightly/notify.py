"""Posting a night to a webhook.

The URL is a secret. An exception's text or a server's answer may repeat it, so neither is ever
shown. That is also why this uses urllib: urllib3 logs the path of each request.
"""

from __future__ import annotations

import json
import logging
import os
import socket
import threading
import urllib.error
import urllib.request
from contextlib import suppress
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPConnection, InvalidURL
from time import monotonic, sleep, time
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from fairwire._report.formatting import counted
from fairwire._report.media import slack
from fairwire._report.night import night_report
from fairwire._runtime.version import __version__

_log = logging.getLogger("fairwire")

_FIRST_PAUSE = 1.0  # seconds, doubled for each retry; Slack takes one message a second
_SHORTEST_ATTEMPT = 10.0  # seconds; leaving a slow server sooner would risk a repeated notice
_HEADERS = {"Content-Type": "application/json", "User-Agent": f"fairwire/{__version__}"}
_TEMPORARY = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


class _Failure(NamedTuple):
    reason: str
    is_temporary: bool = True
    retry_after: float = 0.0


_NO_ANSWER = _Failure("it did not answer in time")
_NOT_A_URL = _Failure("that is not an http or https URL without a user name", is_temporary=False)


def send(summary: dict[str, Any], *, url_env: str, timeout: float, retries: int) -> None:
    """Post the night within `timeout` seconds in all, or else log a warning. It never raises."""
    if not (url := os.environ.get(url_env, "").strip()):
        _log.warning(f"No notice was sent: {url_env} is not set. Set it to the webhook's URL.")
        return
    try:
        body = json.dumps(slack.message(night_report(summary))).encode()
        problem = _deliver(url, body, monotonic() + timeout, retries)
    except Exception as error:  # a notice must not cost the night its history or its plan
        problem = type(error).__name__
    if problem:
        _log.warning(f"The notice to the webhook in {url_env} failed: {problem}.")


def _deliver(url: str, body: bytes, deadline: float, retries: int) -> str | None:
    """Return why the notice did not arrive, if it did not."""
    attempts = 0
    while True:
        left = deadline - monotonic()
        allowed = min(left, max(left / (retries + 1 - attempts), _SHORTEST_ATTEMPT))
        if (failure := _attempt(url, body, allowed)) is None:
            return None
        pause = max(_FIRST_PAUSE * 2**attempts, failure.retry_after)
        attempts += 1
        if not failure.is_temporary:
            return f"{failure.reason}. Check the URL"
        if attempts > retries:
            return f"{failure.reason} ({counted(attempts, 'attempt')})"
        if monotonic() + pause >= deadline:
            return f"{failure.reason}, and the timeout leaves no time for another attempt"
        sleep(pause)


def _attempt(url: str, body: bytes, seconds: float) -> _Failure | None:
    """Post on a thread: a socket's timeout restarts with each byte, and does not cover DNS."""
    handler = _Handler()
    outcomes: list[_Failure | None] = []
    thread = threading.Thread(
        target=lambda: outcomes.append(_post(handler, url, body, seconds)), daemon=True
    )
    thread.start()
    thread.join(seconds)
    outcome = outcomes[0] if outcomes else _NO_ANSWER
    handler.hang_up()
    return outcome


def _post(handler: _Handler, url: str, body: bytes, seconds: float) -> _Failure | None:
    # Without the default handlers, no redirect is followed: it would turn the POST into a GET.
    opener = urllib.request.OpenerDirector()
    opener.add_handler(urllib.request.ProxyHandler())
    opener.add_handler(handler)
    try:
        parts = urlsplit(url)
        if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc:
            return _NOT_A_URL
        with opener.open(urllib.request.Request(url, body, _HEADERS), timeout=seconds) as answer:
            status = answer.status
            retry_after = _seconds_until(answer.headers.get("Retry-After", ""))
    except (ValueError, InvalidURL):
        return _NOT_A_URL
    except Exception as error:
        cause = error.reason if isinstance(error, urllib.error.URLError) else error
        if isinstance(cause, TimeoutError):
            return _NO_ANSWER
        return _Failure(f"the connection failed with {type(cause).__name__}")
    if HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES:
        return None
    is_temporary = status in _TEMPORARY or status >= HTTPStatus.INTERNAL_SERVER_ERROR
    return _Failure(f"it answered with HTTP {status}", is_temporary, retry_after)


def _seconds_until(retry_after: str) -> float:
    """Read a Retry-After header, which holds seconds or a date."""
    with suppress(ValueError, OverflowError):
        if retry_after.strip().isdigit():
            return float(retry_after)
        return parsedate_to_datetime(retry_after).timestamp() - time()
    return 0.0


class _Handler(urllib.request.HTTPHandler, urllib.request.HTTPSHandler):
    """Keeps its connection, so that a thread which is given up does not go on reading."""

    _connection: HTTPConnection | None = None

    def do_open(self, http_class: Any, req: urllib.request.Request, **options: Any) -> Any:
        def connect(*arguments: Any, **keywords: Any) -> Any:
            self._connection = http_class(*arguments, **keywords)
            return self._connection

        return super().do_open(connect, req, **options)

    def hang_up(self) -> None:
        if self._connection and (open_socket := self._connection.sock):
            with suppress(OSError):
                open_socket.shutdown(socket.SHUT_RDWR)
