"""`apply` on a graph whose edges stay in its store, against the whole graph and a dense matrix."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fairwire
from fairwire._formats.store import StoredGraph, in_memory, write_store, writer
from fairwire._results import applied as result
from fairwire._verbs.apply import move_gains
from tests.apply.conftest import here, plan_of, ring  # noqa: F401
from tests.apply.test_replay import after, random_plan
from tests.planning.brute import Brute

pytestmark = pytest.mark.usefixtures("here", "small_shards")


@pytest.fixture
def small_shards(partitioned, monkeypatch):
    monkeypatch.setattr(writer, "SHARD_SIZE", 16)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "scratch"))
    return tmp_path / "scratch"


def files(folder):
    return {
        path.relative_to(folder): path.read_bytes()
        for path in Path(folder).rglob("*")
        if path.is_file()
    }


@pytest.mark.parametrize("both", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_the_store_is_the_whole_graphs_byte_for_byte(seed, both):
    graph, plan, moves, weights = random_plan(seed, both)
    write_store(graph, "given")
    matrix = Brute(graph).matrix
    for move, weight in zip(moves, weights, strict=True):
        moved = after(matrix, move, weight, both=both)
        matrix = matrix if moved is None else moved

    for given, out, reverse in (("given", "made", False), ("made", "undone", True)):
        options = {"reverse": reverse, "skip_misfits": True}
        whole = fairwire.apply(graph, plan, out="whole", **options)
        streamed = fairwire.apply(given, plan, out=out, **options)
        assert isinstance(streamed.graph, StoredGraph)
        assert files(out) == files("whole")
        assert streamed.to_dict() | {"out": None} == whole.to_dict() | {"out": None}
        if not reverse:
            np.testing.assert_allclose(Brute(in_memory(streamed.graph)).matrix, matrix, rtol=1e-12)
        graph = whole.graph


def test_a_result_can_be_undone_but_not_onto_its_own_store():
    graph = ring(*"abcdefghijklmnopqrstuvwxyz")
    write_store(graph, "given")
    plan = plan_of(graph, ("a", "b", "c"), ("z", None, "c"))
    made = fairwire.apply("given", plan, out="made").graph
    with pytest.raises(fairwire.InputError, match="would change the input"):
        fairwire.apply(made, plan, reverse=True, out="made")
    assert fairwire.apply(made, plan, reverse=True, out="undone").same_snapshot
    assert files("undone") == files("given")


def test_a_misfit_is_refused_and_leaves_nothing(scratch):
    graph = ring(*"abcdefghijklmnopqrstuvwxyz")
    write_store(graph, "given")
    plan = plan_of(graph, ("a", "b", "c"), ("z", "b", "c"), (None, "b", "c"), ("y", None, None))
    for out in ("new", "new.csv"):
        with pytest.raises(fairwire.InputError, match='step 2: "z" does not link to "b"') as error:
            fairwire.apply("given", plan, out=out)
        assert str(error.value).count("lacks its source, or both of its targets") == 2
        assert not Path(out).exists()
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("both", [False, True])
@pytest.mark.parametrize("seed", [1])
@pytest.mark.parametrize("asked", [{}, {"source": "0"}, {"sources": "50%"}, {"reverse": True}])
def test_a_dry_run_gives_the_whole_graphs_figures(seed, both, asked, monkeypatch, scratch):
    monkeypatch.setattr(move_gains, "_MOST_FOLLOWED", 0)
    monkeypatch.setattr("fairwire._planning.gains._MOST_BATCHES", 3)
    graph, plan, *_ = random_plan(seed, both)
    write_store(graph, "given")
    whole = fairwire.apply(graph, plan, dry_run=True, **asked)
    streamed = fairwire.apply("given", plan, dry_run=True, workers=0, **asked)
    for key in ("share_before", "share_after"):
        assert streamed.forecast[key] == pytest.approx(whole.forecast[key], abs=1e-8)
    if not asked:
        assert streamed.forecast["share_after"] == pytest.approx(
            Brute(graph).share(Brute(whole.graph).matrix), abs=1e-9
        )
    assert streamed.moves.columns == whole.moves.columns
    for column in {"gain", "share_after"} & {*whole.moves.columns}:
        np.testing.assert_allclose(streamed.moves[column], whole.moves[column], atol=1e-7)
    assert streamed.graph.fingerprint == whole.graph.fingerprint
    assert not list(scratch.iterdir())


def test_a_store_streams_into_an_edge_file(scratch, caplog):
    graph, plan, *_ = random_plan(1, both=False)
    write_store(graph, "given")
    fairwire.apply(graph, plan, out="whole.csv", skip_misfits=True)
    streamed = fairwire.apply("given", plan, out="streamed.csv", skip_misfits=True)
    assert Path("streamed.csv").read_bytes() == Path("whole.csv").read_bytes()
    assert pl.read_csv("streamed.csv").height == streamed.graph.edges
    assert "in partitions" in caplog.text
    assert not list(scratch.iterdir())
    with pytest.raises(fairwire.InputError, match="were not kept"):
        streamed.graph.to_scipy()


@pytest.mark.parametrize("out", ["new.csv", "new"])
def test_an_edge_file_is_read_in_partitions(out, scratch, caplog):
    rows = [f"n{node},n{(node + step) % 40},{step}.5,note" for step in (2, 1) for node in range(40)]
    Path("edges.csv").write_text("\n".join(["source,target,weight,remark", *rows, ""]))
    graph = ring("a", "b")  # of another snapshot, which is only warned of
    plan = plan_of(graph, ("n39", "n1", "n7"), ("n0", "n2", None), ("n5", None, "n20"))
    applied = fairwire.apply("edges.csv", plan, out=out, weight_col="weight")
    rows[39] = "n39,n7,2.5,note"
    expected = "\n".join(["source,target,weight,remark", *rows[1:], "n5,n20,2.0,", ""])
    frame = pl.read_csv(expected.encode())
    assert applied.graph.fingerprint == fairwire.read(frame, weight_col="weight").fingerprint
    assert out == "new" or Path(out).read_text() == expected
    assert "in partitions" in caplog.text
    assert not list(scratch.iterdir())


def test_a_limit_too_low_is_refused_with_the_figure():
    graph = ring(*"abc")
    write_store(graph, "given")
    with pytest.raises(fairwire.InputError, match=r'Use max_memory="[\d.]+[MG]B" or more'):
        fairwire.apply("given", plan_of(graph, ("a", "b", "c")), out="new", max_memory="1MB")
    assert not Path("new").exists()


@pytest.mark.parametrize("rows", [0, 1, 40])
def test_json_in_pieces_is_the_json_of_to_dict(rows, monkeypatch):
    monkeypatch.setattr(result, "_ROWS_AT_ONCE", 3)
    graph, plan, *_ = random_plan(2, both=False)
    plan = fairwire.Plan(plan.moves.head(rows), plan.summary)
    applied = fairwire.apply(graph, plan, skip_misfits=True)
    assert "".join(result.json_pieces(applied)) == json.dumps(applied.to_dict(), indent=2) + "\n"
