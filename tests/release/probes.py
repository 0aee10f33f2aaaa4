"""The ways in which fairwire is used from outside. Each probe yields the facts that it sees.

Records refer to probes by name: add new ones, and change none.
"""

import contextlib
import inspect
import io
import json
import logging
import shlex
import shutil
import tempfile
from functools import partial
from logging.handlers import BufferingHandler
from pathlib import Path
from unittest import mock

import click
import polars as pl

import fairwire
from fairwire._cli import cli, main
from fairwire._options.job import KEYS
from tests.release import facts

SAMPLES = Path(__file__).resolve().parents[1] / "samples"
STORES = SAMPLES / "checkpoint-v1-runs"
TABLES = "edges.csv --nodes nodes.csv --weight-col clicks"
PLAN = "--group minority --budget 3 --top-k 60 --workers 0 --out out --json"
COMPARE = "compare store --group minority --budget 2 --forests 20 --seeds 2 --workers 0 --out out"
METHODS = "exact", "fast", "mfrec", "repbublik", "random"
RERANKERS = "projection", "fairrari", "local-neighbourhood", "local-uniform", "local-proportional"
PROBLEMS = {"global": "", "source": "--source 5", "sources": "--sources 2%"}


def observe(probe):
    """Run a probe among copies of the samples, and return its facts."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for sample in (STORES / "store", STORES / "weighted-store", SAMPLES / "plan-v1"):
            shutil.copytree(sample, sample.name)
        shutil.copytree(SAMPLES / "job-v1", ".", dirs_exist_ok=True)
        return set(PROBES[probe]())


def exported(name):
    value = getattr(fairwire, name)
    if inspect.isclass(value):
        yield from facts.of_class(value)
    elif callable(value):
        yield from facts.of_signature(value)
    yield "is exported"


def options_of(name):
    context = click.Context(cli, **cli.context_settings)
    if name:
        command = cli.get_command(context, name)
        context = click.Context(command, context, **command.context_settings)
    return facts.of_command(context)


def read_keywords(call):
    """`ingest` and `apply` take the keywords of `read`, which their signatures do not show."""
    _, *keywords = inspect.signature(fairwire.read).parameters.values()
    for keyword in keywords:
        options = {keyword.name: keyword.default, "nodes": "nodes.csv", "weight_col": "clicks"}
        with contextlib.suppress(TypeError):
            call("edges.csv", **options)
            yield f"({keyword.name}) is a keyword"


def run(line):
    """Run a command, and return its exit code and what it printed."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        code = main(shlex.split(line))
    return code, printed.getvalue()


def command(line, json_file=None, out="out"):
    code, printed = run(line)
    yield f"exits with {code}"
    if "--json" in line.split() and printed:
        yield from facts.of_json(json.loads(printed), line.split()[0])
        if json_file and json.loads(Path(out, json_file).read_text()) == json.loads(printed):
            yield f"{json_file} holds what is printed"
    yield from facts.of_folder(Path(out))


def ending(error):
    def fail():
        raise error

    with mock.patch.dict(cli.commands, fail=click.Command("fail", callback=fail)):
        yield from command("fail")


def constrained():
    Path("pairs.csv").write_text("source,target,relevance\nann,eve,1\nbob,007,1\ncy,eve,0.1\n")
    Path("locked.csv").write_text("source,target\ncy,ann\n")
    Path("ids.csv").write_text("id\ncy\n")
    limits = (
        "--max-per-source 1 --max-per-target 2 --locked-edges locked.csv --locked-sources ids.csv "
        "--blocked-targets ids.csv --candidates pairs.csv --min-relevance 0.5"
    )
    line = f"rewire {TABLES} --group new --until 0.9 --method exact {limits} --out out --json"
    return command(line, "summary.json")


def applied(problem, options, plan="plan"):
    run(f"rewire store {PLAN} --method exact {problem} --out plan")
    Path("out").mkdir()
    return command(f"apply store {plan} --json {options}")


def misfits(options):
    run(f"apply {TABLES} plan-v1 --out moved")
    return command(f"apply moved plan-v1 --json {options}")


def night(job="job.toml", day=1):
    return command(f"nightly {job} --date 2026-03-0{day} --json", "summary.json", "results")


def edited_night(old, new):
    job = Path("job.toml")
    job.write_text(job.read_text().replace(old, new))
    return night()


def drifting_night(old_edge, new_edge):
    """A second night on which edges, nodes and labels have all changed."""
    job, edges, nodes = Path("job.toml"), Path("edges.csv"), Path("nodes.csv")
    job.write_text(job.read_text() + "[thresholds]\nmin_ratio = 0.9\nmax_drop = 0\n")
    run("nightly job.toml --date 2026-03-01")
    edges.write_text(edges.read_text().replace("eve,cy", "fay,cy").replace(old_edge, new_edge))
    nodes.write_text(nodes.read_text().replace("eve,", "fay,").replace("=dee,new", "=dee,old"))
    return night(day=2)


def job_keys(name, several):
    """The job has no snapshot, so it ends with a summary as soon as all its keys are accepted."""
    text = (SAMPLES / "job-v1-keys" / name).read_text()
    if several:
        text = text.replace('name = "follows"\n', "").replace("[graph]", "[graphs.follows]")
        for table in ("audit", "thresholds", "checks", "rewire"):
            text = text.replace(f"[{table}", f"[graphs.follows.{table}")
    Path(name).write_text(text)
    return night(name)


def results():
    """The tables and dictionaries that only a Python caller sees."""
    graph = fairwire.read("weighted-store")
    options = {"group": "minority", "budget": 2, "workers": 0}
    audit = fairwire.audit(graph)
    plan = fairwire.rewire(graph, method="exact", **options)
    dry_run = fairwire.apply(graph, plan, dry_run=True)
    comparison = fairwire.compare(graph, methods="random", seeds=1, **options)
    tables = {
        "Graph.labels": graph.labels,
        "Graph.edge_frame": graph.edge_frame(),
        "Graph.node_frame": graph.node_frame(),
        "Audit.table": audit.table,
        "Audit.per_node": audit.per_node,
        "Plan.moves": plan.moves,
        "Plan.rounds": fairwire.rewire(graph, method="exact", sources="2%", **options).rounds,
        "AppliedPlan.moves": dry_run.moves,
        "AppliedPlan.misfits": dry_run.misfits,
        "Comparison.table": comparison.table,
        "Comparison.rounds": comparison.rounds,
    }
    for name, table in tables.items():
        yield from facts.of_table(table, name)
    for name in ("offsets", "targets", "weights"):
        yield f"Graph.{name} holds {getattr(graph, name).dtype}"
    yield f"Graph.ids holds {graph.ids.dtype}"
    yield from (f"AppliedPlan.forecast has {key}" for key in dry_run.forecast)
    report = fairwire.ingest(pl.DataFrame({"source": [1], "target": [2]}), out="out")
    yield from facts.of_json(report.to_dict(), "ingest")
    yield from facts.of_json(audit.to_dict(), "audit")
    yield from facts.of_json(plan.summary, "rewire")
    yield from facts.of_json(dry_run.to_dict(), "apply")
    yield from facts.of_json(comparison.summary, "compare")


def warnings():
    handler = BufferingHandler(capacity=100)
    with mock.patch.object(logging.getLogger("fairwire"), "handlers", [handler]):
        fairwire.read("edges.csv")  # of its unused column of weights
    yield from (f"logs at {record.levelname} to fairwire" for record in handler.buffer)


def rewired(options, graph="store"):
    return command(f"rewire {graph} {PLAN} {options}", "summary.json")


def kept():
    run(f"rewire store {PLAN} --method batch --out plan")
    return rewired("--method batch --keep plan")


def both_directions(apply=False):
    graph = "edges.csv --nodes nodes.csv --undirected"
    line = f"rewire {graph} --group new --budget 2 --method batch --both-directions --max-lift 9"
    if not apply:
        return command(f"{line} --out out --json", "summary.json")
    run(f"{line} --out plan")
    return command(f"apply {graph} plan --out out --json")


def second_night_of_version_2():
    shutil.copytree(SAMPLES / "job-v2", ".", dirs_exist_ok=True)
    run("nightly job.toml --date 2026-03-01")
    return night(day=2)


def reranked(options):
    return command(f"rerank store --group minority {options} --out out --json", "summary.json")


def reweighted(options):
    Path("out").mkdir()
    Path("locked.csv").write_text("source,target\ncy,ann\n")
    Path("ids.csv").write_text("id\nbob\n")
    return command(f"reweight {TABLES} --group old {options} --json")


def repairs():
    """What only a Python caller of `rerank` and `reweight` sees."""
    reranking = fairwire.rerank("store", group=["minority"], target=[0.3])
    reweighting = fairwire.reweight("weighted-store", group="minority")
    yield from facts.of_table(reranking.scores, "Reranking.scores")
    yield from facts.of_table(reweighting.graph.edge_frame(), "Reweighting.graph.edge_frame")
    yield from facts.of_json(reranking.summary, "rerank")
    yield from facts.of_json(reweighting.summary, "reweight")


def night_below_top_share():
    job = Path("job.toml")
    text = job.read_text().replace("version = 1", 'version = 2\nmax_memory = "4GB"')
    job.write_text(text + "[thresholds]\nmin_top_share = 0.9\n")
    return night()


def keys_of_jobs(keys=KEYS, table=""):
    for key, kind in keys.items():
        if isinstance(kind, dict):
            yield from keys_of_jobs(kind, f"{table}{key}.")
        else:
            yield from (f"{table}{key} takes {one.__name__}" for one in kind.types)
            yield from (f"{table}{key} takes a list of {one.__name__}" for one in kind.items)


PROBES = {
    **{f"fairwire.{name}": partial(exported, name) for name in fairwire.__all__},
    "ingest:keywords": partial(read_keywords, partial(fairwire.ingest, out="out")),
    "apply:keywords": partial(read_keywords, partial(fairwire.apply, plan="plan-v1")),
    "results": results,
    "warnings": warnings,
    "options": partial(options_of, None),
    **{f"{name}:options": partial(options_of, name) for name in cli.list_commands(None)},
    "exit:usage": partial(command, "audit store --no-such-option"),
    "exit:no-file": partial(command, "audit absent.csv"),
    "exit:no-group": partial(command, "audit store --group nobody"),
    "exit:failure": partial(ending, fairwire.FairwireError("failed")),
    "exit:convergence": partial(ending, fairwire.ConvergenceError("failed")),
    "exit:disk": partial(ending, OSError("failed")),
    "exit:memory": partial(ending, MemoryError()),
    "exit:interrupt": partial(ending, KeyboardInterrupt()),
    "generate": partial(command, "generate --size 20 --edges 60 --out out"),
    "ingest": partial(command, f"ingest {TABLES} --out out --json"),
    "ingest:unweighted": partial(command, "ingest edges.csv --nodes nodes.csv --out out --json"),
    "ingest:store": partial(command, "ingest store --out out --json"),
    "audit": partial(command, "audit store --out out --json", "audit.json"),
    "audit:overlapping": partial(command, f"audit {shlex.quote(str(SAMPLES))}/store-v2 --json"),
    "audit:unfair": partial(command, "audit store --group minority --fail-if-unfair --json"),
    "audit:fair": partial(command, "audit store --group majority --fail-if-unfair --json"),
    **{
        f"rewire:{method}:{name}": partial(rewired, f"--method {method} {problem}")
        for method in METHODS
        for name, problem in PROBLEMS.items()
    },
    "rewire:add": partial(rewired, "--method exact --operation add"),
    "rewire:delete": partial(rewired, "--method exact --operation delete"),
    "rewire:groups": partial(rewired, "--group majority --epsilon 0.2 --delta 0.1"),
    "rewire:weighted": partial(rewired, "--method exact --within-hops 2", "weighted-store"),
    "rewire:reached": partial(rewired, "--method exact --until parity --budget 500"),
    "rewire:needless": partial(rewired, "--method exact --until 0.01"),
    "rewire:spent": partial(rewired, "--method exact --source 7 --budget 500"),
    "rewire:constrained": constrained,
    "rewire:batch": partial(rewired, "--method batch"),
    "rewire:bounded": partial(rewired, "--method batch --max-lift 1.2 --max-loss 0.1"),
    "rewire:limited": partial(rewired, "--method batch --max-lift 1.01 --budget 500"),
    "rewire:kept": kept,
    "rewire:both-directions": both_directions,
    "apply:both-directions": partial(both_directions, apply=True),
    "apply:store": partial(applied, "", "--out out/store"),
    "apply:csv": partial(applied, "", "--out out/edges.csv"),
    "apply:parquet": partial(applied, "", "--out out/edges.parquet"),
    **{f"apply:{name}": partial(applied, one, "--dry-run") for name, one in PROBLEMS.items()},
    "apply:reviewed": partial(applied, "", "--dry-run", "plan/plan.csv"),
    "apply:reverse": partial(misfits, "--reverse --dry-run"),
    "apply:misfits": partial(misfits, "--skip-misfits --out out"),
    "apply:refused": partial(misfits, "--out out"),
    "compare": partial(command, f"{COMPARE} --json", "comparison.json"),
    "compare:source": partial(command, f"{COMPARE} --json --method fast-paper --source 5"),
    "compare:sources": partial(command, f"{COMPARE} --json --method random --sources 2%"),
    "compare:batch": partial(command, f"{COMPARE} --json --method batch --max-lift 1.5"),
    **{f"rerank:{method}": partial(reranked, f"--method {method}") for method in RERANKERS},
    "rerank:target": partial(reranked, "--target 0.4 --damping 0.8 --max-memory 4GB --workers 0"),
    "reweight:store": partial(reweighted, "--until 0.93 --max-change 0.9 --out out/store"),
    "reweight:csv": partial(reweighted, "--until 0.99 --out out/edges.csv"),
    "reweight:locked": partial(
        reweighted,
        "--until 0.99 --locked-sources ids.csv --locked-edges locked.csv --out out/edges.parquet",
    ),
    "repairs": repairs,
    "nightly:top-share": night_below_top_share,
    "nightly:version-2": second_night_of_version_2,
    "job:keys": keys_of_jobs,
    "nightly:ok": partial(edited_night, "fail_if_unfair = true", ""),
    "nightly:failed": partial(edited_night, "[rewire]", '[rewire]\nattribute = "absent"'),
    "nightly:rise": partial(drifting_night, "bob,cy", "bob,007"),
    "nightly:fall": partial(drifting_night, "007,ann", "007,bob"),
    "nightly:faulty-job": partial(edited_night, "budget", "budgit"),
    **{
        f"job:{name}:{table}": partial(job_keys, f"{name}.toml", table == "graphs")
        for name in ("files", "arrays")
        for table in ("graph", "graphs")
    },
}
