"""Plans that move both directions of an edge: their files, and the edge files that they rewrite."""

import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairwire
from tests.apply.conftest import edges_of, plan_of
from tests.planning.brute import Brute, seeds

SAMPLE = Path(__file__).parents[1] / "samples" / "plan-v2"


def graph_from(*edges, **options):
    frame = pl.DataFrame([tuple(edge) for edge in edges], ["source", "target"], orient="row")
    return fairwire.read(frame, **options)


def rewritten(content, *moves, name="edges.csv", out="new.csv", **options):
    Path(name).write_text(content)
    plan = plan_of(fairwire.read(name, **options), *moves, both=True)
    fairwire.apply(name, plan, out=out, **options)
    return Path(out).read_text()


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(seeds, st.sampled_from(["rewire", "add", "delete"]), st.booleans())
def test_a_table_keeps_its_form_and_is_restored(tmp_path_factory, seed, operation, once):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("edges")
    source, target = rng.integers(9, size=(2, 22))
    rows = pl.DataFrame({"source": source, "target": target})
    rows = rows.with_columns(weight=rng.choice([0, 0.1, 0.7, 3], 22), note=np.arange(22))
    if not once:
        back = rows.filter(source != target).with_columns(source="target", target="source")
        rows = pl.concat([rows, back])
    first, second, third = (folder / f"{n}{rng.choice(['.csv', '.parquet'])}" for n in "abc")
    (rows.write_csv if first.suffix == ".csv" else rows.write_parquet)(first)
    options = {
        "nodes": pl.DataFrame({"id": range(9), "group": [*"abbbabbab"]}),
        "weight_col": "weight" if rng.random() < 0.6 else None,
        "undirected": once,
    }
    graph = fairwire.read(first, **options)
    plan = fairwire.rewire(
        graph, group="a", budget=4, operation=operation, both_directions=True, out=folder / "plan"
    )
    shutil.copy(folder / "plan" / "plan.csv", folder)
    fairwire.apply(first, folder / "plan.csv", out=second, **options)
    brute = Brute(fairwire.read(second, **options))
    assert (brute.matrix == brute.matrix.T).all()
    assert brute.share() == pytest.approx(plan.share_after, abs=1e-8)

    written = (pl.read_csv if second.suffix == ".csv" else pl.read_parquet)(second)
    notes = written["note"].cast(pl.Int64)
    assert notes.null_count() == (operation == "add") * plan.steps * (1 if once else 2)
    if operation == "delete":
        assert Counter(notes) <= Counter(rows["note"])
    else:
        assert notes.drop_nulls().to_list() == rows["note"].to_list()
    fairwire.apply(second, folder / "plan", out=third, reverse=True, **options)
    assert fairwire.read(third, **options).fingerprint == graph.fingerprint


def test_each_row_of_a_pair_moves_in_its_own_orientation(here, caplog):
    before = "1,2,0.5,x\n2,1,2,y\n2,3,1,z\n3,4,1,w\n"
    after = rewritten(before, ("1", "2", "4"), undirected=True, weight_col=3)
    assert after == "1,4,0.5,x\n4,1,2,y\n2,3,1,z\n3,4,1,w\n"
    assert "directed" not in caplog.text


def test_a_pair_that_moves_at_both_ends_keeps_its_row(here):
    moves = ("1", "2", "4"), ("4", "1", "2"), ("4", None, "1")
    after = rewritten("2,1,x\n2,3,y\n3,4,z\n1,3,w\n", *moves, undirected=True)
    assert after == "4,2,x\n2,3,y\n3,4,z\n1,3,w\n4,1,\n"


def test_a_symmetric_matrix_stays_a_lower_triangle(here, caplog):
    banner = "%%MatrixMarket matrix coordinate pattern symmetric\n"
    moves = ("1", "2", "3"), ("1", None, "4")
    after = rewritten(banner + "4 4 3\n2 1\n3 2\n4 2\n", *moves, name="a.mtx", out="b.mtx")
    assert after == banner + "4 4 4\n3 1\n3 2\n4 2\n4 1\n"
    assert "b.mtx" not in caplog.text
    fairwire.apply("a.mtx", plan_of(fairwire.read("a.mtx"), *moves, both=True), out="b.parquet")
    assert "no banner" in caplog.text


def test_a_table_that_is_written_anew_still_lists_each_pair_once(here):
    nodes = pl.DataFrame({"id": [1, 2, 3], "group": [*"abb"]})
    options = {"undirected": True, "nodes": nodes, "drop_unlabelled": True}
    after = rewritten("2,1\n2,3\n3,4\n", ("1", "2", "3"), **options)
    assert after == "source,target\n1,3\n2,3\n"


@pytest.mark.parametrize(
    ("move", "reason"),
    [
        (("p", "r", "t"), '"r" does not link back to "p"'),
        (("r", "q", "p"), '"p" already links to "r"'),
        (("q", "s", "t"), '"s" would lose its last edge'),
        (("p", "p", "t"), 'the link from "p" to itself has no second direction'),
    ],
)
def test_a_move_that_fits_in_one_direction_only_is_a_misfit(move, reason):
    graph = graph_from("pq", "qp", "qr", "rq", "qs", "sq", "pr", "pp", "tt")
    assert fairwire.apply(graph, plan_of(graph, move)).steps == 1
    applied = fairwire.apply(graph, plan_of(graph, move, both=True), skip_misfits=True)
    assert applied.misfits["reason"].to_list() == [reason]
    assert edges_of(applied.graph) == edges_of(graph)


def test_a_weighted_addition_needs_its_weight():
    graph = fairwire.read(SAMPLE / "edges.csv", weight_col="calls", undirected=True)
    applied = fairwire.apply(
        graph, plan_of(graph, ("ann", None, "eve"), both=True), skip_misfits=True
    )
    assert "no weight above zero for the new edge" in applied.misfits["reason"][0]


@pytest.mark.parametrize(
    ("both", "header", "message"),
    [
        (True, "old_target,new_target", "for moves in one direction"),
        (False, "old_neighbour,new_neighbour", "for moves in both directions"),
        (True, "old_target,new_neighbour", "leaves open"),
        (True, "note,new_neighbour", 'no column "old_neighbour"'),
    ],
)
def test_a_header_that_contradicts_the_plan_is_refused(here, both, header, message):
    graph = graph_from("pq", "qr", undirected=True)
    plan_of(graph, ("p", "q", "r"), both=both).save("plan")
    Path("plan/plan.csv").write_text(f"step,source,{header}\n1,p,q,r\n")
    for beside in ("plan.parquet", "summary.json"):
        with pytest.raises(fairwire.InputError, match=message):
            fairwire.apply(graph, "plan/plan.csv")
        Path("plan", beside).unlink()


@pytest.mark.parametrize(("both", "version", "old"), [(False, 1, "target"), (True, 2, "neighbour")])
def test_only_such_a_plan_has_format_2_and_its_own_header(here, both, version, old):
    graph = fairwire.generate(40, 100, undirected=True, seed=1)
    fairwire.rewire(
        graph, group="minority", budget=2, method="batch", both_directions=both, out="."
    )
    plan = fairwire.Plan.load(".")
    assert plan.summary["format_version"] == version
    assert plan.moves.columns[2:4] == ["old_target", "new_target"]
    assert pl.read_csv("plan.csv").columns[2:4] == [f"old_{old}", f"new_{old}"]


@pytest.mark.parametrize("file", ["", "plan.parquet", "plan.csv"])
def test_a_plan_of_format_2_still_opens_and_applies(file):
    options = {"weight_col": "calls", "nodes": SAMPLE / "nodes.csv", "undirected": True}
    plan = fairwire.Plan.load(SAMPLE)
    dry = fairwire.apply(SAMPLE / "edges.csv", SAMPLE / file, dry_run=True, **options)
    assert dry.steps == plan.steps > 0
    assert dry.same_snapshot
    assert Brute(dry.graph, "new").share() == pytest.approx(plan.share_after)
    assert dry.moves["gain"].to_list() == pytest.approx(plan.moves["gain"].to_list(), abs=1e-7)
    assert fairwire.apply(dry.graph, SAMPLE / file, reverse=True).same_snapshot
