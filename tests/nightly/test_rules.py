"""What each version of the job file makes of several nights in a row."""

import datetime
import json
import logging
from pathlib import Path

import polars as pl
import pytest

import fairwire
from fairwire._verbs.nightly import publish
from tests.nightly.conftest import (
    EDGES,
    JOB,
    JOB_2,
    NODES,
    REPAIR,
    breaches,
    day,
    published,
    put_snapshot,
    without_links_to,
)

HALF = EDGES.sample(1201, seed=1)
RENAMED = NODES.with_columns(pl.col("group").replace("minority", "Minority"))


def job(text):
    Path("job.toml").write_text(text)


def ratio(edges, group="minority"):
    return fairwire.audit(fairwire.read(edges, nodes=NODES)).groups[group].ratio


def test_half_an_export_is_broken_and_the_next_night_is_quiet(night):
    job(JOB_2 + REPAIR)
    night(1)
    code, found = night(2, HALF)
    assert (code, found["plan"]) == (2, None)
    assert "1,201 edges, against 2,400" in found["verdict"]
    assert night(3)[0] == 0
    assert night(4, EDGES.sample(2160, seed=1))[1]["status"] != "broken"  # a fall of just 10%


def test_version_1_audits_half_an_export_but_says_so(night):
    night(1)
    found = night(2, HALF)[1]
    assert found["attributes"]
    assert "1,201 edges, against 2,400" in found["verdict"]
    assert "With version = 2, this snapshot would be broken" in found["warnings"][0]
    assert "2,400 edges, against 1,201" in night(3)[1]["verdict"]
    assert "against" not in night(4)[1]["verdict"]


def test_a_renamed_label_is_broken_and_hides_no_drop(night):
    job(JOB_2)
    night(1)
    dropped = without_links_to("minority", 100)
    code, found = night(2, dropped, RENAMED)
    assert (code, '"minority"' in found["verdict"], '"Minority"' in found["verdict"]) == (2, 1, 1)
    assert ("minority", "max_drop") in breaches(night(3, dropped)[1])
    assert night(4, dropped, RENAMED, "--accept")[0] == night(5, dropped, RENAMED)[0] == 0


def test_version_1_warns_of_a_renamed_label(night):
    night(1)
    code, found = night(2, EDGES, RENAMED)
    assert (code, "renamed" in found["warnings"][0]) == (3, True)


def test_a_group_that_merges_into_another_is_still_a_breach(night):
    job(JOB_2)
    night(1)
    found = night(2, EDGES, NODES.with_columns(pl.col("age").replace("age1", "age2")))[1]
    assert ("age1", "vanished") in breaches(found)


def test_the_groups_of_a_repair_count_as_named(night):
    job(JOB_2 + "min_group_size = 1000\n" + REPAIR + 'when = "breached"\n')
    code, found = night(1, EDGES, RENAMED, "--accept")
    assert (code, "change group in [rewire]" in found["verdict"]) == (2, True)
    assert night(2)[0] == 0
    assert breaches(night(3, without_links_to("minority", 100))[1]) == [("minority", "max_drop")]


@pytest.mark.parametrize(("text", "code"), [(JOB, 3), (JOB_2, 0)])
def test_a_repair_that_works_is_no_breach_in_version_2(night, text, code):
    job(text.replace('"group", "age"', '"group"').replace("0.03", "0.005"))
    repaired = without_links_to("majority", 60)
    assert 1 < ratio(repaired, "majority") < ratio(EDGES, "majority") - 0.005
    night(1)
    outcome, found = night(2, repaired)
    assert (outcome, len(found["warnings"])) == (code, 1 if code else 0)


@pytest.mark.parametrize("window", [2, 4])
def test_a_slow_slide_is_held_against_the_best_recent_night(night, window):
    rules = f"max_drop = 0.2\nmax_slide = 0.06\nslide_nights = {window}\n"
    job(JOB_2.replace("max_drop = 0.03\n", rules) + '[audit]\ngroup = "minority"\n')
    snapshots = [without_links_to("minority", count) for count in (0, 15, 30, 45, *[60] * 5)]
    ratios = [ratio(edges) for edges in snapshots]
    expected = [
        max(ratios[max(at - window, 0) : at], default=0) - now > 0.06
        for at, now in enumerate(ratios)
    ]
    found = [breaches(night(at + 1, edges)[1]) for at, edges in enumerate(snapshots)]
    assert found == [[("minority", "max_slide")] if slid else [] for slid in expected]
    assert window == 2 or (any(expected) and not expected[-1])


def test_a_rerun_keeps_the_drift_that_it_cannot_compute_again(night):
    job("keep_snapshots = 2\n" + JOB_2)
    second = EDGES[5:]
    night(1)
    drift = night(2, second)[1]["attributes"]["group"]["drift"]
    night(3), night(4)
    assert drift["minority"]["nodes"]
    assert night(2, EDGES.clear())[0] == 2
    found = night(2, second)[1]
    assert (found["attributes"]["group"]["drift"], found["notes"]) == (drift, [])
    found = night(2, EDGES[9:])[1]  # the old drift is not true of another snapshot
    assert (found["attributes"]["group"]["drift"], found["outdated"]) == ({}, [day(3)])


def test_a_backfill_names_every_night_that_looks_back_on_it(night):
    job(JOB_2 + "max_slide = 0.5\nslide_nights = 2\n")
    assert [night(number)[1]["outdated"] for number in (1, 3, 4, 5)] == [[]] * 4
    found = night(2)[1]
    assert found["outdated"] == [day(3), day(4)]
    assert f"{day(3)}, {day(4)}" in found["warnings"][0]
    assert night(2)[1]["outdated"] == []


def test_no_old_plan_stays_beside_a_new_audit(night):
    job(JOB_2 + REPAIR)
    night(1)
    job(JOB_2 + REPAIR + 'attribute = "absent"\n')
    assert (night(1, EDGES[5:])[0], list(Path("results").rglob("plan.*"))) == (1, [])


def moves(found):
    table = fairwire.Plan.load(found["plan"]["out"]).moves
    return table.select("source", "old_target", "new_target").rows()


def test_a_repair_keeps_the_last_plan_across_a_broken_night_and_a_rerun(night):
    job(JOB_2 + REPAIR)
    first = night(1)[1]
    night(2, HALF)
    third = night(3, EDGES[5:])[1]
    graph = fairwire.read(EDGES[5:], nodes=NODES, group_col="group")
    direct = fairwire.rewire(graph, group="minority", until="parity", keep=first["plan"]["out"])
    assert moves(third) == direct.moves.select("source", "old_target", "new_target").rows()
    assert third["plan"]["kept_steps"] == len(set(moves(first)) & set(moves(third))) > 0
    night(4, EDGES[50:])
    assert moves(night(3, EDGES[5:])[1]) == moves(third)


@pytest.mark.parametrize(
    ("text", "keeps"),
    [
        (JOB + REPAIR, False),
        (JOB + REPAIR + "keep = true\n", True),
        (JOB_2 + REPAIR + "keep = false\n", False),
        (JOB_2 + REPAIR.replace("batch", "exact") + "keep = false\n", False),
    ],
)
def test_keeping_can_be_switched(night, text, keeps):
    job(text + "budget = 2\n")
    night(1)
    assert ("kept_steps" in night(2)[1]["plan"]) == keeps


def test_a_last_plan_that_is_unusable_does_not_stop_the_next(night):
    job(JOB_2 + REPAIR + "budget = 0\n")
    night(1)
    job(JOB_2 + REPAIR)
    assert night(2)[1]["plan"]["kept_steps"] == 0
    Path("results", day(2), "main/plan.parquet").write_text("torn")
    code, found = night(3)
    assert (code, "not kept" in found["warnings"][0]) == (0, True)
    job(JOB_2 + REPAIR + 'operation = "add"\n')
    code, found = night(4)
    assert (code, "kept_steps" in found["plan"]) == (0, False)


@pytest.mark.parametrize("kept", [0, 7])
def test_each_of_several_graphs_gets_the_plan_that_it_would_get_alone(night, cli, kept):
    job(JOB_2 + REPAIR)
    alone = moves(night(1)[1])
    table = JOB_2.partition("[graph]")[2].partition("[thresholds]")[0]
    top = f'version = 2\nout = "both"\nworkers = 0\nkeep_snapshots = {kept}\n'
    job(f"{top}[graphs.a]{table}[graphs.b]{table}{REPAIR}")
    graphs = json.loads(cli("nightly", "job.toml", "--date", day(1), "--json").out)["graphs"]
    assert moves(graphs["a"]) == moves(graphs["b"]) == alone


def test_a_good_night_writes_nothing_to_a_redirected_stderr(night, cli, monkeypatch):
    monkeypatch.setattr("fairwire._runtime.progress._LINE_SECONDS", 0)
    for number, operation in ((1, "rewire"), (2, "add")):
        job(f'{JOB_2}{REPAIR}operation = "{operation}"\n')
        put_snapshot(number, EDGES, NODES[3:])
        code, out, err = cli("nightly", "job.toml", "--date", day(number), "--resume")
        assert (code, err) == (0, "")
        assert "checkpoint" not in out
    assert f"Note: main: The moves of {day(1)} are not kept" in out


def test_the_trend_has_the_status_of_every_night(night, monkeypatch):
    job(JOB_2)
    night(1), night(2, HALF), night(3, without_links_to("minority", 100))
    Path("results", day(3), "summary.json").unlink()
    seen, page = {}, publish.night_report
    monkeypatch.setattr(
        publish, "night_report", lambda *given: seen.update(given[1]) or page(*given)
    )
    night(4, HALF)
    statuses = seen["main"].select("date", "status").unique(maintain_order=True)["status"]
    assert statuses.to_list() == ["ok", "broken", "breached", "broken"]


@pytest.mark.parametrize(
    ("text", "name", "warns"),
    [(JOB, None, True), ('name = "a b"\n' + JOB, "a b", False), (JOB_2, "job", False)],
)
def test_a_job_has_a_name_or_is_warned(night, text, name, warns):
    job('metrics = "a.prom"\n' + text)
    assert bool(night(1)[1]["warnings"]) == warns
    assert json.loads(Path("results/summary.json").read_text())["job_name"] == name


@pytest.mark.parametrize(("zone", "today"), [("UTC", 3), ("America/Los_Angeles", 2)])
def test_the_jobs_time_zone_decides_the_date(night, cli, monkeypatch, zone, today):
    now = datetime.datetime(2026, 3, 3, 2, 30, tzinfo=datetime.UTC)
    monkeypatch.setattr("fairwire._verbs.nightly.job.dates._now", lambda: now)
    job(f'timezone = "{zone}"\n' + JOB_2)
    assert fairwire.nightly("job.toml")["date"] == day(today)
    assert fairwire.nightly("job.toml", date="yesterday")["date"] == day(today - 1)
    sent = []
    monkeypatch.setattr("fairwire._cluster.submit.submit_job", lambda *given: sent.extend(given[1]))
    submit = "submit", "job.toml", "--address", "http://127.0.0.1:1"
    cli(*submit, "--date", "yesterday")
    assert sent[-2:] == ["--date", day(today - 1)]
    for command in (submit, ("nightly", "job.toml")):
        code, _, err = cli(*command, "--date", day(today + 1))
        assert (code, "in the future" in err) == (2, True)


def test_python_gets_the_summary_and_is_told_of_keywords(night, caplog):
    job(JOB_2)
    put_snapshot(1), put_snapshot(2, HALF)
    first = fairwire.nightly(Path("job.toml"), date=datetime.date(2026, 3, 1), base=Path())
    assert first == json.loads(Path("results/summary.json").read_text())
    assert fairwire.nightly("job.toml", date=day(2))["verdict"].endswith("with accept=True.")
    assert fairwire.nightly("job.toml", date=day(2), accept=True)["graphs"]["main"] == published()
    assert published()["attributes"]
    with caplog.at_level(logging.WARNING, "fairwire"):
        put_snapshot(1, EDGES[1:])
        fairwire.nightly("job.toml", date=day(1))
    assert "outdates" in caplog.text
    for date, advice in ("soon", 'date="2026-01-31"'), (3.5, 'date is 3.5. Give .* "2026-01-31"'):
        with pytest.raises(fairwire.InputError, match=advice):
            fairwire.nightly("job.toml", date=date)
