import json
import sys

import polars as pl
import pytest

import fairwire
from fairwire._runtime import costs

COLUMNS = ["step", "source", "old_target", "new_target", "gain", "share_after"]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("rewire") / "store"
    fairwire.generate(200, 900, out=path)
    return path


def test_the_files_and_the_printed_summary_agree_with_the_api(cli, store, tmp_path):
    code, out, _ = cli(
        "rewire", store, "--group", "minority", "--budget", 5, "--workers", 0, "--seed", 4,
        "--max-per-target", 1, "--out", "plan", "--json",
    )  # fmt: skip
    limits = fairwire.Constraints(max_per_target=1)
    expected = fairwire.rewire(
        fairwire.read(store), group="minority", budget=5, workers=0, seed=4, constraints=limits
    )
    assert code == 0
    assert (tmp_path / "plan" / "summary.json").read_text() == out
    summary, moves = json.loads(out), pl.read_parquet(tmp_path / "plan" / "plan.parquet")
    assert (summary["steps"], summary["stop_reason"]) == (5, "budget")
    assert summary["fingerprint"] == fairwire.read(store).fingerprint
    assert summary["share_after"] == moves["share_after"][-1]
    assert moves.columns == COLUMNS
    assert moves.equals(expected.moves)
    assert pl.read_csv(tmp_path / "plan" / "plan.csv", schema=moves.schema).equals(moves)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--budget 3", ["Planned 3 rewirings", "certified", "In the top 100", "Gain most"]),
        ("--budget 3 --operation delete --source 7", ["3 deletions", "organic share for node 7"]),
        ("--budget 2 --operation add --sources 2%", ["8 additions", "Wasserstein", "2 rounds"]),
        (
            "--budget 1",
            ["% of the gap", "Highest lift", "Highest loss", "top 1%", "apply GRAPH plan"],
        ),
        ("--until 0.01", ["already at its target"]),
        ("--budget 0", ["The budget of 0 is spent"]),
    ],
)
def test_the_report_says_what_was_planned(cli, store, options, words):
    arguments = ["--group", "minority", "--method", "exact", "--out", "plan", *options.split()]
    code, out, _ = cli("rewire", store, *arguments)
    assert code == 0
    assert [word for word in words if word not in out] == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--budget 1 --group nobody", '"majority" (140), "minority" (60)'),
        ("--budget 1 --restart 1", "strictly between 0 and 1"),
        ("--budget 1 --restart nan", "strictly between 0 and 1"),
        ("--budget -1", "0 or more"),
        ("", "--budget, --until or both"),
        ("--until 40", 'such as 0.4, or "parity"'),
        ("--until soon", 'such as 0.4, or "parity"'),
        ("--budget 1 --forests 0", "1 or more"),
        ("--budget 1 --epsilon 0.1", "go together"),
        ("--budget 1 --epsilon 1e-9 --delta 0.1", "--method exact"),
        ("--budget 1 --forests 9 --epsilon 0.1 --delta 0.1", "only one"),
        ("--budget 1 --tolerance 0", "--tolerance"),
        ("--budget 1 --source nowhere", 'such as "0", "1", "2"'),
        ("--budget 1 --source 1 --sources 5%", "not both"),
        ("--budget 1 --sources 500%", "up to 100%"),
        ("--budget 1 --method mfrec --operation add", "--method fast, exact, batch or random"),
        ("--budget 1 --locked-sources absent.txt", "absent.txt does not exist"),
        ("--budget 1 --out /dev/null/plan", "Cannot write"),
    ],
)
def test_bad_input_is_refused_before_ray_starts(
    cli, store, tmp_path, monkeypatch, options, message
):
    monkeypatch.setattr("fairwire._verbs.rewire.request.open_pool", None)
    code, out, err = cli("rewire", store, "--group", "minority", "--out", "plan", *options.split())
    assert (code, out) == (2, "")
    assert message in err
    assert list(tmp_path.iterdir()) == []


def test_a_plan_that_cannot_fit_in_memory_is_refused_with_its_estimate(cli, store, monkeypatch):
    monkeypatch.setattr(costs, "PLAN", costs.PLAN._replace(whole=costs.Cost(node=10**12)))
    code, _, err = cli("rewire", store, "--group", "minority", "--budget", 1, "--out", "plan")
    assert code == 2
    assert "GB of memory, but only" in err


@pytest.mark.usefixtures("ray_session")
def test_fast_plans_on_a_private_ray(cli, store):
    arguments = ["rewire", store, "--group", "minority", "--budget", 5, "--method", "fast"]
    assert cli(*arguments, "--workers", 2, "--out", "ray").code == 0
    assert cli(*arguments, "--workers", 0, "--out", "alone").code == 0
    plan = fairwire.Plan.load("ray")
    assert plan.steps == 5
    assert plan.share_after > plan.share_before
    assert plan.moves.equals(fairwire.Plan.load("alone").moves)


def test_the_demo_audits_and_reaches_parity_without_ray(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    code, out, err = cli("demo", "--out", "demo")
    summary = json.loads((tmp_path / "demo" / "summary.json").read_text())
    assert (code, summary["stop_reason"]) == (0, "target_reached")
    assert summary["settings"]["method"] == "batch"
    assert summary["side_effects"]["highest_lift"]["lift"] <= 2
    assert "unfair" in out
    assert "Warning" not in err
