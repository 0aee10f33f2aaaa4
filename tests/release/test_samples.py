"""Files that a release stored still open, whole."""

import json
import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fairwire
from tests.release.checkpoints import RUNS, graph_of, rewire
from tests.release.probes import SAMPLES, run

FOLDER = SAMPLES / "checkpoint-v1-runs"
RELEASE = SAMPLES / "release-73d8bf7"
PLANS = {
    "plan-v1": SAMPLES / "plan-v1",
    **{name: FOLDER / name / "plan" for name in RUNS},
    **{name: RELEASE / name for name in ("plan", "two-way-plan", "results/2026-03-01/main")},
}


def stored_summary(plan):
    return json.loads(pl.read_parquet_metadata(plan / "plan.parquet")["fairwire-plan"])


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, item in items for at, leaf in leaves(item, (*path, key)).items()}


def assert_holds(found, stored, **tolerance):
    """Keys may have been added."""
    found, stored = leaves(found), leaves(stored)
    assert {path: found.get(path, "absent") for path in stored} == pytest.approx(
        stored, **tolerance
    )


@pytest.mark.parametrize("name", RUNS)
def test_a_checkpoint_resumes_to_the_plan_of_the_release(tmp_path, name):
    saved = pl.read_parquet(shutil.copy(FOLDER / name / "checkpoint.parquet", tmp_path))
    plan = rewire(FOLDER, name, tmp_path, resume=True)
    assert 0 < plan.summary["resumed_steps"] == saved.height < plan.steps
    moves = pl.read_parquet(FOLDER / name / "plan" / "plan.parquet")
    assert_frame_equal(plan.moves.select(moves.columns), moves, rel_tol=0, abs_tol=1e-8)
    stored = stored_summary(FOLDER / name / "plan")
    keys = "share_before", "share_after", "stop_reason", "settings", "fingerprint"
    assert_holds(plan.summary, {key: stored[key] for key in keys}, abs=1e-8)


@pytest.mark.parametrize("name", [name for name in RUNS if name.startswith("batch")])
def test_a_resumed_batch_keeps_the_moves_of_its_checkpoint(tmp_path, name):
    """This must hold even if `batch` comes to choose its later moves in another way."""
    saved = pl.read_parquet(shutil.copy(FOLDER / name / "checkpoint.parquet", tmp_path))
    plan = rewire(FOLDER, name, tmp_path, resume=True)
    ends, ids = ("source", "old_target", "new_target"), graph_of(FOLDER, name).ids
    kept = set(zip(*(ids.gather(saved[end]) for end in ends), strict=True))
    assert plan.summary["resumed_steps"] == len(kept) > 0
    assert kept <= set(plan.moves.select(ends).rows())


def test_the_command_resumes_a_checkpoint_of_its_defaults(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FOLDER / "store", tmp_path / "store").parent)
    saved = pl.read_parquet(shutil.copy(FOLDER / "default" / "checkpoint.parquet", tmp_path))
    code, printed = run(
        "rewire store --group minority --budget 22 --workers 0 --out . --resume --json"
    )
    assert (code, json.loads(printed)["resumed_steps"]) == (0, saved.height)
    moves = pl.read_parquet(FOLDER / "default" / "plan" / "plan.parquet")
    assert_frame_equal(pl.read_parquet("plan.parquet")[moves.columns], moves, abs_tol=1e-8)


@pytest.mark.parametrize("folder", PLANS.values(), ids=PLANS)
def test_a_plan_opens_whole(folder):
    plan = fairwire.Plan.load(folder)
    moves = pl.read_parquet(folder / "plan.parquet")
    assert plan.moves.select(moves.columns).equals(moves)
    assert_holds(plan.summary, stored_summary(folder), abs=0)
    if (folder / "rounds.parquet").exists():
        rounds = pl.read_parquet(folder / "rounds.parquet")
        assert plan.rounds.select(rounds.columns).equals(rounds)


@pytest.mark.parametrize("name", RUNS)
def test_an_opened_plan_is_saved_again_with_its_report(tmp_path, name):
    plan = fairwire.Plan.load(FOLDER / name / "plan")
    plan.save(tmp_path)
    assert fairwire.Plan.load(tmp_path).moves.equals(plan.moves)
    assert "minority" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("file", ["", "plan.parquet", "plan.csv"])
@pytest.mark.parametrize("name", ["sources", "weighted-groups"])
def test_a_plan_gains_what_it_says_and_is_undone(name, file):
    graph, folder = graph_of(FOLDER, name), FOLDER / name / "plan"
    stored = stored_summary(folder)
    applied = fairwire.apply(graph, folder / file, dry_run=True)
    assert (applied.steps, applied.same_snapshot) == (stored["steps"], True)
    assert applied.forecast["share_after"] == pytest.approx(stored["share_after"], abs=1e-7)
    undone = fairwire.apply(applied.graph, folder / file, reverse=True)
    assert undone.graph.fingerprint == stored["fingerprint"]


@pytest.mark.parametrize("store", ["store", "weighted-store"])
def test_a_store_opens_whole(store):
    graph = fairwire.read(FOLDER / store)
    nodes = pl.read_parquet(FOLDER / store / "nodes")
    assert graph.node_frame().rows() == nodes.drop("node").rows()
    edges = pl.read_parquet(FOLDER / store / "edges")
    edges = edges.filter(pl.col("targets").list.len() > 0).explode(edges.columns[1:])
    ids = nodes["id"].to_list()
    expected = [(ids[source], ids[target], *weight) for source, target, *weight in edges.rows()]
    assert graph.edge_frame().rows() == expected

    # A copy has no stored hash to fall back on.
    copy = fairwire.Graph(graph.ids, graph.labels, graph.offsets, graph.targets, graph.weights)
    manifest = json.loads((FOLDER / store / "manifest.json").read_text())
    assert copy.fingerprint == manifest["fingerprint"]


def test_a_history_grows_and_keeps_its_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES / "job-v1", tmp_path / "job"))
    shutil.copytree(SAMPLES / "history-v1", "results")
    stored = pl.read_parquet("results/history")
    _, printed = run("nightly job.toml --date 2026-03-02 --json")
    (attribute,) = json.loads(printed)["graphs"]["main"]["attributes"].values()
    assert attribute["ratio_changes"] == pytest.approx({"new": 0, "old": 0}, abs=1e-8)

    # The manual reads the folder as one table, so old and new nights must fit together.
    first, second = pl.read_parquet("results/history").partition_by("date")
    assert first[stored.columns].equals(stored)
    assert_frame_equal(second[stored.columns].drop("date"), stored.drop("date"), abs_tol=1e-8)
    added = first.drop(stored.columns).columns
    assert "top_share_1pct" in added
    assert all(first[name].is_null().all() and second[name].is_finite().all() for name in added)


def test_a_night_keeps_the_plan_that_the_release_made_the_night_before(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(SAMPLES / "job-v2", tmp_path / "job"))
    shutil.copytree(SAMPLES / "job-v2-results", "results")
    stored = pl.read_parquet("results/history")
    code, _ = run("nightly job.toml --date 2026-03-02")
    assert code == 0
    assert pl.read_parquet("results/history").partition_by("date")[0][stored.columns].equals(stored)
    old, new = (fairwire.Plan.load(f"results/2026-03-0{day}/main").moves for day in (1, 2))
    ends = "source", "old_target", "new_target"
    assert new.filter("kept").select(ends).rows() == old.select(ends).rows() != []
