from typing import NamedTuple

import pytest

from fairwire._cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        code = main([str(argument) for argument in arguments])
        return Outcome(code, *capsys.readouterr())

    return run


@pytest.fixture
def star(tmp_path):
    """The arguments for three leaves that link to a hub, which links back to them.

    The hub's PageRank h solves h = 0.15 / 4 + 0.85 (1 - h).
    """
    edges, nodes = tmp_path / "edges.csv", tmp_path / "nodes.csv"
    edges.write_text("source,target\n" + "".join(f"{leaf},h\nh,{leaf}\n" for leaf in "abc"))
    nodes.write_text("id,group\nh,hub\na,leaf\nb,leaf\nc,leaf\n")
    return edges, "--nodes", nodes
