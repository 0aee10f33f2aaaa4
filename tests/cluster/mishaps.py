"""Whole commands on a cluster, from outside the checkout, while parts of it are killed."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import yaml

import fairwire
from tests.cluster import calls

ROOT = Path(__file__).parents[2]


def start(folder, *arguments):
    command = [sys.executable, "-m", "fairwire", *map(str, arguments)]
    return subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True)


def submit(cluster, folder):
    """Submit the example, with a threshold that it breaches and a plan that takes actors."""
    shutil.copytree(ROOT / "conf" / "example", folder / "example")
    job = (ROOT / "conf" / "nightly.toml").read_text()
    job = job.replace("min_ratio = 0.5", "min_ratio = 0.99").partition('method = "batch"')[0]
    (folder / "job.toml").write_text(job + 'method = "fast"\nuntil = "parity"\nbudget = 2\n')
    code, log = run_job(cluster, folder, "job.toml")
    summary = folder / "results" / "summary.json"
    return {
        "code": code,
        "log": log,
        "summary": summary.exists() and json.loads(summary.read_text()),
    }


def run_job(cluster, folder, job_file, *import_folders):
    """Return the exit code and the log of `fairwire submit`."""
    # No package index is in reach, so this environment stands in for the `pip` list.
    settings = yaml.safe_load((ROOT / "conf" / "runtime-env.yaml").read_text())
    del settings["pip"]
    settings["env_vars"] = {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        # Compiling the shipped kernels anew would take minutes.
        "NUMBA_CACHE_LOCATOR_CLASSES": "tests.cluster.kernel_cache.CheckoutLocator",
        "PYTHONPATH": os.pathsep.join(map(str, [ROOT, *import_folders])),
    }
    (folder / "env.yaml").write_text(yaml.safe_dump(settings))
    address = f"http://{cluster.webui_url}"
    run = start(
        folder,
        "submit",
        job_file,
        "--address",
        address,
        "--runtime-env",
        "env.yaml",
        "--date",
        "2026-01-31",
    )
    log = run.communicate(timeout=400)[0]
    return run.returncode, log


def kill_a_busy_actor():
    while True:
        for process in psutil.Process().children(recursive=True):
            try:
                if process.cmdline()[0].startswith("ray::Worker.add"):
                    return process.kill()
            except (psutil.Error, IndexError):
                continue


def plan_through_mishaps(cluster, node, folder):
    """Return the clean plan, and after each mishap the plan and the moves that it resumed from."""
    fairwire.generate(3000, 12_000, out=folder / "store")
    command = [
        "rewire",
        "store",
        "--group",
        "minority",
        "--budget",
        36,
        "--forests",
        3000,
        "--resample-every",
        3,
    ]

    def outcome(run, out):
        run.communicate(timeout=200)
        plan = fairwire.Plan.load(folder / out)
        return (folder / out / "plan.csv").read_text(), plan.summary["resumed_steps"]

    plans = {"clean": outcome(start(folder, *command, "--workers", 0, "--out", "clean"), "clean")}
    for mishap in ("actor", "driver", "node"):
        arguments = *command, "--address", cluster.address, "--workers", 2, "--out", mishap
        run = start(folder, *arguments)
        calls.wait_for(folder / mishap / "checkpoint.parquet")
        if mishap == "actor":
            kill_a_busy_actor()
        elif mishap == "node":
            cluster.remove_node(node, allow_graceful=False)
        assert run.poll() is None, "the plan ended before the mishap"
        if mishap == "driver":
            run.kill()
            run.communicate()
            run = start(folder, *arguments, "--resume")
        plans[mishap] = outcome(run, mishap)
    return plans
