import datetime
import errno
import json
import os
import shutil
import socket
from pathlib import Path

import polars as pl
import pytest
from prometheus_client.parser import text_string_to_metric_families

import fairwire
from fairwire._runtime.errors import called_from, option
from fairwire._runtime.files.location import Location, locate
from fairwire._verbs.nightly.lock import exclusive
from tests.nightly.conftest import EDGES, JOB, JOB_2, NODES, REPAIR, day, put_snapshot

SAMPLES = Path(__file__).parents[1] / "samples"


def history():
    return pl.read_parquet("results/history")


def dates():
    return [date.day for date in history()["date"].unique().sort()]


def metrics():
    families = text_string_to_metric_families(Path("results/metrics.prom").read_text())
    return {
        (
            sample.name.removeprefix("fairwire_"),
            *(sample.labels[key] for key in sorted(sample.labels)),
        ): sample.value
        for family in families
        for sample in family.samples
    }


def churned(seed):
    return EDGES.sample(EDGES.height - 6, seed=seed)


def planted_change():
    """The three foremost members of the minority turn all their links to the majority."""
    ranks = fairwire.audit(fairwire.read(EDGES, nodes=NODES)).per_node.sort("pagerank")
    ids = ranks.with_columns(pl.col("id").cast(pl.Int32))
    planted, hubs = (ids.filter(group=group)["id"].tail(3) for group in ("minority", "majority"))
    fresh = pl.DataFrame({"source": planted}).join(pl.DataFrame({"target": hubs}), how="cross")
    kept = churned(9).filter(~pl.col("source").is_in(planted.to_list()))
    return pl.concat([kept, fresh]), set(planted.cast(pl.String))


def test_a_planted_change_fires_the_alert_and_its_nodes_are_named(night):
    assert [night(number, churned(number))[0] for number in (1, 2, 3)] == [0, 0, 0]
    edges, planted = planted_change()
    code, found = night(4, edges)
    assert (code, found["status"], found["previous_date"]) == (3, "breached", day(3))
    assert ("minority", "max_drop") in [
        (one["group"], one["threshold"]) for one in found["breaches"]
    ]
    drift = found["attributes"]["group"]["drift"]["minority"]
    assert {node["id"] for node in drift["nodes"][:3]} == planted
    assert " nodes removed " in found["cause"] or found["cause"].startswith("One node removed")
    before, after = (
        fairwire.audit(fairwire.read(one, nodes=NODES)).groups["minority"].pagerank_share
        for one in (churned(3), edges)
    )
    assert sum(drift["parts"].values()) == pytest.approx(after - before, abs=1e-8)
    assert abs(drift["parts"]["remainder"]) < 1e-8
    assert history().filter("breached", group="minority")["pagerank_share"].item() == pytest.approx(
        after
    )
    assert (
        metrics()["breached", "group", "main", "minority"]
        == metrics()["status", "main", "breached"]
        == 1
    )
    assert all(f"<bdi>{node}</bdi>" in Path("results/report.html").read_text() for node in planted)
    assert night(5, edges)[0] == 0  # no further drop


def test_a_low_ratio_breaches_and_only_then_is_a_repair_planned(night):
    repair = '[rewire]\nwhen = "breached"\ngroup = "minority"\nmethod = "exact"\nbudget = 3\n'
    Path("job.toml").write_text(JOB + "min_ratio = 0.99\n" + repair)
    code, found = night(1)
    assert (code, found["plan"]["steps"]) == (3, 3)
    assert fairwire.Plan.load(found["plan"]["out"]).steps == 3
    Path("job.toml").write_text(JOB + "min_ratio = 0.99\nmin_group_size = 1000\n" + repair)
    code, found = night(1)
    assert (code, found["plan"], list(Path("results").rglob("plan.*"))) == (0, None, [])


def test_a_rerun_replaces_its_date_and_a_backfill_leaves_the_latest_report(night):
    night(1), night(3), night(3, churned(1))
    assert (
        history().filter(pl.col("date").dt.day() == 3)["edges"].to_list() == [EDGES.height - 6] * 5
    )
    assert night(2)[1]["previous_date"] == day(1)
    assert dates() == [1, 2, 3]
    assert json.loads(Path("results/summary.json").read_text())["date"] == day(3)
    assert len(os.listdir("results/snapshots/main")) == 3


def test_only_recent_snapshots_are_kept(night):
    Path("job.toml").write_text("keep_snapshots = 2\n" + JOB)
    for number in (1, 3, 4, 5):
        night(number)
    assert sorted(name[:10] for name in os.listdir("results/snapshots/main")) == [day(4), day(5)]
    code, found = night(2)
    assert (code, found["attributes"]["age"]["drift"]) == (0, {})
    assert "not kept" in found["notes"][0]


@pytest.mark.parametrize(
    ("edges", "nodes", "message"),
    [
        (EDGES.clear(), NODES, "has no edges"),
        (EDGES.head(700), NODES, "700 edges, against 2,400"),
        (EDGES, NODES.head(300), 'have no label for "group", against 0.00%'),
        (EDGES, NODES.drop("age"), 'no column "age"'),
    ],
)
def test_a_broken_snapshot_is_reported_as_that_and_kept_out_of_history(
    night, edges, nodes, message
):
    night(1)
    code, found = night(2, edges, nodes)
    assert (code, found["status"], found["breaches"], dates()) == (2, "broken", [], [1])
    assert message in found["verdict"]
    assert metrics()["status", "main", "broken"] == 1
    assert night(3)[1]["previous_date"] == day(1)


def test_a_snapshot_that_rightly_shrank_can_be_accepted(night):
    night(1)
    assert night(2, EDGES.head(700), NODES, "--accept")[1]["status"] != "broken"
    assert dates() == [1, 2]


def test_a_full_disk_at_any_write_leaves_earlier_nights_whole(night, monkeypatch):
    night(1), night(2)
    earlier, put, codes = history(), Location.put, []
    while not codes or codes[-1]:
        writes = iter(range(len(codes)))

        def filling(place, content, writes=writes, **options):
            if next(writes, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")
            put(place, content, **options)

        with monkeypatch.context() as patch:
            patch.setattr(Location, "put", filling)
            codes.append(night(2, churned(len(codes)))[0])
        assert history().height == earlier.height
        assert history().head(5).equals(earlier.head(5))
        assert night(3)[1]["attributes"]["group"]["drift"]  # history's snapshot of day 2 is there
        for file in ("summary.json", f"history/{day(3)}_main.parquet"):
            Path("results", file).unlink()
    assert set(codes[:-1]) == {1}
    assert len(codes) > 5


def test_a_second_run_is_refused_while_the_first_holds_the_folder(night, cli):
    with exclusive(locate("results")):
        assert "Another run is writing" in cli("nightly", "job.toml").err
    assert night(1)[0] == 0


@pytest.mark.parametrize("workers", [0, 2])
def test_one_graphs_failure_does_not_lose_the_others(cli, request, workers):
    if workers:
        request.getfixturevalue("ray_session")
    put_snapshot(1)
    graph = 'path = "days/{date}/edges.parquet"\nnodes = "days/{date}/nodes.parquet"\n'
    Path("job.toml").write_text(
        f'version = 1\nout = "results"\nworkers = {workers}\n[thresholds]\nmin_ratio = 0.1\n'
        '[graphs.gone]\npath = "gone.csv"\n'
        f"[graphs.strict]\n{graph}thresholds.min_ratio = 0.99\n"
        f'[graphs.unplanned]\n{graph}rewire = {{ group = "nobody", budget = 1 }}\n'
        f'[graphs.fine]\n{graph}rewire = {{ group = "minority", budget = 2, forests = 20 }}\n'
    )
    code, out, err = cli("nightly", "job.toml", "--date", day(1), "--json")
    statuses = {name: found["status"] for name, found in json.loads(out)["graphs"].items()}
    assert statuses == {"gone": "broken", "strict": "breached", "unplanned": "failed", "fine": "ok"}
    assert (code, set(history()["graph"])) == (1, {"strict", "unplanned", "fine"})
    assert "gone.csv does not exist" in err
    assert fairwire.Plan.load(f"results/{day(1)}/fine").steps == 2


def test_advice_made_on_an_actor_is_spelt_for_the_job_too(cli, ray_session):
    put_snapshot(1, EDGES, NODES.head(40))
    graph = 'path = "days/{date}/edges.parquet"\nnodes = "days/{date}/nodes.parquet"\n'
    graph += 'group_col = "group"\n'
    job = f'version = 1\nout = "results"\nworkers = 2\n[graphs.a]\n{graph}[graphs.b]\n{graph}'
    Path("job.toml").write_text(job)
    found = json.loads(cli("nightly", "job.toml", "--date", day(1), "--json").out)["graphs"]
    assert all(found[name]["verdict"].endswith("run again with --accept.") for name in "ab")


def test_labels_stay_text_in_the_metrics(night):
    label = 'a"} 1\nfairwire_forged{x="\\'
    night(1, EDGES, NODES.with_columns(pl.col("group").replace("minority", label)))
    assert 0 < metrics()["pagerank_share", "group", "main", label] < 0.5
    assert "forged" not in {key[0] for key in metrics()}


def test_results_of_version_1_are_carried_on(cli):
    shutil.copytree(SAMPLES / "job-v1", "job")
    shutil.copytree(SAMPLES / "history-v1", "job/results")
    found = json.loads(cli("nightly", "job/job.toml", "--date", day(2), "--json").out)["graphs"][
        "main"
    ]
    assert found["previous_date"] == day(1)
    (attribute,) = found["attributes"].values()
    assert attribute["drift"]["new"]["change"] == pytest.approx(0, abs=1e-8)


def test_a_watched_group_that_vanishes_is_a_breach(night):
    night(1)
    code, found = night(2, EDGES, NODES.with_columns(pl.col("age").replace("age1", "AGE1")))
    assert (code, [(one["group"], one["threshold"]) for one in found["breaches"]]) == (
        3,
        [("age1", "vanished")],
    )


def test_a_date_without_a_snapshot_does_not_hide_the_nights_before_it(night, cli):
    assert cli("nightly", "job.toml", "--date", day(9)).code == 2
    assert "in the future" in cli("nightly", "job.toml", "--date", "2999-01-01").err
    night(1)
    assert metrics()["status", "main", "ok"] == 1


def test_a_past_night_is_not_replaced_from_a_path_without_a_date(night):
    Path("job.toml").write_text(JOB.replace("{date}", day(1)))
    night(1), night(2)
    code, found = night(1, churned(1))
    assert (code, history()["edges"].unique().to_list()) == (1, [EDGES.height])
    assert "--accept" in found["verdict"]
    assert night(1, churned(1), NODES, "--accept")[0] == 0


def test_an_unreachable_cluster_turns_the_metrics_red(cli, monkeypatch):
    monkeypatch.setattr("ray.is_initialized", lambda: False)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        job = f'version = 1\nout = "results"\naddress = "127.0.0.1:{reserved.getsockname()[1]}"\n'
        Path("job.toml").write_text(job + 'graphs = { a.path = "a", b.path = "b" }')
        assert cli("nightly", "job.toml").code == 1
    assert metrics()["status", "b", "failed"] == 1


def test_advice_names_the_jobs_keys(night):
    Path("job.toml").write_text(JOB.replace('attributes = ["group", "age"]', "header = true"))
    verdict = night(1, EDGES, NODES.rename({"group": "sex"}))[1]["verdict"]
    assert "Give group_col." in verdict


def test_a_label_that_looks_like_a_flag_is_shown_as_it_is(night):
    Path("job.toml").write_text(JOB + "min_ratio = 0.99\n")
    nodes = NODES.with_columns(pl.col("group").replace("minority", "--no-answer"))
    code, found = night(1, EDGES, nodes)
    assert code == 3
    assert found["verdict"].startswith('Group "--no-answer" (group) has a ratio')


def test_a_job_spells_its_own_options_as_keys_and_those_of_the_run_as_flags():
    with called_from("job file"):
        assert option("undirected", False, flag="--directed") == "undirected = false"
        assert (option("resume", True), option("accept", True)) == ("--resume", "--accept")


def test_a_scheduled_night_counts_its_kept_moves_and_needs_no_checkpoint(night, cli):
    Path("job.toml").write_text(JOB_2 + REPAIR + "budget = 2\n")
    assert "checkpoint" not in str(night(1, EDGES, NODES, "--resume")[1]["notes"])
    put_snapshot(2)
    said = cli("nightly", "job.toml", "--date", day(2)).out
    assert "Kept 2 of the earlier plan's 2 moves, and added 0." in said


def test_only_a_snapshot_that_was_not_read_is_called_unreadable(night):
    night(1)
    assert night(2, EDGES.head(700))[1]["verdict"].startswith("The snapshot looks broken,")
    assert "unreadable" in fairwire.nightly("job.toml", date=day(3))["graphs"]["main"]["verdict"]


def test_a_datetime_stands_for_its_date(night):
    put_snapshot(1)
    late = datetime.datetime(2026, 3, 1, 23, 30, tzinfo=datetime.UTC)
    assert fairwire.nightly("job.toml", date=late)["date"] == day(1)
