"""New weights, against dense solves, a linear programme and a general optimiser."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.optimize import linprog, minimize

import fairwire
from tests.cli.conftest import cli  # noqa: F401
from tests.planning.brute import Brute, graph_of, random_graph

EXAMPLE = Path(__file__).parents[2] / "conf" / "example"
FOLLOWS = EXAMPLE / "follows.csv", "--nodes", EXAMPLE / "users.csv", "--group-col", "tenure"


def probabilities(matrix):
    return matrix / np.maximum(matrix.sum(axis=1, keepdims=True), 1e-300)


def highest_share(brute, limits):
    """Maximise over σ and the edges' flows, in which the limits are linear."""
    steps, nodes = probabilities(brute.matrix), len(brute.matrix)
    sources, targets = np.nonzero(steps)
    leaves, enters = np.eye(nodes)[sources], np.eye(nodes)[targets]
    sinks, damping = ~brute.matrix.any(axis=1), 1 - brute.restart
    balance = np.hstack([np.eye(nodes) - damping * sinks / nodes, -damping * enters.T])
    spent = np.hstack([np.eye(nodes), -leaves.T])[~sinks]
    low, high = (((1 + sign * limits) * steps)[sources, targets, None] for sign in (-1, 1))
    flows = np.eye(len(sources))
    return -linprog(
        np.r_[-1.0 * (brute.labels == "a"), np.zeros(len(sources))],
        A_ub=np.block([[low * leaves, -flows], [-high * leaves, flows]]),
        b_ub=np.zeros(2 * len(sources)),
        A_eq=np.vstack([balance, spent]),
        b_eq=np.r_[np.full(nodes, brute.restart / nodes), np.zeros(len(spent))],
    ).fun


@pytest.mark.parametrize("part", [0.01, 0.6, 0.999, 1.5])
@pytest.mark.parametrize("seed", range(15))
def test_it_reaches_the_target_or_the_most_that_the_limits_allow(seed, part):
    graph, rng = random_graph(seed, nodes=8 + 3 * seed), np.random.default_rng(seed)
    max_change, restart = [0.05, 0.5, 0.95][seed % 3], [0.15, 0.02, 0.4, 0.15][seed % 4]
    brute = Brute(graph, restart=restart)
    sources = np.flatnonzero(rng.random(graph.nodes) < 0.1 * (seed % 2))
    edges = np.argwhere(brute.original & (rng.random(brute.matrix.shape) < 0.1 * (seed % 2)))
    limits = np.full(brute.matrix.shape, max_change)
    limits[sources] = limits[*edges.T] = 0
    before, most = brute.share(), highest_share(brute, limits)
    target = min(before + part * (most - before), 0.9999)

    result = fairwire.reweight(
        graph,
        group="a",
        until=target,
        max_change=max_change,
        restart=restart,
        locked_sources=sources.tolist(),
        locked_edges=edges.tolist(),
    )
    matrix = Brute(result.graph).matrix
    assert result.share_before == pytest.approx(before, abs=1e-9)
    assert result.share_after == pytest.approx(brute.share(matrix), abs=1e-9)
    assert result.share_after == pytest.approx(min(target, most), abs=1e-6)
    assert result.reached_target == (target <= most + 1e-9)
    assert (np.abs(matrix - brute.matrix) <= limits * brute.matrix * (1 + 1e-12)).all()
    assert matrix.sum(axis=1) == pytest.approx(brute.matrix.sum(axis=1), rel=1e-12)


def test_it_settles_where_the_share_is_far_from_linear():
    graph = random_graph(204, nodes=89)
    options = {"group": "a", "max_change": 0.99, "restart": 0.01}
    most = fairwire.reweight(graph, until=0.99999, **options)
    target = most.share_before + 0.9955138 * (most.share_after - most.share_before)
    result = fairwire.reweight(graph, until=target, **options)
    assert Brute(result.graph, restart=0.01).share() == pytest.approx(target, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_no_optimiser_finds_much_smaller_changes(seed):
    rng = np.random.default_rng(seed)
    graph = graph_of((rng.random((9, 9)) < 0.35) * rng.lognormal(0, 1, (9, 9)), "aaabbbbbb")
    brute = Brute(graph)
    steps = probabilities(brute.matrix)
    given = steps[brute.original]
    target = 0.3 * brute.share() + 0.7 * highest_share(brute, 0.5)

    def changed(changes):
        matrix = steps.copy()
        matrix[brute.original] += changes
        return matrix

    rows = np.eye(9)[np.nonzero(brute.original)[0]].T
    rows = rows[rows.any(axis=1)]
    best = minimize(
        lambda changes: changes @ changes,
        np.zeros(len(given)),
        method="SLSQP",
        bounds=np.column_stack([-given, given]) / 2,
        constraints=[
            {"type": "eq", "fun": lambda changes: rows @ changes},
            {"type": "eq", "fun": lambda changes: brute.share(changed(changes)) - target},
        ],
        tol=1e-10,
    )
    result = fairwire.reweight(graph, group="a", until=target)
    squared = ((probabilities(Brute(result.graph).matrix) - steps) ** 2).sum()
    assert best.success
    assert squared == pytest.approx(best.fun, rel=1e-3)
    assert result.summary["squared_change"] == pytest.approx(squared)


@pytest.mark.parametrize(
    ("name", "most"), [("dblp_gender", 0.4062), ("dblp_pub", 0.1363), ("blogs", 0.4195)]
)
def test_the_most_on_real_graphs(shared_data, name, most):
    folder = shared_data / name
    graph = fairwire.read(folder / "out_graph.txt", nodes=folder / "out_community.txt")
    result = fairwire.reweight(graph, group="1", until=0.9)
    assert (round(result.share_after, 4), result.summary["stop_reason"]) == (most, "limited")


@pytest.mark.parametrize("matrix", [np.eye(3)[[1, 0, 0]], np.triu(np.ones((3, 3)), 1)])
def test_a_group_at_its_target_keeps_every_weight(matrix):
    result = fairwire.reweight(graph_of(3 * matrix, "aba"), group="a", until=0.1)
    assert result.summary["stop_reason"] == "already_at_target"
    assert set(result.graph.weights) == {3}


@pytest.mark.parametrize("out", ["store", "edges.csv", "edges.parquet"])
def test_what_the_command_writes_has_the_share_that_it_prints(cli, out):  # noqa: F811
    code, printed, _ = cli(
        "reweight", *FOLLOWS, "--group", "new", "--until", 0.2, "--out", out, "--json"
    )
    summary = json.loads(printed)
    reading = [] if out == "store" else [*FOLLOWS[1:], "--weight-col", "weight"]
    audit = json.loads(cli("audit", out, *reading, "--group", "new", "--target", 0.2, "--json").out)
    assert (code, audit["unfair_groups"], audit["fingerprint"]) == (0, [], summary["fingerprint"])
    assert audit["groups"]["new"]["pagerank_share"] == pytest.approx(summary["share_after"])
    if out == "edges.csv":
        assert pl.read_csv(out).columns == ["source", "target", "weight"]


def test_a_store_keeps_the_label_columns_that_were_not_chosen(cli):  # noqa: F811
    cli("ingest", *FOLLOWS, "--group-col", "region", "--out", "store")
    cli("reweight", "store", "--group-col", "tenure", "--group", "new", "--out", "new")
    assert fairwire.read("new").labels.equals(fairwire.read("store").labels)
    assert fairwire.read("new").labels.columns == ["tenure", "region"]


def test_a_target_out_of_reach_is_said(cli):  # noqa: F811
    code, out, _ = cli("reweight", *FOLLOWS, "--group", "new", "--until", 0.9, "--out", "store")
    assert (code, "out of reach: this is the most within --max-change 0.5." in out) == (0, True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--out follows.csv", "would change the input"),
        ("--out locked.csv --locked-sources locked.csv", "would change the input"),
        ("--out new --max-change 1", "strictly between 0 and 1"),
        ("--out new --until soon", '0.4, or "parity"'),
        ("--out new --group established", "one group"),
        ("--out new --locked-sources locked.csv", '"nobody" (line 3)'),
        ("--out new.gml", "does not write .gml"),
    ],
)
def test_bad_options_are_refused_and_touch_nothing(cli, options, message):  # noqa: F811
    Path("follows.csv").write_bytes(FOLLOWS[0].read_bytes())
    Path("locked.csv").write_text("id\nu1\nnobody\n")
    files = {path: path.read_bytes() for path in Path().iterdir()}
    code, _, err = cli("reweight", "follows.csv", *FOLLOWS[1:], "--group", "new", *options.split())
    assert (code, message in err) == (2, True), err
    assert {path: path.read_bytes() for path in Path().iterdir()} == files
