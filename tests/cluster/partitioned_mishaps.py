"""Audits and plans in partitions on a cluster, while parts of it are killed."""

import hashlib
import json
import logging
import os
import signal
import threading
from contextlib import contextmanager, suppress
from itertools import count
from unittest.mock import patch

import fairwire
from fairwire._cluster import health, open_pool
from fairwire._formats.store import writer
from fairwire._planning.batch import rounds
from fairwire._planning.checkpoint import CheckpointStore
from fairwire._rank.partitioned.ranges import Ranges
from fairwire._runtime import memory
from fairwire._runtime.files import locate
from tests.cluster import calls, mishaps
from tests.files.conftest import Server

GRAPH = {"size": 600, "edges": 3000, "sinks": 0.1, "weighted": True}
RESTART = 0.7  # each sweep is a round trip, and this takes few
PLAN = {"group": "minority", "restart": RESTART, "method": "batch", "budget": 60}
JOB = """
version = 2
out = "{out}"
[graph]
name = "follows"
path = "{store}"
[audit]
restart = {restart}
[rewire]
when = "always"
group = "minority"
method = "batch"
budget = 5
"""
# A graph that really does not fit would take minutes.
NOTHING_FITS = """
import os
from fairwire._runtime import memory
memory.fits = lambda bytes_needed: False
if "RAY_JOB_CONFIG_JSON_ENV_VAR" in os.environ:  # the driver, which writes the snapshot
    from fairwire._formats.store import writer
    writer.SHARD_SIZE = 2000
"""


def generate(out):
    with patch.object(writer, "SHARD_SIZE", 1000):
        return fairwire.generate(**GRAPH, out=out)


@contextmanager
def after_call(number, owner, name, mishap):
    """Have `mishap` follow that call of a method, which must come."""
    method, numbers = getattr(owner, name), count(1)

    def counted(*arguments, **options):
        result = method(*arguments, **options)
        if next(numbers) == number:
            mishap()
        return result

    with patch.object(owner, name, counted):
        yield
    assert next(numbers) > number, "the run ended before the mishap"


def in_mid_solve(mishap):
    return after_call(3, Ranges, "scatter", mishap)


def in_mid_plan(mishap):
    return after_call(1, CheckpointStore, "save", mishap)


def interrupt():
    raise KeyboardInterrupt


def run_through_mishaps(cluster, node, new_node, folder):
    """Return the audits and the plans by their mishap. `node` is lost, and so is a `new_node()`."""
    store = folder / "sharded"
    generate(store)
    on_cluster = {"workers": 2, "address": cluster.address}

    def audit(**where):
        result = fairwire.audit(store, group="minority", restart=RESTART, **where)
        return result.to_dict(), hashlib.sha256(result.per_node.write_csv().encode()).hexdigest()

    def plan(out, **options):
        summary = fairwire.rewire(store, **PLAN, out=folder / out, **options).summary
        return (folder / out / "plan.csv").read_text(), summary["resumed_steps"]

    audits, plans = {"whole": audit()}, {}
    with (
        patch.object(memory, "fits", return_value=False),
        patch.object(rounds, "_CHECKPOINT_ROUNDS", 1),
        patch.object(health, "_START_SECONDS", 0.1),  # a lost actor may have no CPU to come back to
        open_pool(**on_cluster),  # so that the runs share their actors
    ):
        audits["clean"], plans["clean"] = audit(workers=0), plan("in-process", workers=0)
        victim, _ = both_actors()
        audits["none"] = audit(**on_cluster)
        with in_mid_solve(lambda: os.kill(victim, signal.SIGKILL)):
            audits["actor"] = audit(**on_cluster)
        both_actors()
        with in_mid_solve(lambda: cluster.remove_node(node, allow_graceful=False)):
            audits["node"] = audit(**on_cluster)

        node = new_node()
        both_actors()
        with suppress(KeyboardInterrupt), in_mid_plan(interrupt):
            plan("interrupted", **on_cluster)
        with in_mid_plan(lambda: cluster.remove_node(node, allow_graceful=False)):
            plans["node"] = plan("lost-node", **on_cluster)
        plans["resume"] = plan("interrupted", resume=True, **on_cluster)
    return audits, plans


def both_actors():
    """Wait until the two actors of the open pool run, and return their process ids."""
    while True:
        with open_pool(2) as pool:
            found = [process for _, process in pool.map_owned(calls.process_id, [0, 1])]
        if len(found) == 2:
            return found


def submit_against_s3(cluster, folder):
    """Run a nightly job whose store and results are on S3. Return also the whole graph's shares."""
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = Server()
    threading.Thread(target=server.http.serve_forever, daemon=True).start()
    try:
        server.moto.test_client().put("/bucket")
        query = f"endpoint_override={server.address}&scheme=http&region=us-east-1"
        store, out = (f"s3://key:hush@bucket/{name}?{query}" for name in ("store", "results"))
        whole = fairwire.audit(generate(store), restart=RESTART)
        (folder / "s3.toml").write_text(JOB.format(store=store, out=out, restart=RESTART))
        (folder / "site").mkdir()
        (folder / "site" / "sitecustomize.py").write_text(NOTHING_FITS)
        code, log = mishaps.run_job(cluster, folder, "s3.toml", folder / "site")
        summary = locate(out) / "summary.json"
        return {
            "code": code,
            "log": log,
            "summary": summary.exists() and json.loads(summary.read().to_pybytes()),
            "whole": whole.to_dict(),
        }
    finally:
        server.http.shutdown()
        server.http.server_close()
