import gc
import json
import subprocess
import sys

import pytest

import fairwire
from fairwire._options import methods as registry
from fairwire._rank import WorkingGraph
from fairwire._rank.incremental import IncrementalVector
from fairwire_kernels.sampling.forests import MAX_NODES
from tests.planning.brute import Brute, random_graph

# It uses neither the round loop nor a tracker.
ONE_FILE = """
import numpy as np

from fairwire._rank.incremental import Editor, Move
from fairwire._planning.planned_moves import MOVE
from fairwire._planning.problem import PlanResult


def plan(problem):
    editor = Editor(problem.working, problem.rules)
    source = int(problem.working.outward.count.argmax())
    change = editor.make(Move(source, int(editor.row(source)[0][0]), -1))
    before = problem.pagerank[problem.working.to_graph_number][problem.groups[0].members].sum()
    moves = np.array([(*change.move, change.weight, 1, 0, before, np.nan)], MOVE)
    figures = {"own": 7}
    return PlanResult(moves=moves, stop_reason="budget", figures=figures)
"""


WITH_A_ROW = """
import sys
from fairwire._options.methods import METHODS, Method
METHODS["snip"] = Method("snip", "drops one edge", {"color": "red"}, operations=("delete",))
from fairwire._planning import methods
methods.__path__.append(".")
from fairwire._cli import main
sys.exit(main(sys.argv[1:]))
"""


def test_a_file_and_a_row_are_a_method_for_rewire_and_compare(tmp_path):
    def run(verb, *arguments):
        shared = ["store", "--group", "a", "--budget", "1", "--workers", "0", "--out", verb]
        command = [sys.executable, "-c", WITH_A_ROW, verb, *shared, *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    (tmp_path / "snip.py").write_text(ONE_FILE)
    graph = random_graph(3, nodes=15)
    fairwire.ingest(graph, out=tmp_path / "store")
    deleting = "--operation", "delete"
    assert run("rewire", "--method", "snip", *deleting).returncode == 0
    plan = fairwire.Plan.load(tmp_path / "rewire")
    brute = Brute(graph)
    before = brute.share()
    brute.make(plan.moves.row(0, named=True))
    assert (plan.share_before, plan.share_after) == pytest.approx((before, brute.share()), abs=1e-8)
    assert plan.moves["gain"].to_list() == pytest.approx([brute.share() - before], abs=1e-8)
    assert plan.summary["own"] == 7

    assert run("compare", "--seeds", "1", "--forests", "10", *deleting).returncode == 0
    summary = json.loads((tmp_path / "compare" / "comparison.json").read_text())
    assert list(summary["methods"]) == ["exact", "fast", "random", "snip"]

    assert "--method snip only deletes" in run("rewire", "--method", "snip").stderr
    limited = run("rewire", "--method", "snip", "--max-per-source", "1", *deleting)
    assert "--method snip takes no constraints" in limited.stderr


def test_both_commands_list_it_without_importing_it():
    code = """
import sys
from fairwire._options.methods import METHODS, Method
METHODS["snip"] = Method("snip", "drops one edge", {})
from fairwire._cli import main
assert main(["rewire", "--help"]) == main(["compare", "--help"]) == 0
assert not {"numpy", "numba"} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True)
    text = " ".join(done.stdout.decode().split())
    assert "fast|exact|batch|mfrec|repbublik|random|snip" in text
    assert "snip drops one edge" in text
    assert "fast-paper|batch|mfrec|repbublik|random|snip" in text


@pytest.mark.parametrize(
    ("method", "nodes", "refusal"),
    [
        ("fast", MAX_NODES + 1, r'takes up to [\d,]+ nodes. Use method="exact"'),
        ("fast", MAX_NODES, "GB of memory"),
        ("exact", MAX_NODES + 1, "GB of memory"),
    ],
)
def test_only_a_graph_too_large_for_the_forests_is_sent_to_exact(
    monkeypatch, method, nodes, refusal
):
    graph = random_graph(3, nodes=15)
    monkeypatch.setattr(fairwire.Graph, "nodes", nodes)
    with pytest.raises(fairwire.InputError, match=refusal):
        fairwire.rewire(graph, group="a", budget=1, method=method, workers=0, max_memory="4GB")


@pytest.mark.usefixtures("as_if_large")
@pytest.mark.parametrize(
    ("method", "options"),
    [
        (name, options)
        for name, method in registry.METHODS.items()
        for options in ({}, {"source": "1"}, {"sources": ["1", "2"]})
        if method.takes_sources or not options
    ],
    ids=str,
)
def test_a_plan_frees_its_arrays_without_the_garbage_collector(method, options):
    def alive():
        return sum(type(one) in kinds for one in gc.get_objects())

    kinds = {WorkingGraph, *IncrementalVector.__subclasses__()}
    graph = fairwire.generate(60, 200, sinks=0.2)
    options = options | {"group": "minority", "budget": 3, "forests": 10, "workers": 0}
    fairwire.rewire(graph, method=method, **options)  # compiling a kernel leaves cycles of its own
    gc.disable()
    try:
        before = alive()
        fairwire.rewire(graph, method=method, **options)
        assert alive() <= before
    finally:
        gc.enable()
