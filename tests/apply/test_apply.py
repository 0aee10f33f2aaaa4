"""Plans applied to graphs, checked against moves made on a dense matrix."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairwire
from tests.apply.conftest import edges_of, plan_of, ring
from tests.planning.brute import Brute, random_graph, seeds

quick = settings(max_examples=20, deadline=None, derandomize=True, database=None)
operations = st.sampled_from(["rewire", "add", "delete"])


def planned(graph, **options):
    return fairwire.rewire(graph, **{"group": "a", "budget": 6, "method": "exact"} | options)


@quick
@given(seeds, operations)
def test_a_saved_plan_gives_its_share_and_reverses_to_the_original(
    tmp_path_factory, seed, operation
):
    graph, folder = random_graph(seed), tmp_path_factory.mktemp("plan")
    plan, brute = planned(graph, operation=operation, out=folder), Brute(graph)
    for row in plan.moves.to_dicts():
        brute.make(row)
    if seed % 2:
        (folder / "plan.parquet").unlink()
    applied = fairwire.apply(graph, folder / "plan.csv")
    assert applied.same_snapshot
    np.testing.assert_allclose(Brute(applied.graph).matrix, brute.matrix, rtol=1e-12)
    share = fairwire.audit(applied.graph).groups["a"].pagerank_share
    assert share == pytest.approx(plan.share_after, abs=1e-8)
    undone = fairwire.apply(applied.graph, folder, reverse=True)
    assert undone.graph.fingerprint == graph.fingerprint
    assert undone.same_snapshot


@quick
@given(seeds, operations, st.sampled_from([None, "0"]), st.sampled_from([0.15, 0.4]))
def test_a_dry_run_gives_the_gains_of_the_moves_that_remain(seed, operation, source, restart):
    graph = random_graph(seed)
    plan = planned(graph, operation=operation, source=source, restart=restart)
    kept = plan.moves.filter(np.random.default_rng(seed).random(plan.steps) < 0.6)
    dry = fairwire.apply(graph, replace(plan, moves=kept), dry_run=True)
    brute, gains, misfits = Brute(graph, source=source, restart=restart), [], []
    assert dry.forecast["share_before"] == pytest.approx(brute.share(), abs=1e-8)
    for row in kept.to_dicts():
        if brute.allowed(*brute.move_of(row)):
            gains.append(brute.make(row))
        else:
            misfits.append(row["step"])
    assert dry.misfits["step"].to_list() == misfits
    assert dry.moves["gain"].to_list() == pytest.approx(gains, abs=1e-8)
    assert dry.forecast["share_after"] == pytest.approx(brute.share(), abs=1e-8)
    brute.source = None
    effect = dry.forecast["side_effects"]["groups"]["a"]
    assert effect["share_after"] == pytest.approx(brute.share(), abs=1e-8)


@pytest.mark.parametrize("options", [{"sources": ["0", "3", "5"]}, {"group": ["a", "c"]}])
def test_a_dry_run_of_a_whole_plan_agrees_with_it_both_ways(options):
    graph = random_graph(5, nodes=30, groups="abc")
    plan = planned(graph, **options)
    dry = fairwire.apply(graph, plan, dry_run=True)
    back = fairwire.apply(dry.graph, plan, dry_run=True, reverse=True)
    assert plan.steps
    for label, group in plan.summary["groups"].items():
        assert dry.forecast["groups"][label]["share_after"] == pytest.approx(group["share_after"])
        assert back.forecast["groups"][label]["share_after"] == pytest.approx(group["share_before"])
    if "group" in options:
        assert dry.moves["gain"].to_list() == pytest.approx(plan.moves["gain"].to_list(), abs=1e-8)
    else:
        assert dry.forecast["wasserstein_after"] == pytest.approx(plan.summary["wasserstein_after"])


def test_another_snapshot_is_noticed_both_ways(caplog):
    plan, later = plan_of(ring(*"pqrs"), ("p", "q", "r")), ring(*"pqrst")
    applied = fairwire.apply(later, plan)
    assert applied.same_snapshot is False
    assert "it has 5 nodes and 5 edges, and that one had 4 and 4" in caplog.text
    undone = fairwire.apply(applied.graph, plan, reverse=True)
    assert undone.same_snapshot is False
    assert undone.graph.fingerprint == later.fingerprint


def test_labels_count_for_the_snapshot_only_if_the_graph_has_any():
    graph = random_graph(3)
    plan = planned(graph)
    assert fairwire.apply(replace(graph, labels=pl.DataFrame()), plan).same_snapshot
    relabelled = replace(graph, labels=graph.labels.select(pl.all() + "x"))
    assert fairwire.apply(relabelled, plan).same_snapshot is False


def test_misfits_are_listed_and_nothing_is_written_unless_they_are_skipped(cli, here):
    graph = ring(*"pqrs")
    fairwire.ingest(graph, out="store")
    moves = [("p", "q", "r"), ("p", "q", "s"), ("q", "r", "x"), ("p", None, "r"), ("r", "s", "r")]
    plan_of(graph, *moves, ("s", "p", None), ("p", "r", "s")).save("plan")
    code, out, err = cli("apply", "store", "plan/plan.csv", "--out", "new")
    assert (code, out, Path("new").exists()) == (2, "", False)
    for expected in (
        "5 of the 7 moves do not fit",
        'plan.csv, line 3: "p" does not link to "q"',
        'line 4: "x" is not a node',
        'line 5: "p" already links to "r"',
        'line 6: "r" would link to itself',
        'line 7: "s" would lose its last edge',
        "--skip-misfits",
    ):
        assert expected in err
    dry = cli("apply", "store", "plan", "--out", "new", "--dry-run")
    assert "needs --skip-misfits" in dry.out
    assert not Path("new").exists()
    done = cli("apply", "store", "plan", "--out", "new", "--skip-misfits", "--json")
    assert [row["step"] for row in json.loads(done.out)["misfits"]] == [2, 3, 4, 5, 6]
    assert set(edges_of(fairwire.read("new"))) == {("p", "s"), ("q", "r"), ("r", "s"), ("s", "p")}


def test_a_new_store_keeps_every_label_column(here):
    graph = random_graph(3)
    graph = replace(graph, labels=graph.labels.select(age=pl.lit("old"), team="group"))
    fairwire.ingest(graph, out="store")
    plan = planned(fairwire.read("store", group_col="team"))
    for options in ({}, {"group_col": "team"}):
        assert fairwire.apply("store", plan, out="new", **options).same_snapshot
        assert fairwire.read("new").labels.equals(graph.labels)
        dry = fairwire.apply("store", plan, dry_run=True, **options)
        assert dry.forecast["share_after"] == pytest.approx(plan.share_after)


@pytest.mark.parametrize(
    ("graph", "out"),
    [
        ("store", "store"),
        ("store", "store/edges/new.csv"),
        ("store", "link"),
        ("store", "plan/plan.csv"),
        ("store", "plan"),
        ("edges.csv", "./edges.csv"),
        ("edges.csv", "nodes.csv"),
    ],
)
def test_no_input_is_overwritten(here, graph, out):
    fairwire.ingest(ring(*"pqr"), out="store")
    plan_of(ring(*"pqr"), ("p", "q", "r")).save("plan")
    Path("edges.csv").write_text("source,target\np,q\nq,r\nr,p\n")
    Path("nodes.csv").write_text("id,group\np,a\n")
    Path("link").symlink_to("store")
    options = {} if graph == "store" else {"nodes": "nodes.csv"}
    with pytest.raises(fairwire.InputError, match="would change the input"):
        fairwire.apply(graph, "plan", out=out, **options)


def test_a_lone_csv_needs_a_group_only_for_a_dry_run(cli, here):
    fairwire.ingest(ring(*"pqr"), out="store")
    Path("moves.csv").write_text("source,old_target,new_target\nq,r,p\n")
    done = cli("apply", "store", "moves.csv", "--out", "new")
    assert done.code == 0
    assert "no telling whether" in done.err
    assert "--group" in cli("apply", "store", "moves.csv", "--dry-run").err
    assert (
        "selects no moves" in cli("apply", "store", "moves.csv", "--out", "x", "--group", "a").err
    )
    dry = json.loads(cli("apply", "store", "moves.csv", "--dry-run", "--group", "a", "--json").out)
    assert dry["share_after"] == pytest.approx(Brute(fairwire.read("new")).share())


def test_a_dry_run_names_the_moves_that_lose(cli, here):
    fairwire.ingest(ring(*"pqrs"), out="store")
    plan_of(ring(*"pqrs"), ("q", "r", "p"), ("q", "p", "s")).save("plan")
    out = cli("apply", "store", "plan", "--dry-run").out
    assert "The share falls with 1 move; most, in points: step 2 (-" in out


def test_undoing_a_plan_that_was_never_applied_says_so(cli):
    graph = fairwire.generate(200, 1000, seed=1, out="store")
    planned(graph, group="minority", budget=1, out="plan")
    arguments = "--reverse", "--dry-run"
    said = cli("apply", "store", "plan", *arguments).out
    assert "seems never to have been applied" in said
    assert "The result is" not in said
    assert "Step" in said
    assert "Line" not in said
    assert "Line" in cli("apply", "store", "plan/plan.csv", *arguments).out
