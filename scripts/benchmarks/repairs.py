"""`rerank` and `reweight` on large graphs, and the three repairs side by side on a real one."""

from __future__ import annotations

import json
import shutil
from time import perf_counter

from benchmarks.bench import Bench, Run, fairwire, in_child, print_row
from benchmarks.commands import igraph_seconds, report

_METHODS = "projection", "fairrari", "local-neighbourhood", "local-uniform", "local-proportional"


def large_graphs(bench: Bench) -> None:
    """Each method at parity, and `reweight` to a near target and to one that is out of reach."""
    print_row("graph", "job", "seconds", "in T", "remark", header=True)
    out = bench.work / "repaired"
    for kind in "undirected", "half sinks", "weighted":
        shutil.rmtree(out, ignore_errors=True)
        unit = igraph_seconds(bench)
        options = bench.store(kind), "--group", "minority", "--json", "--out", out
        audit = fairwire("audit", *options[:4])
        added = in_child("repairs", "ranking_seconds", options[0])
        report(
            kind, "audit", audit, unit, f"the ranking adds {added / (audit.seconds - added):.0%}"
        )
        for method in _METHODS:
            run = fairwire("rerank", *options, "--method", method)
            report(kind, method, run, unit, f"{json.loads(run.output)['zero_scores']:,} zeros")
        near = json.loads(audit.output)["groups"]["minority"]["pagerank_share"] + 0.01
        for name, until in ("one point", near), ("the most", 0.9):
            shutil.rmtree(out)
            run = fairwire("reweight", *options, "--until", until)
            report(kind, f"reweight, {name}", run, unit, f"gain {run.gain:.7f}")


def side_by_side(bench: Bench) -> None:
    """What each repair does to GitHub on the way to parity."""
    if bench.data is None:
        print("Skipped: this needs --data.")
        return
    store, group = in_child("inputs", "ingest_real_graphs", bench.data, bench.work)["github"]
    out = bench.work / "repaired"

    def repair(verb: str, *options: object) -> Run:
        shutil.rmtree(out, ignore_errors=True)
        return fairwire(verb, store, "--group", group, "--json", "--out", out, *options)

    print_row("repair", "changes", "share", "top 1%", "loss", "seconds", header=True)
    for method in _METHODS:
        run = repair("rerank", "--method", method)
        summary = json.loads(run.output)
        found = summary["groups"][group]
        shares = f"{found['share_after']:.2%}", f"{found['top_share_after']['1%']:.0%}"
        changes = f"{summary['zero_scores']:,} zeros"
        print_row(method, changes, *shares, f"{summary['loss']:.1e}", f"{run.seconds:.1f}")
    for verb, *options in ("reweight",), ("rewire", "--method", "batch"):
        run = repair(verb, "--until", "parity", *options)
        summary, repaired = json.loads(run.output), out
        if verb == "rewire":
            changes = f"{summary['steps']:,} links"
            fairwire("apply", store, out, "--out", repaired := bench.work / "applied")
        else:
            changes = f"{summary['changed_edges']:,} weights, by {summary['mean_change']:.0%}"
        found = summary["side_effects"]["groups"][group]
        shares = f"{found['share_after']:.2%}", f"{found['top_share_after']:.0%}"
        loss = in_child("repairs", "pagerank_loss", store, repaired)
        print_row(" ".join([verb, *options]), changes, *shares, f"{loss:.1e}", f"{run.seconds:.1f}")


def ranking_seconds(store: str) -> float:
    """The time that an audit spends on the measures of the ranking."""
    from fairwire import read
    from fairwire._graph import grouping
    from fairwire._verbs.audit.measure import _standings, solving

    graph = read(store)
    groups = grouping(graph)
    with solving(graph, 0.15) as solved:
        started = perf_counter()
        _standings(solved, groups, (), list(range(len(groups.labels))))
        return perf_counter() - started


def pagerank_loss(given: str, repaired: str) -> float:
    """The squared distance between the PageRanks of two stores."""
    from fairwire import audit

    before, after = (audit(store).per_node["pagerank"] for store in (given, repaired))
    return float(((after - before) ** 2).sum())
