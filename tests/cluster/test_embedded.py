import ipaddress
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

DRIVER = Path(__file__).with_name("embedded_driver.py")


def is_loopback(host):
    address = ipaddress.ip_address(host)
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def is_running(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("ending", "sent", "code"),
    [
        ("success", None, 0),
        ("error", None, 1),
        ("signal", signal.SIGINT, 130),
        ("signal", signal.SIGTERM, 143),
        ("signal while starting", signal.SIGINT, 130),
    ],
)
def test_ray_stays_on_loopback_is_silent_and_leaves_nothing(ending, sent, code, tmp_path):
    home = tmp_path / "home"
    home.mkdir()
    variables = {name: value for name, value in os.environ.items() if not name.startswith("RAY_")}
    # This TMPDIR is too long for a socket's path.
    variables |= {"HOME": str(home), "TMPDIR": str(home), "RAY_ADDRESS": "127.0.0.1:9"}
    with subprocess.Popen(
        [sys.executable, DRIVER, ending],
        env=variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as driver:
        try:
            first_line = driver.stdout.readline()
            if sent:
                os.killpg(driver.pid, sent)  # the whole group, as a terminal or `timeout` does
            rest, errors = driver.communicate(timeout=90)
        finally:
            driver.kill()

    assert (driver.returncode, rest, errors) == (code, "", "")
    started = json.loads(first_line)
    assert all(started.values())
    assert [host for host in started["hosts"] if not is_loopback(host)] == []
    assert [pid for pid in started["processes"] if is_running(pid)] == []
    assert [folder for folder in started["folders"] if os.path.exists(folder)] == []
    assert list(home.iterdir()) == []
