import json

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fairwire
from fairwire._formats.store import write_store
from tests.cli.conftest import cli  # noqa: F401

pytestmark = pytest.mark.usefixtures("partitioned")


def flat(values, path=""):
    if isinstance(values, list):
        values = dict(enumerate(values))
    if not isinstance(values, dict):
        return {path: values}
    return {
        key: one for name in values for key, one in flat(values[name], f"{path}/{name}").items()
    }


def network(weighted, overlapping):
    """Text ids, sinks, isolated and unlabelled nodes, and three groups."""
    rng = np.random.default_rng(0)
    ids = np.array([f"user {node}" for node in range(300)])
    edges = pl.DataFrame(
        {
            "source": rng.choice(ids[:250], 1500),
            "target": rng.choice(ids[:290], 1500),
            "weight": rng.lognormal(0, 2, 1500),
        }
    )
    nodes = pl.DataFrame({"id": ids, "group": rng.choice(["a", "b", "c", ""], 300)})
    if overlapping:
        nodes = pl.concat([nodes, pl.DataFrame({"id": ids[::7], "group": "c"})])
    return fairwire.read(
        edges,
        nodes=nodes,
        weight_col="weight" if weighted else None,
        overlapping_groups=overlapping,
    )


@pytest.mark.parametrize(("weighted", "overlapping"), [(False, False), (True, True)])
def test_the_audit_is_that_of_the_whole_graph(tmp_path, caplog, weighted, overlapping):
    graph = network(weighted, overlapping)
    write_store(graph, tmp_path / "store")
    whole = fairwire.audit(graph)
    assert "in partitions" not in caplog.text

    result = fairwire.audit(tmp_path / "store", workers=0, out=tmp_path / "out")
    assert caplog.text.count("in partitions") == 1
    assert result.sinks > result.isolated_nodes > 0
    assert flat(result.to_dict()) == pytest.approx(flat(whole.to_dict()), abs=3e-9)
    for label, group in whole.groups.items():
        assert result.groups[label].pagerank_share == pytest.approx(group.pagerank_share, abs=1e-9)
    written = pl.read_parquet(tmp_path / "out" / "nodes.parquet")
    assert_frame_equal(written, whole.per_node, rel_tol=0, abs_tol=2e-9)


def test_the_command_audits_in_partitions_or_names_the_limit_that_would_do(cli):  # noqa: F811
    graph = network(False, False)
    write_store(graph, "store")
    done = cli("audit", "store", "--workers", "0", "--max-memory", "100GB", "--json")
    assert "in partitions" in done.err
    expected = fairwire.audit(graph).groups["a"].pagerank_share
    share = json.loads(done.out)["groups"]["a"]["pagerank_share"]
    assert share == pytest.approx(expected, abs=1e-9)

    refused = cli("audit", "store", "--workers", "0", "--max-memory", "10MB")
    assert refused.code == 2
    assert "Use --max-memory" in refused.err
