"""Starts a head and two one-CPU nodes on loopback, tries them and writes down what it saw."""

import json
import os
import sys
import threading
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

import ray
from ray.cluster_utils import Cluster

from fairwire._cluster import health, open_pool
from fairwire._runtime.errors import FairwireError
from fairwire._runtime.process import environment
from tests.cluster import calls, mishaps, partitioned_mishaps

# Nodes on one machine would race for the agent's usual port.
NODE = {"num_cpus": 1, "dashboard_agent_listen_port": 0}
# Ray would take 15 seconds to declare a killed node dead. A busy node keeps its time to answer.
QUICK_HEALTH_CHECKS = {"health_check_initial_delay_ms": 0, "health_check_period_ms": 200}


def use(*settings, most=None):
    with open_pool(*settings, most=most) as pool:
        assert list(pool.map(abs, [(-1,), (-2,)])) == [1, 2]
        return pool.size


def lose_a_node(cluster, node, remaining, mark):
    def remove():
        calls.wait_for(mark)
        cluster.remove_node(node, allow_graceful=True)

    with open_pool(2, cluster.address) as pool:
        remover = threading.Thread(target=remove)
        remover.start()
        found = list(pool.map(calls.node_after_stalling_on, [(node.node_id, mark)] * 4))
        remover.join()
    return found == [remaining.node_id] * 4


def occupy_a_cpu():
    @ray.remote(num_cpus=1)
    class Occupant:
        def ready(self):
            return True

    occupant = Occupant.remote()
    ray.get(occupant.ready.remote(), timeout=60)  # possible only if the pools gave their CPUs back
    time.sleep(0.5)  # Ray's count of free CPUs lags
    return occupant


def use_a_full_cluster():
    occupant = occupy_a_cpu()
    os.environ["FAIRWIRE_WAIT_SECONDS"] = "0.2"
    try:
        use()
    except FairwireError as error:
        return str(error), ray.get(occupant.ready.remote())


def use_during_a_slow_installation(cluster, mark):
    """No process of the job starts before `mark`, which comes after both of the fixed waits."""

    def install():
        while not mark.exists():
            time.sleep(0.05)

    ray.init(address=cluster.address, runtime_env={"worker_process_setup_hook": install})
    with environment({"FAIRWIRE_WAIT_SECONDS": "0.2"}), patch.object(health, "_START_SECONDS", 5):
        threading.Timer(6.5, mark.touch).start()
        size = use(1)
        occupants = [occupy_a_cpu() for _ in range(2)]
        health._START_SECONDS = 0.2
        try:
            use(1)
        except FairwireError as error:
            return size, str(error)
        finally:
            del occupants
            ray.shutdown()


def main(folder):
    seen = {}
    cluster = Cluster()
    try:
        cluster.add_node(
            **NODE | {"num_cpus": 0},
            include_dashboard=True,
            dashboard_host="127.0.0.1",
            dashboard_port=0,
            _system_config=QUICK_HEALTH_CHECKS,
        )
        new_node = partial(cluster.add_node, **NODE)
        steady, node = new_node(), new_node()

        seen["size when asking for 50"] = use(50, cluster.address)
        seen["size for one piece of work"] = use(None, cluster.address, most=1)
        seen["connected afterwards"] = ray.is_initialized()

        os.environ |= {"RAY_JOB_CONFIG_JSON_ENV_VAR": "{}", "RAY_ADDRESS": cluster.address}
        with open_pool() as pool:
            joined = ray.get_runtime_context().gcs_address == cluster.address
            seen["size in a job"] = pool.size if joined else None
        del os.environ["RAY_JOB_CONFIG_JSON_ENV_VAR"], os.environ["RAY_ADDRESS"]

        ray.init(address=cluster.address)
        occupant = occupy_a_cpu()
        seen["size beside another actor"] = use()
        ray.kill(occupant)
        ray.shutdown()

        seen["size after installing"], seen["full after installing"] = (
            use_during_a_slow_installation(cluster, folder / "installed")
        )
        seen["submitted"] = mishaps.submit(cluster, folder)
        seen["submitted against S3"] = partitioned_mishaps.submit_against_s3(cluster, folder)
        seen["plans"] = mishaps.plan_through_mishaps(cluster, node, folder)
        seen["partitioned audits"], seen["partitioned plans"] = (
            partitioned_mishaps.run_through_mishaps(cluster, new_node(), new_node, folder)
        )
        seen["survived a lost node"] = lose_a_node(cluster, new_node(), steady, folder / "stalled")

        ray.init(address=cluster.address)
        seen["size in the user's session"] = use()
        seen["session kept"] = ray.is_initialized()
        seen["full cluster"], seen["user's actor kept"] = use_a_full_cluster()
    finally:
        ray.shutdown()
        cluster.shutdown()
    (folder / "seen.json").write_text(json.dumps(seen))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
