"""The commands at the end of an audit's report."""

import html
import re
import shlex
from pathlib import Path

import numpy as np

import fairwire
from tests.cli.conftest import cli  # noqa: F401
from tests.planning.brute import graph_of

EXAMPLE = Path(__file__).parents[2] / "conf" / "example"


def test_the_group_to_repair_is_drawn_however_small_it_is(tmp_path):
    labels = [f"g{node // 2}" for node in range(40)] + ["tiny"]
    matrix = np.roll(np.eye(41), 1, axis=1)
    matrix[39] = matrix[40]  # nobody links to the last node
    fairwire.audit(graph_of(matrix, labels), out=tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "--group tiny" in page
    assert page.count("<bdi>tiny</bdi>") == 3  # in both tables, and in the chart's legend


def test_each_runs_as_written_with_the_audits_options(cli):  # noqa: F811
    users = (EXAMPLE / "users.csv").read_text().replace("new", "it's new")
    Path("my users.csv").write_text(users)
    graph = EXAMPLE / "follows.csv", "--nodes", "my users.csv", "--group-col", "tenure"
    options = "--directed", "--group", "it's new", "--target", 0.21, "--restart", 0.2
    assert cli("audit", *graph, *options, "--out", "audit").code == 0
    last_section = Path("audit/report.html").read_text().rpartition("<section")[2]
    commands = [html.unescape(one) for one in re.findall("<dd>fairwire (.*?)</dd>", last_section)]
    assert [command.split()[0] for command in commands] == ["rewire", "reweight", "rerank"]
    for command in commands:
        code, out, _ = cli(*shlex.split(command))
        assert (code, "21.00%" in out) == (0, True)
        assert "--directed" in command
        assert "--restart 0.2" in command
