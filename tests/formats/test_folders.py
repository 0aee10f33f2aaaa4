"""No verb harms another kind of result, or its own input."""

import hashlib
import shutil
from pathlib import Path

import pytest

import fairwire
from fairwire import InputError
from fairwire._formats import AUDIT, COMPARISON, PLAN, RERANKING
from tests.cli.conftest import cli  # noqa: F401

SAMPLES = Path(__file__).parents[1] / "samples"
EDGES = "source,target\n5,2\n2,5\n2,1\n1,5\n0,5\n0,4\n4,2\n1,3\n3,5\n"
NODES = "id,group\n0,f\n1,f\n2,m\n3,f\n4,m\n5,m\n"
MOVES = "step,source,old_target,new_target\n1,0,5,1\n"
JOB = 'version = 2\nout = "out"\n[graph]\npath = "edges.csv"\nnodes = "nodes.csv"\n'
PLANNING = {"group": "f", "budget": 1, "workers": 0}

# Each with the kind of result that it writes to "out".
COMMANDS = {
    "audit {graph} --out out": "an audit",
    "rewire {graph} --group f --budget 1 --method exact --out out": "a plan",
    "rerank {graph} --group f --out out": "a reranking",
    "compare {graph} --group f --budget 1 --method exact --workers 0 --out out": "a comparison",
    "ingest {graph} --out out": "a store",
    "apply {graph} moves.csv --out out": "a store",
    "reweight {graph} --group f --out out": "a store",
    "generate --size 20 --edges 60 --out out": "a store",
    "nightly job.toml --date 2026-03-02": "nightly results",
    "demo --out out": "a plan",
}
GRAPH = "edges.csv --nodes nodes.csv"


def make_plan(graph, **options):
    return fairwire.rewire(graph, method="exact", **PLANNING, **options)


def make_comparison(graph, **options):
    return fairwire.compare(graph, methods="exact", **PLANNING, **options)


CALLS = {
    "audit": (lambda graph: fairwire.audit(graph, out="out"), "an audit"),
    "rewire": (lambda graph: make_plan(graph, out="out"), "a plan"),
    "Plan.save": (lambda graph: make_plan(graph).save("out"), "a plan"),
    "rerank": (lambda graph: fairwire.rerank(graph, group="f", out="out"), "a reranking"),
    "compare": (lambda graph: make_comparison(graph, out="out"), "a comparison"),
    "Comparison.save": (lambda graph: make_comparison(graph).save("out"), "a comparison"),
    "ingest": (lambda graph: fairwire.ingest(graph, out="out"), "a store"),
    "apply": (lambda graph: fairwire.apply(graph, "moves.csv", out="out"), "a store"),
    "reweight": (lambda graph: fairwire.reweight(graph, group="f", out="out"), "a store"),
    "generate": (lambda _: fairwire.generate(20, 60, out="out"), "a store"),
    "nightly": (lambda _: fairwire.nightly("job.toml", date="2026-03-02"), "nightly results"),
}
FRESH = {
    name: CALLS[name][1] for name in ("audit", "rewire", "rerank", "compare", "ingest", "nightly")
}
RELEASED = {
    "audit-v1": "an audit",
    "plan-v1": "a plan",
    "plan-v2": "a plan",
    "checkpoint-v1": "a plan",
    "reranking-v1": "a reranking",
    "comparison-v1": "a comparison",
    "store-v1": "a store",
    "store-v2": "a store",
    "history-v1": "nightly results",
    "job-v2-results": "nightly results",
    "job-v2-results/2026-03-01": "nightly results",
}
HELD = FRESH | RELEASED


def inodes():
    return {file: file.stat().st_ino for file in Path("out").rglob("*")}


def hashes():
    """Of everything in the working directory, hidden files and empty folders included."""
    return {
        path: path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest()
        for path in Path().rglob("*")
    }


def write_inputs():
    files = {"edges.csv": EDGES, "nodes.csv": NODES, "moves.csv": MOVES, "job.toml": JOB}
    for name, text in files.items():
        Path(name).write_text(text)
    return fairwire.read("edges.csv", nodes="nodes.csv")


@pytest.fixture
def graph(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_inputs()


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A folder for each name in HELD."""
    folders = {name: SAMPLES / name for name in RELEASED}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("results"))
        graph = write_inputs()
        for name in FRESH:
            CALLS[name][0](graph)
            folders[name] = Path("out").rename(name).resolve()
    return folders


@pytest.mark.parametrize("held", HELD)
def test_no_command_writes_among_another_kind_of_result(cli, graph, results, held):  # noqa: F811
    shutil.copytree(results[held], "out")
    before = hashes()
    for command, kind in COMMANDS.items():
        if kind != HELD[held]:
            # With a graph that is absent, the refusal shows that it comes before any reading.
            for words in {command.format(graph=GRAPH), command.format(graph="absent.csv")}:
                code, _, err = cli(*words.split())
                assert code == 2, words
                assert f"holds {HELD[held]}" in " ".join(err.split()), words
                assert hashes() == before, words


@pytest.mark.parametrize("held", HELD)
def test_no_function_writes_among_another_kind_of_result(graph, results, held):
    shutil.copytree(results[held], "out")
    before = hashes()
    for name, (call, kind) in CALLS.items():
        if kind != HELD[held]:
            with pytest.raises(InputError, match=f"holds {HELD[held]}"):
                call(graph)
            assert hashes() == before, name


@pytest.mark.parametrize("name", ["audit", "rewire", "rerank", "compare", "apply", "reweight"])
def test_a_function_refuses_before_it_opens_the_graph(graph, results, name):
    shutil.copytree(results["nightly"], "out")
    with pytest.raises(InputError, match="holds nightly results"):
        CALLS[name][0]("absent")


@pytest.mark.parametrize("held", [name for name in HELD if "/" not in name])
def test_a_result_replaces_its_own_kind_and_spares_other_files(graph, results, held):
    shutil.copytree(results[held], "out")
    Path("out/notes.txt").write_text("mine")
    before = inodes()
    (name,) = (name for name, kind in FRESH.items() if kind == HELD[held])
    CALLS[name][0](graph)
    assert inodes() != before
    assert Path("out/notes.txt").read_text() == "mine"


def test_a_users_files_are_not_taken_for_a_result(graph):
    Path("out/history").mkdir(parents=True)
    for name in ("summary.json", "manifest.json", "plan.csv", "scores.parquet", "history/a.txt"):
        Path("out", name).write_text('{"format": "mine"}')
    fairwire.audit(graph, out="out")
    assert Path("out/audit.json").exists()


@pytest.mark.parametrize(
    ("name", "format"),
    [("audit", AUDIT), ("rewire", PLAN), ("rerank", RERANKING), ("compare", COMPARISON)],
)
def test_a_format_lists_all_of_its_files(results, name, format):
    written = {file.name for file in results[name].iterdir()}
    assert written == set(format.files) - {"rounds.parquet"}  # only for many sources


@pytest.mark.parametrize("file", ["plan.csv", "plan.parquet"])
def test_an_edge_file_does_not_replace_a_file_of_a_result(graph, results, file):
    shutil.copytree(results["rewire"], "out")
    before = hashes()
    with pytest.raises(InputError, match="would change a plan"):
        fairwire.apply(graph, "moves.csv", out=f"out/{file}")
    with pytest.raises(InputError, match="would change a plan"):
        fairwire.reweight(graph, group="f", out=f"out/{file}")
    assert hashes() == before


@pytest.mark.parametrize(("held", "part"), [("ingest", "edges"), ("nightly", "history")])
def test_nothing_is_written_among_the_parts_of_a_table(graph, results, held, part):
    shutil.copytree(results[held], "out")
    before = hashes()
    with pytest.raises(InputError, match=f"would change {HELD[held]}"):
        fairwire.audit(graph, out=f"out/{part}")
    assert hashes() == before


def test_a_job_spares_a_result_in_the_folder_of_its_date(graph, results):
    shutil.copytree(results["audit"], "out/2026-03-02")
    before = hashes()
    with pytest.raises(InputError, match="holds an audit"):
        fairwire.nightly("job.toml", date="2026-03-02")
    assert hashes() == before


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("audit", "nodes.parquet"),
        ("rewire", "rounds.parquet"),
        ("Plan.save", "rounds.parquet"),
        ("rerank", "scores.parquet"),
        ("compare", "comparison.parquet"),
        ("Comparison.save", "comparison.parquet"),
    ],
)
def test_a_function_spares_the_files_that_its_graph_came_from(graph, name, file):
    Path("out").mkdir()
    graph.node_frame().write_parquet(f"out/{file}")
    graph = fairwire.read("edges.csv", nodes=f"out/{file}")
    before = hashes()
    with pytest.raises(InputError, match="would replace an input"):
        CALLS[name][0](graph)
    assert hashes() == before


def test_a_plan_spares_the_list_of_a_constraint(graph):
    Path("out").mkdir()
    Path("out/plan.csv").write_text("source,target\n0,5\n")
    before = hashes()
    with pytest.raises(InputError, match="would replace an input"):
        make_plan(graph, constraints=fairwire.Constraints(locked_edges="out/plan.csv"), out="out")
    assert hashes() == before


@pytest.mark.parametrize("source", ["edges.csv", "store"])
def test_a_changed_graph_does_not_replace_its_source(graph, source):
    fairwire.ingest(graph, out="store")
    graph = fairwire.read("store") if source == "store" else graph
    before = hashes()
    with pytest.raises(InputError, match="would change the input"):
        fairwire.apply(graph, "moves.csv", out=source)
    with pytest.raises(InputError, match="would change the input"):
        fairwire.reweight(graph, group="f", out=source)
    assert hashes() == before


def test_a_source_that_is_gone_is_no_longer_spared(graph):
    Path("edges.csv").unlink()
    fairwire.apply(graph, "moves.csv", out="edges.csv")
    assert "0,1\n" in Path("edges.csv").read_text()
