"""The metrics of named jobs, and the rules in conf/ run on them by promtool."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from fairwire._verbs.nightly.prometheus import metrics_text

RULES = Path(__file__).parents[2] / "conf" / "alerts.yml"


@pytest.fixture
def summary(night):
    """A good night, which finished when promtool's clock starts."""
    night(1)
    written = json.loads(Path("results/summary.json").read_text())
    return written | {"finished": "1970-01-01T00:00:00+00:00"}


def samples(summary, name, **changes):
    graphs = {"main": summary["graphs"]["main"] | changes}
    text = metrics_text(summary | {"job_name": name, "graphs": graphs}).decode()
    return dict(line.rsplit(" ", 1) for line in text.splitlines() if not line.startswith("#"))


def promtool(*arguments, text=""):
    if not (program := shutil.which("promtool")):
        pytest.skip("promtool is not installed; it comes with Prometheus")
    done = subprocess.run(
        [program, *arguments], input=text, capture_output=True, text=True, timeout=120, check=False
    )
    return done.returncode, done.stdout + done.stderr


def test_two_jobs_share_no_series_and_a_job_without_a_name_has_no_such_label(summary):
    unnamed = samples(summary, None)
    assert 'fairwire_status{graph="main",status="ok"}' in unnamed
    assert not samples(summary, "a").keys() & samples(summary, "b").keys()
    assert [key.replace(',job_name="a"', "") for key in samples(summary, "a")] == list(unnamed)


def test_promtool_accepts_the_rules_and_the_metrics(summary):
    code, output = promtool("check", "rules", str(RULES))
    assert code == 0, output
    text = metrics_text(summary | {"job_name": 'a "b"\\'}).decode()
    assert promtool("check", "metrics", text=text) == (0, "")


def test_each_rule_fires_for_its_job_alone(summary):
    breach = {"attribute": "group", "group": "minority"}
    jobs = {
        "good": samples(summary, "good"),
        "gone": samples(summary, "gone"),
        None: samples(summary, None, status="breached", breaches=[breach]),
        "lost": samples(summary, "lost", status="breached", breaches=[breach | {"group": "x"}]),
        "both": samples(summary, "both", status="failed", breaches=[breach]),
        "empty": samples(summary, "empty", status="broken", attributes={}, nodes=None, edges=None),
    }
    series = [
        {"series": key, "values": f"{float(value):f}x{12 * (2 if job == 'gone' else 30)}"}
        for job, found in jobs.items()
        for key, value in found.items()
    ]
    (key,) = (key for key in jobs["good"] if "last_run" in key)
    series = [one for one in series if one["series"] != key]
    series.append({"series": key, "values": "0x287 86400x72"})  # it alone runs on the next night

    def alerts(name, *jobs, **labels):
        return [{"alertname": name, "graph": "main", "job_name": job, **labels} for job in jobs]

    always = [
        *alerts("FairwireBreached", None, "lost", "both"),
        *alerts("FairwireBrokenOrFailed", "both", status="failed"),
        *alerts("FairwireBrokenOrFailed", "empty", status="broken"),
    ]
    missing = alerts("FairwireMissing", "gone")
    expected = {
        "150m": always,
        "25h": always + missing,
        "27h": always + missing + alerts("FairwireStale", None, "lost", "both", "empty"),
    }
    silence = {"25h": [], "27h": [{"alertname": "FairwireNoMetrics"}]}
    tests = [unit_test(series, expected), unit_test([], silence)]
    document = {"rule_files": [str(RULES)], "evaluation_interval": "5m", "tests": tests}
    Path("rules_test.yml").write_text(yaml.safe_dump(document))
    code, output = promtool("test", "rules", "rules_test.yml")
    assert code == 0, output


def unit_test(series, expected):
    """Return a test for promtool of exactly which alerts fire at each time."""

    def sample(alert):
        labels = ",".join(f'{key}="{value}"' for key, value in alert.items() if value)
        return {"labels": f"{{{labels}}}", "value": 1}

    firing = 'sum without (alertstate, severity) (ALERTS{alertstate="firing"})'
    checks = [
        {"expr": firing, "eval_time": time, "exp_samples": [*map(sample, alerts)]}
        for time, alerts in expected.items()
    ]
    return {"interval": "5m", "input_series": series, "promql_expr_test": checks}
