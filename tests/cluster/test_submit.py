"""`submit` against a scripted job client. test_sessions.py runs it on a cluster."""

import itertools
import socket
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
from ray.job_submission import JobStatus

from fairwire._cli import main
from fairwire._cluster import submit

ROOT = Path(__file__).parents[2]


class Client:
    def __init__(self):
        self.statuses = iter([JobStatus.PENDING] * 4 + [JobStatus.RUNNING] * 4)
        self.runtime_env = None

    def submit_job(self, entrypoint, runtime_env):
        self.entrypoint = entrypoint
        self.runtime_env = runtime_env
        return "job-1"

    def get_job_info(self, job):
        return SimpleNamespace(status=next(self.statuses, JobStatus.SUCCEEDED))

    def get_job_logs(self, job):
        return ""


@pytest.fixture
def client(monkeypatch):
    client = Client()
    monkeypatch.setattr("ray.job_submission.JobSubmissionClient", lambda _: client)
    clock = SimpleNamespace(monotonic=itertools.count(step=10).__next__, sleep=lambda _: None)
    monkeypatch.setattr(submit, "time", clock)
    with socket.create_server(("127.0.0.1", 0)) as server:
        monkeypatch.setenv("RAY_API_SERVER_ADDRESS", f"http://127.0.0.1:{server.getsockname()[1]}")
        yield client


def run(*arguments):
    return main(["submit", str(ROOT / "conf" / "nightly.toml"), *map(str, arguments)])


def test_a_job_that_is_slow_to_start_says_so_but_not_to_cron(client, capsys):
    assert run() == 0
    out, err = capsys.readouterr()
    assert [line.partition(".")[0] for line in out.splitlines()] == [
        "Submitted the Ray job job-1",
        "The job has not started after 20 seconds",
        "The job has not started after 40 seconds",
    ]
    assert err == ""
    assert "pip" not in client.runtime_env


def test_install_asks_for_the_projects_requirements_but_ray(client, monkeypatch, tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = ["ray[default]; extra == 'cluster'", 'igraph; extra == "bench"']
    monkeypatch.setattr(submit.metadata, "requires", lambda _: project["dependencies"] + extras)
    (tmp_path / "env.yaml").write_text("env_vars: {AWS_REGION: eu-west-1}")
    assert run("--install", "--runtime-env", tmp_path / "env.yaml") == 0
    needed = [one for one in project["dependencies"] if not one.startswith("ray")]
    assert client.runtime_env["pip"] == needed
    assert client.runtime_env["env_vars"]["AWS_REGION"] == "eu-west-1"


def test_resources_are_checked_here_and_passed_on(client):
    assert (run("--max-memory", "lots"), run("--workers", -1), client.runtime_env) == (2, 2, None)
    assert run("--max-memory", "4 GB", "--workers", 0) == 0
    assert " --max-memory '4 GB' --workers 0;" in client.entrypoint


def test_install_needs_no_file(client):
    assert run("--install") == 0
    assert any(one.startswith("numba") for one in client.runtime_env["pip"])


def test_two_lists_of_packages_are_refused(client, capsys):
    assert run("--install", "--runtime-env", ROOT / "conf" / "runtime-env.yaml") == 2
    assert 'already says what to install, under "pip"' in capsys.readouterr().err
    assert client.runtime_env is None
