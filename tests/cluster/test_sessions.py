"""A private Ray, and a cluster to attach to.

They share a file so that they never run at once: on two cores, Ray then starts too slowly.
"""

import ipaddress
import json
import os
import secrets
import signal
import subprocess
import sys
import tempfile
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


@pytest.fixture(scope="module")
def seen():
    # Not tmp_path, which is too long for Ray's sockets.
    with tempfile.TemporaryDirectory(dir="/tmp", ignore_cleanup_errors=True) as folder:
        Path(folder, "ray_bootstrap_config.yaml").write_text("{}")
        scratch = Path(folder, "scratch")
        scratch.mkdir()
        loopback_only = {
            "AWS_EC2_METADATA_DISABLED": "true",
            "HOME": folder,
            "RAY_TMPDIR": folder,
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
        }
        done = subprocess.run(
            [sys.executable, "-m", "tests.cluster.attach_driver", folder],
            cwd=Path(__file__).parents[2],
            # Ray lowers the priority of its workers, and the other tests would starve them.
            env=os.environ | loopback_only | {"TMPDIR": str(scratch), "RAY_worker_niceness": "0"},
            capture_output=True,
            text=True,
            timeout=900,
        )
        assert done.returncode == 0, done.stderr
        left = [path.name for path in scratch.glob("*fairwire*")]
        seen = json.loads(Path(folder, "seen.json").read_text())
        return seen | {"stdout": done.stdout, "stderr": done.stderr, "scratch files": left}


def test_more_workers_than_the_cluster_has_cpus_are_cut_with_a_warning(seen):
    assert seen["size when asking for 50"] == 2
    assert "using 2 of the 50 workers" in seen["stderr"]


def test_leaving_disconnects(seen):
    assert seen["connected afterwards"] is False


def test_a_submitted_job_uses_every_cpu_of_its_cluster(seen):
    assert seen["size in a job"] == 2


def test_by_default_only_the_free_cpus_are_taken(seen):
    assert seen["size beside another actor"] == 1


def test_no_more_actors_start_than_there_is_work_for(seen):
    assert seen["size for one piece of work"] == 1


def test_installing_a_runtime_environment_is_not_taken_for_a_lack_of_cpus(seen):
    assert seen["size after installing"] == 1
    assert "no free CPU" in seen["full after installing"]


def test_the_work_of_a_lost_node_moves_to_the_remaining_one(seen):
    assert seen["survived a lost node"]


def test_the_users_session_is_used_and_kept(seen):
    assert seen["size in the user's session"] == 1
    assert seen["session kept"]
    assert seen["user's actor kept"]


def test_a_cluster_without_a_free_cpu_is_reported(seen):
    assert "no free CPU" in seen["full cluster"]


def test_a_submitted_job_file_runs_and_gives_back_its_log_and_exit_code(seen):
    submitted = seen["submitted"]
    assert submitted["code"] == 3, submitted["log"] + seen["stderr"]
    assert "Alert: follows:" in submitted["log"]
    assert submitted["summary"]["date"] == "2026-01-31"
    assert submitted["summary"]["graphs"]["follows"]["plan"]["steps"] == 2


@pytest.mark.parametrize("killed", ["actor", "node", "driver"])
def test_a_kill_in_mid_run_ends_in_the_clean_plan(seen, killed):
    plan, resumed_steps = seen["plans"][killed]
    assert plan == seen["plans"]["clean"][0]
    assert (resumed_steps > 0) == (killed == "driver")


def shares(audit):
    return {label: group["pagerank_share"] for label, group in audit["groups"].items()}


@pytest.mark.parametrize("killed", ["none", "actor", "node"])
def test_a_kill_in_mid_solve_ends_in_the_clean_partitioned_audit(seen, killed):
    audits = seen["partitioned audits"]
    assert audits[killed] == audits["clean"]
    assert shares(audits[killed][0]) == pytest.approx(shares(audits["whole"][0]), abs=1e-9)


@pytest.mark.parametrize("mishap", ["node", "resume"])
def test_a_mishap_in_mid_plan_ends_in_the_clean_partitioned_plan(seen, mishap):
    plan, resumed_steps = seen["partitioned plans"][mishap]
    assert plan == seen["partitioned plans"]["clean"][0]
    assert plan.count("\n") > 50
    assert (resumed_steps > 0) == (mishap == "resume")


def test_a_submitted_job_works_in_partitions_from_s3(seen):
    submitted = seen["submitted against S3"]
    assert submitted["code"] == 0, submitted["log"] + seen["stderr"]
    night = submitted["summary"]["graphs"]["follows"]
    assert any("in partitions" in note for note in night["notes"])
    assert night["plan"]["steps"] == 5
    whole = shares(submitted["whole"])
    assert night["plan"]["share_before"] == pytest.approx(whole["minority"], abs=1e-9)


def test_ray_does_not_report_a_lost_node_on_stdout(seen):
    assert "has been marked dead" not in seen["stdout"]


def test_no_scratch_file_outlives_the_runs(seen):
    assert seen["scratch files"] == []
