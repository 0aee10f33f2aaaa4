"""The five methods, against dense matrices built from their definitions."""

import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.optimize import brentq

import fairwire
from fairwire._formats.store import write_store
from tests.cli.conftest import cli, star  # noqa: F401
from tests.planning.brute import Brute, random_graph

METHODS = "projection", "fairrari", "local-neighbourhood", "local-uniform", "local-proportional"


def projected(scores, sides):
    result = np.zeros(len(scores))
    for members, target in sides:
        own = scores[members]
        level = brentq(lambda level: np.maximum(own - level, 0).sum() - target, -2, 2, xtol=1e-16)  # noqa: B023
        result[members] = np.maximum(own - level, 0)
    return result


def local_steps(matrix, sides, method, pagerank):
    steps = np.zeros(matrix.shape)
    for node, row in enumerate(matrix):
        scales = [target / row[members].sum() for members, target in sides if row[members].any()]
        for members, target in sides:
            if method == "local-neighbourhood" and row[members].any():
                steps[node] += target * row * members / row[members].sum()
            elif method != "local-neighbourhood" and scales:
                steps[node] += min(scales) * row * members
            spread = members * (pagerank if method == "local-proportional" else 1)
            steps[node] += (target - steps[node, members].sum()) * spread / spread.sum()
    return steps


def dense_scores(graph, targets, method, restart=0.15):
    brute = Brute(graph, restart=restart)
    pagerank, nodes = brute.pi().mean(axis=0), graph.nodes
    sides = [(brute.labels == label, target) for label, target in targets.items()]
    if (rest := ~np.isin(brute.labels, list(targets))).any():
        sides.append((rest, 1 - sum(targets.values())))
    scores = projected(pagerank, sides)
    if method == "fairrari":
        steps = np.where(brute.matrix.any(axis=1, keepdims=True), brute.matrix, 1.0)
        steps /= steps.sum(axis=1, keepdims=True)
        for _ in range(round(26 / restart)):
            scores = projected((1 - restart) * scores @ steps + restart / nodes, sides)
    elif method != "projection":
        steps = local_steps(brute.matrix, sides, method, pagerank)
        restarts = sum(target * members / members.sum() for members, target in sides)
        scores = np.linalg.solve(np.eye(nodes) - (1 - restart) * steps.T, restart * restarts)
    return pagerank, scores


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(12))
def test_the_scores_are_those_of_a_dense_solve(method, seed):
    graph = random_graph(seed, nodes=4 + 5 * seed)
    target, restart = [0.02, 0.3, 0.6, 0.97][seed % 4], [0.15, 0.05, 0.4][seed % 3]
    result = fairwire.rerank(graph, group="a", target=target, method=method, restart=restart)
    pagerank, scores = dense_scores(graph, {"a": target}, method, restart)
    assert result.scores["fair_score"].to_numpy() == pytest.approx(scores, abs=1e-8)
    assert result.summary["groups"]["a"]["share_after"] == pytest.approx(target, abs=1e-9)
    assert result.loss == pytest.approx(((scores - pagerank) ** 2).sum(), abs=1e-8)
    least = dense_scores(graph, {"a": target}, "projection", restart)[1]
    assert result.least_loss == pytest.approx(((least - pagerank) ** 2).sum(), abs=1e-8)


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("targets", [{"a": 0.6, "c": 0.05}, {"a": 0.1, "b": 0.2, "c": 0.7}])
def test_several_groups_each_get_their_target(method, targets):
    graph = random_graph(3, nodes=40, groups="abc")
    result = fairwire.rerank(graph, group=targets, target=targets.values(), method=method)
    expected = dense_scores(graph, targets, method)[1]
    assert result.scores["fair_score"].to_numpy() == pytest.approx(expected, abs=1e-8)


BOOKS = 3.575280e-05, 4.833056e-05, 3.256946e-03, 8.755925e-04, 1.138040e-04


@pytest.mark.parametrize(("method", "loss"), [*zip(METHODS, BOOKS, strict=True)])
def test_the_losses_on_books(shared_data, method, loss):
    folder = shared_data / "books"
    graph = fairwire.read(folder / "out_graph.txt", nodes=folder / "out_community.txt")
    result = fairwire.rerank(graph, group="1", target=0.5, method=method)
    assert result.loss == pytest.approx(loss, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_partitions_give_the_same_scores(method, tmp_path, partitioned, caplog):
    graph = fairwire.generate(200, 900, sinks=0.2, weighted=True)
    write_store(graph, tmp_path / "store")
    options = {"group": "minority", "target": 0.8, "method": method}
    split = fairwire.rerank(tmp_path / "store", **options, workers=0).scores["fair_score"]
    assert "in partitions" in caplog.text
    assert (split - fairwire.rerank(graph, **options).scores["fair_score"]).abs().sum() < 2e-9


def test_the_command_writes_what_it_prints(cli, star):  # noqa: F811
    code, out, _ = cli("rerank", *star, "--group", "hub", "--out", "fair", "--json")
    summary = json.loads(out)
    assert (code, summary) == (0, json.loads(Path("fair/summary.json").read_text()))
    scores = pl.read_parquet("fair/scores.parquet")
    assert scores.columns == ["id", "group", "pagerank", "fair_score"]
    assert scores["fair_score"].to_list() == pytest.approx([0.25] * 4)
    hub = summary["groups"]["hub"]
    assert (hub["top_share_before"]["1%"], hub["top_share_after"]["1%"]) == (1, 0.25)
    assert "<polyline" in Path("fair/report.html").read_text()


def test_the_first_format_keeps_its_keys_and_columns(cli):  # noqa: F811
    root = Path(__file__).parents[2]
    sample, example = root / "tests/samples/reranking-v1", root / "conf/example"
    graph = example / "follows.csv", "--nodes", example / "users.csv", "--group-col", "tenure"
    summary = json.loads(cli("rerank", *graph, "--group", "new", "--out", "fair", "--json").out)
    stored = json.loads((sample / "summary.json").read_text())
    assert stored.keys() <= summary.keys()
    assert summary["loss"] == pytest.approx(stored["loss"])
    assert pl.read_parquet_schema(sample / "scores.parquet") == pl.read_parquet_schema(
        "fair/scores.parquet"
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--group hub --target 1", "strictly between 0 and 1"),
        ("--group hub --method local", "is not one of 'projection', 'fairrari'"),
        ("--group hub --group leaf --method local-uniform", "takes one group"),
        ("--group hub --group leaf --target 0.4", "add up to 0.8, but they must add up to 1"),
        ("--group hub --target 0.4 --target 0.5", "2 targets"),
        ("--group nobody", 'No node is in group "nobody"'),
    ],
)
def test_bad_options_are_refused_and_write_nothing(cli, star, options, message):  # noqa: F811
    code, _, err = cli("rerank", *star, *options.split(), "--out", "fair")
    assert (code, message in err, Path("fair").exists()) == (2, True, False), err


def test_a_plan_is_not_written_over(cli, star):  # noqa: F811
    shutil.copytree(Path(__file__).parents[1] / "samples" / "plan-v1", "plan")
    code, _, err = cli("rerank", *star, "--group", "hub", "--out", "plan")
    assert (code, "holds a plan" in err) == (2, True)


def test_overlapping_groups_are_refused_together():
    nodes = pl.DataFrame({"id": [0, 1, 2], "group": [["a"], ["a", "b"], ["c"]]})
    edges = pl.DataFrame({"source": [0, 1, 2], "target": [1, 2, 1]})
    graph = fairwire.read(edges, nodes=nodes, overlapping_groups=True)
    with pytest.raises(fairwire.InputError, match="several of the named groups"):
        fairwire.rerank(graph, group=["a", "b"], target=0.3)
