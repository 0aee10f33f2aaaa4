"""What release 73d8bf7 stored opens whole, and the same commands still write the same values."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fairwire
from tests.release.probes import run
from tests.release.stored import COMMANDS, NIGHT
from tests.release.test_samples import RELEASE, assert_holds, leaves


@pytest.fixture(autouse=True)
def _among_copies(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(RELEASE, tmp_path / "release"))


def differs_by_run(name):
    return "seconds" in str(name) or name in (
        "fairwire_version",
        "iterations",
        "residual",
        "timings",
    )


def assert_same_summary(found, stored):
    """Numbers and flags only: sentences may be reworded, and the records hold the codes."""
    found = leaves(json.loads(Path(found).read_text()))
    stored = leaves(json.loads(Path(stored).read_text()))
    assert stored.keys() <= found.keys()
    numbers = {
        path: leaf
        for path, leaf in stored.items()
        if not isinstance(leaf, str) and not any(map(differs_by_run, path))
    }
    assert {path: found[path] for path in numbers} == pytest.approx(numbers, abs=1e-7)


def assert_same_table(found, stored):
    stored = pl.read_parquet(stored)
    columns = [name for name in stored.columns if not differs_by_run(name)]
    assert_frame_equal(pl.read_parquet(found)[columns], stored[columns], abs_tol=1e-7)


@pytest.mark.parametrize(
    ("folder", "summary", "table"),
    [
        ("audit", "audit.json", "nodes.parquet"),
        ("plan", "summary.json", "plan.parquet"),
        ("reranking", "summary.json", "scores.parquet"),
        ("comparison", "comparison.json", "comparison.parquet"),
    ],
)
def test_a_result_is_replaced_by_one_with_the_same_values(folder, summary, table):
    old = Path(folder, table).stat().st_mtime_ns
    assert run(f"{COMMANDS[folder]} --out {folder}")[0] == 0
    assert Path(folder, table).stat().st_mtime_ns != old
    assert_same_summary(Path(folder, summary), RELEASE / folder / summary)
    assert_same_table(Path(folder, table), RELEASE / folder / table)


@pytest.mark.parametrize("store", ["store", "overlapping-store"])
def test_a_store_has_the_graph_of_its_tables(store):
    assert run(f"{COMMANDS[store]} --out again")[0] == 0
    stored, again = fairwire.read(store), fairwire.read("again")
    assert stored.node_frame().equals(again.node_frame())
    assert stored.edge_frame().equals(again.edge_frame())
    assert stored.fingerprint == again.fingerprint


def test_a_reweighted_store_has_the_share_that_reweight_reaches():
    reached = fairwire.reweight("store", group="new").share_after
    assert fairwire.audit("reweighted-store").groups["new"].pagerank_share == pytest.approx(
        reached, abs=1e-6
    )


@pytest.mark.parametrize("file", ["", "plan.parquet", "plan.csv"])
def test_a_plan_in_both_directions_gains_what_it_says_and_is_undone(file):
    stored = json.loads(Path("two-way-plan/summary.json").read_text())
    assert stored["format_version"] == 2
    graph = fairwire.read("edges.csv", nodes="nodes.csv", weight_col="calls", undirected=True)
    applied = fairwire.apply(graph, Path("two-way-plan", file), dry_run=True)
    assert applied.steps == stored["steps"] > 0
    assert applied.forecast["share_after"] == pytest.approx(stored["share_after"], abs=1e-7)
    undone = fairwire.apply(applied.graph, Path("two-way-plan", file), reverse=True)
    assert undone.graph.fingerprint == stored["fingerprint"]


def test_a_folder_with_a_journal_holds_its_old_plan_until_it_is_written_again():
    old = fairwire.Plan.load("plan")
    assert pl.read_parquet("journal/plan.parquet").height < old.steps
    found = fairwire.Plan.load("journal")
    assert found.moves.equals(old.moves)
    assert_holds(found.summary, old.summary, abs=0)
    old.save("journal")
    assert not list(Path("journal").glob(".*journal.json"))
    assert fairwire.Plan.load("journal").moves.equals(old.moves)


def test_the_next_night_builds_on_the_history_the_snapshot_and_the_plan():
    history = pl.read_parquet("results/history")
    first = json.loads(Path("results/2026-03-01/summary.json").read_text())
    code, printed = run("nightly job.toml --date 2026-03-02 --json")
    second = json.loads(printed)
    assert (code, second["status"]) == (first["exit_code"], first["status"])
    (attribute,) = second["graphs"]["main"]["attributes"].values()
    assert attribute["ratio_changes"] == pytest.approx({"new": 0, "old": 0}, abs=1e-8)

    before, after = pl.read_parquet("results/history")[history.columns].partition_by("date")
    assert before.equals(history)
    assert_frame_equal(after.drop("date"), history.drop("date"), abs_tol=1e-8)
    old, new = (fairwire.Plan.load(f"results/2026-03-0{day}/main").moves for day in (1, 2))
    ends = "source", "old_target", "new_target"
    assert set(new.filter("kept").select(ends).rows()) == set(old.select(ends).rows()) != set()


def test_a_night_that_is_run_again_has_the_same_summary():
    summary = "results/2026-03-01/summary.json"
    _, printed = run(f"{NIGHT} --json")
    assert json.loads(Path(summary).read_text()) == json.loads(printed)
    assert_same_summary(summary, RELEASE / summary)
