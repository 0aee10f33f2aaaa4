"""`restart` and `damping`, in every interface."""

import json
import re
from pathlib import Path

import networkx as nx
import pytest

import fairwire
from tests.cli.conftest import cli  # noqa: F401

EDGES = [(1, 2), (2, 1), (2, 3), (3, 1), (4, 1), (4, 5), (5, 2), (3, 6), (6, 1)]
GROUPS = dict(enumerate("mmffmf", 1))
INPUT = "e.csv --nodes n.csv"
COMMANDS = [
    f"audit {INPUT}",
    f"rewire {INPUT} --group f --budget 1 --method exact --out p",
    f"compare {INPUT} --group f --budget 1 --method exact --workers 0 --out c",
    f"apply {INPUT} plan --dry-run",
]
JOB = 'version = 2\nout = "out"\n{}\n[graphs.g]\npath = "e.csv"\nnodes = "n.csv"\n{}\n'
REWIRE = '[rewire]\ngroup = "f"\nbudget = 1\nmethod = "exact"\n'


@pytest.fixture
def run(cli):  # noqa: F811
    Path("e.csv").write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in EDGES))
    Path("n.csv").write_text("id,group\n" + "".join(f"{a},{b}\n" for a, b in GROUPS.items()))
    graph = fairwire.read("e.csv", nodes="n.csv")
    fairwire.rewire(graph, group="f", budget=1, method="exact", restart=0.3, out="plan")
    return lambda command: cli(*command.split())


def untimed(text):
    return json.loads(
        text,
        object_hook=lambda found: {
            k: v for k, v in found.items() if not re.search("second|timings", k)
        },
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_takes_either_option_and_warns_once_of_a_mix_up(run, command):
    restart, damping, mistaken, meant, both = (
        run(f"{command} --json {options}")
        for options in (
            "--restart 0.15",
            "--damping 0.85",
            "--restart 0.85",
            "--damping 0.15",
            "--restart 0.15 --damping 0.85",
        )
    )
    assert untimed(damping.out) == untimed(restart.out) != untimed(meant.out)
    assert untimed(mistaken.out) == untimed(meant.out)
    assert mistaken.err.count("damping factor of 0.85 is --restart 0.15") == 1
    assert "damping" not in restart.err + damping.err + meant.err
    assert (both.code, "only one" in both.err) == (2, True)


def test_damping_is_the_alpha_of_networkx(run):
    scores = nx.pagerank(nx.DiGraph(EDGES), alpha=0.7, tol=1e-13)
    audit = fairwire.audit(fairwire.read("e.csv", nodes="n.csv"), damping=0.7)
    assert audit.restart == 0.3
    assert audit.groups["f"].pagerank_share == pytest.approx(scores[3] + scores[4] + scores[6])


def test_each_function_takes_either_keyword(run):
    graph = fairwire.read("e.csv", nodes="n.csv")
    planning = {"group": "f", "budget": 1, "workers": 0}
    for restart_of in (
        lambda **given: fairwire.audit(graph, **given).restart,
        lambda **given: fairwire.rewire(graph, method="exact", **planning, **given).summary[
            "settings"
        ]["restart"],
        lambda **given: fairwire.compare(graph, methods="exact", **planning, **given).summary[
            "settings"
        ]["restart"],
        lambda **given: fairwire.apply(graph, "plan", dry_run=True, **given).forecast["restart"],
    ):
        assert restart_of(damping=0.8) == 0.2
        with pytest.raises(fairwire.InputError, match="only one"):
            restart_of(restart=0.15, damping=0.85)


@pytest.mark.parametrize(
    ("shared", "own", "expected"),
    [
        (f"[audit]\ndamping = 0.8\n{REWIRE}", "", (0.2, 0.2)),
        (f"[audit]\nrestart = 0.3\n{REWIRE}damping = 0.85", "", (0.3, 0.15)),
        (f"[audit]\nrestart = 0.3\n{REWIRE}", "[graphs.g.audit]\ndamping = 0.9", (0.1, 0.1)),
        (f"[audit]\nrestart = 0.85\n{REWIRE}", "", (0.85, 0.85)),
    ],
)
def test_in_a_job_either_key_overrides_the_other(run, shared, own, expected):
    Path("job.toml").write_text(JOB.format(shared, own))
    _, out, err = run("nightly job.toml --json")
    night = json.loads(out)["graphs"]["g"]
    audit = night["attributes"]["group"]["audit"]
    assert (audit["restart"], night["plan"]["settings"]["restart"]) == expected
    assert err.count("is restart = 0.15") == ("restart = 0.85" in shared)


def test_a_job_with_both_keys_in_one_table_is_refused_at_its_line(run):
    Path("job.toml").write_text(JOB.format("[audit]\nrestart = 0.15\ndamping = 0.85", ""))
    code, _, err = run("nightly job.toml")
    assert (code, "line 5: damping is 1 minus restart" in err) == (2, True)


@pytest.mark.parametrize("option", ["--restart 1e-9", "--damping 0.999999999"])
def test_what_the_solver_cannot_finish_is_refused(run, option):
    code, _, err = run(f"audit {INPUT} {option}")
    assert (code, "for the solver to finish" in err) == (2, True)


@pytest.mark.parametrize("option", ["--damping 1", "--damping nan"])
def test_a_damping_factor_lies_below_1(run, option):
    code, _, err = run(f"audit {INPUT} {option}")
    assert (code, "strictly between 0 and 1" in err) == (2, True)


def test_networkx_agrees_on_a_personalised_share_once_its_sinks_jump_anywhere():
    network = nx.DiGraph(EDGES[:-1])
    graph = fairwire.read(network, nodes=GROUPS)
    plan = fairwire.rewire(graph, group="f", source="3", budget=1, method="exact")

    def organic(**options):
        scores = nx.pagerank(network, personalization={3: 1}, tol=1e-13, max_iter=999, **options)
        return (scores[3] + scores[4] + scores[6] - 0.15) / 0.85

    assert plan.share_before == pytest.approx(organic(dangling=dict.fromkeys(network, 1)))
    assert plan.share_before != pytest.approx(organic(), abs=0.1)
