"""Job files, run from the command line."""

import inspect
import json
import shutil
from pathlib import Path

import pytest

import fairwire
from fairwire._options.job import KEYS
from fairwire._verbs.nightly.job.model import read_job
from tests.cli.conftest import cli  # noqa: F401

ROOT = Path(__file__).parents[2]


@pytest.fixture
def nightly(cli, tmp_path):  # noqa: F811
    """Runs a copy of the version 1 sample, in a folder of its own, with some text replaced."""
    job = shutil.copytree(ROOT / "tests/samples/job-v1", tmp_path / "job") / "job.toml"
    text = job.read_text()

    def run(old="", new="", *options):
        assert old in text
        job.write_text(text.replace(old, new, 1))
        return cli("nightly", "job/job.toml", *options)

    return run


def test_a_job_of_version_1_gives_what_the_api_gives(nightly):
    code, out, err = nightly("", "", "--json")
    assert (code, err.startswith('Alert: main: Group "new"')) == (3, True)
    graph = fairwire.read("job/edges.csv", nodes="job/nodes.csv", weight_col="clicks")
    limits = fairwire.Constraints(max_per_target=1, locked_edges=[("cy", "ann")])
    plan = fairwire.rewire(graph, group="new", budget=3, method="exact", constraints=limits)
    audit = fairwire.audit(graph, group="new", restart=0.2).to_dict()
    night = json.loads(out)["graphs"]["main"]
    assert fairwire.Plan.load(night["plan"]["out"]).moves.equals(plan.moves)
    assert [found["audit"] for found in night["attributes"].values()] == [audit]
    assert json.loads(out) == json.loads(Path("job/results/summary.json").read_text())


def test_the_example_runs_as_it_is_and_its_plan_applies(cli):  # noqa: F811
    shutil.copytree(ROOT / "conf", "conf", ignore=shutil.ignore_patterns("results"))
    code, out, err = cli("nightly", "conf/nightly.toml", "--date", "2026-01-31")
    assert (code, err) == (0, "")
    assert "conf/results/2026-01-31/report.html" in out
    graph = fairwire.read(
        "conf/example/follows.csv", nodes="conf/example/users.csv", group_col="tenure"
    )
    assert (
        fairwire.audit(fairwire.apply(graph, "conf/results/2026-01-31/follows").graph)
        .groups["new"]
        .fair
    )


def test_the_plan_takes_the_audits_restart_unless_it_has_its_own(nightly):
    out = nightly("restart = 0.15\n", "", "--json").out
    assert json.loads(out)["graphs"]["main"]["plan"]["settings"]["restart"] == 0.2


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("budget", "budgit", 16, 'The nearest valid key here is "budget"'),
        ("max_per_target", "max-per-target", 21, 'key here is "max_per_target"'),
        ("[audit]", "[audits]", 10, 'key here is "audit"'),
        ("budget = 3", "max_per_source = [\n1,\n]", 16, "It belongs in [rewire.constraints]"),
        ("budget = 3", 'budget = "3"', 16, "0 or more, without quotes"),
        ("budget = 3", "budget = true", 16, "budget is true"),
        ("budget = 3", "budget = -3", 16, "budget is -3"),
        ("budget = 3", "", 14, "Say when to stop"),
        ('"exact"', '"best"', 17, "Give one of"),
        ("target = 1", "target = 0", 21, "max_per_target is 0"),
        ("0.2", "2", 12, "restart is 2"),
        ("[audit]", "[thresholds]\nmin_ration = 1\n[audit]", 11, 'key here is "min_ratio"'),
        ("[audit]", "[checks]\nmin_size = 50\n[audit]", 11, "from 0 to 1"),
        ("[audit]", "[graphs.other]\n[audit]", 10, "[graph] for one graph"),
        ("[graph]", '[graphs."a/b"]', 5, "becomes a file name"),
        ("[graph]", "[graphs.a]\naudit.restart = 7", 6, "restart is 7"),
        ("[graph]", "[graph]\nattributes = [[]]", 6, "attributes lists columns"),
        ('"results"', '"results/{date}"', 2, "Leave out the date"),
        ("budget = 3", 'when = "never"', 16, "Give one of: always, breached"),
        ("version = 1", "version = 3", 1, "Upgrade fairwire"),
        ("version = 1", 'version = 1\nmax_memory = "lots"', 2, "such as 4GB"),
        ("version = 1", "version = 1\nmax_memory = 4", 2, 'a size such as "4GB"'),
        ("version = 1", "version = 0", 1, "must start with"),
        ("version = 1", 'version = 2\ntimezone = "Mars/Olympus"', 2, "Europe/Berlin"),
        ("version = 1", 'version = 2\ntimezone = "../etc"', 2, "Europe/Berlin"),
        ("[audit]", "[thresholds]\nslide_nights = 3\n[audit]", 11, "Give max_slide too"),
        ("[audit]", "[thresholds]\nmax_slide = 1\nslide_nights = 0\n[audit]", 12, "from 1 to 90"),
        ("[audit]", "[notify]\nretries = 1\n[audit]", 10, "url_env must name"),
        ("[audit]", '[notify]\nurl_env = "A"\non = ["bad"]\n[audit]', 12, "breached, broken"),
        ("[audit]", '[notify]\nurl_env = "A"\ntimeout = 0\n[audit]', 12, "over 0"),
        ("[audit]", '[notify]\nurl_env = "A"\nretries = -1\n[audit]', 12, "0 or more"),
        ("budget = 3", "budget = 3\nkeep = true", 18, "does not take keep"),
        ("version = 1", "", None, "must start with `version = 1`"),
        ('out = "results"', "", None, "folder for the results"),
        ('"results"', '"edges.csv"', 2, "not a folder"),
        ('path = "edges.csv"', "", 5, "name the store or edge file"),
        ('[["cy", "ann"]]', '"locks.csv"', 22, "job/locks.csv does not exist"),
    ],
)
def test_a_mistake_is_refused_with_its_line_before_any_work(nightly, old, new, line, message):
    Path("job/edges.csv").write_text("")  # reading the graph would give another error
    code, out, err = nightly(old, new)
    assert (code, out, Path("job/results").exists()) == (2, "", False)
    assert err.startswith(f"Error: job/job.toml{f', line {line}' if line else ''}: ")
    assert message in err


def test_a_url_in_place_of_its_variable_is_refused_and_not_repeated(nightly):
    code, out, err = nightly("[audit]", '[notify]\nurl_env = "http://127.0.0.1/hush"\n[audit]')
    assert (code, "line 11" in err, "hush" in out + err) == (2, True, False)


def test_the_sample_of_version_2_runs(cli, monkeypatch):  # noqa: F811
    monkeypatch.delenv("FAIRWIRE_WEBHOOK", raising=False)
    shutil.copytree(ROOT / "tests/samples/job-v2", "job")
    for date in ("2026-03-01", "2026-03-02"):
        code, out, err = cli("nightly", "job/job.toml", "--date", date, "--json")
    summary = json.loads(out)
    assert (code, summary["job_name"]) == (0, "sample")
    assert summary["graphs"]["main"]["plan"]["kept_steps"] > 0
    assert err == "Warning: main: FAIRWIRE_WEBHOOK is not set, so no notice can be sent.\n"


def test_bad_toml_is_refused_with_its_line(nightly):
    code, _, err = nightly('"exact"', "exact")
    assert code == 2
    assert "line 17" in err


@pytest.mark.parametrize(
    ("keys", "given", "expected"),
    [
        ('max_memory = "2GB"\nworkers = 3', (None, None, None), (2 * 10**9, 3, None)),
        ('max_memory = "2GB"\nworkers = 3', ("1GiB", 1, "auto"), (2**30, 1, "auto")),
        ('address = "auto"', (None, 2, None), (None, 2, "auto")),
        ('address = "auto"', (None, 0, None), (None, 0, None)),
        ("workers = 0", (None, None, "auto"), (None, None, "auto")),
    ],
)
def test_options_override_the_keys_for_resources(tmp_path, keys, given, expected):
    (tmp_path / "job.toml").write_text(f'version = 2\nout = "x"\n{keys}\n[graph]\npath = "e.csv"')
    job = read_job(tmp_path / "job.toml", None).with_resources(*given)
    assert (job.max_memory, job.workers, job.address) == expected


@pytest.mark.parametrize("option", [("--max-memory", "lots"), ("--workers", "-1")])
def test_an_unusable_resource_is_refused_before_any_work(nightly, option):
    code, out, err = nightly("", "", *option)
    assert (code, out, Path("job/results").exists()) == (2, "", False)
    assert option[1] in err


def test_the_keys_are_the_apis_keyword_arguments():
    own = {"name", "attributes", "attribute", "when"}
    elsewhere = {"graph", "out", "max_memory", "workers", "address", "resume"}
    for keys, function in (
        (KEYS["graph"], fairwire.read),
        (KEYS["audit"], fairwire.audit),
        (KEYS["rewire"], fairwire.rewire),
        (KEYS["rewire"]["constraints"], fairwire.Constraints),
    ):
        assert set(keys) - own == set(inspect.signature(function).parameters) - elsewhere


@pytest.fixture
def repair(cli):  # noqa: F811
    """Runs the example with some text replaced."""
    shutil.copytree(ROOT / "conf", "conf", ignore=shutil.ignore_patterns("results"))
    text = Path("conf/nightly.toml").read_text()

    def run(changes):
        changed = text
        for old, new in changes.items():
            assert old in text
            changed = changed.replace(old, new)
        Path("conf/nightly.toml").write_text(changed)
        return cli("nightly", "conf/nightly.toml", "--date", "2026-01-31", "--json")

    return run


def plan_of(outcome):
    return json.loads(outcome.out)["graphs"]["follows"]["plan"]


def test_a_job_sets_the_options_of_batch(repair):
    changes = {"max_lift = 2": "max_lift = inf", "max_loss = 0.5": "max_loss = 0.4"}
    changes |= {"# both_directions": "both_directions", "nodes =": "undirected = true\nnodes ="}
    settings = plan_of(repair(changes))["settings"]
    assert [settings[key] for key in ("max_lift", "max_loss", "both_directions")] == [
        None,
        0.4,
        True,
    ]


def test_a_job_keeps_a_plan_but_never_one_that_it_would_replace(repair):
    folder = Path(plan_of(repair({}))["out"])
    refused = repair({'# keep = "reviewed"': 'keep = "results/{date}/follows"'})
    assert refused.code == 2
    assert "which this run replaces" in refused.err
    assert "reviewed does not exist" in repair({"# keep": "keep"}).err
    shutil.copytree(folder, "conf/reviewed")
    plan = plan_of(repair({"# keep": "keep"}))
    assert (
        0 < plan["kept_steps"] <= plan["earlier_steps"] == fairwire.Plan.load("conf/reviewed").steps
    )
    page = Path("conf/results/report.html").read_text()
    assert f"Kept {plan['kept_steps']} of" in page
    assert f"fairwire apply GRAPH {folder}/plan.csv --dry-run" in page
