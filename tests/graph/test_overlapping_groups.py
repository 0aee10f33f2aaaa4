"""Nodes in several groups, from reading to a nightly run, against NetworkX."""

import json
import random

import networkx as nx
import numpy as np
import polars as pl
import pytest

import fairwire
from fairwire import InputError
from fairwire._options.methods import method_names
from tests.release.probes import SAMPLES, run

NODES = 40
NETWORK = nx.gnm_random_graph(NODES, 160, seed=1, directed=True)
EDGES = pl.DataFrame(list(NETWORK.edges), ["source", "target"], orient="row")
# The sizes of "a" and "b" add up to all nodes, though the two do not cover them.
GROUPS = {"a": set(range(22)), "b": set(range(12, 30)), "c": set(range(0, 36, 5))}
PAIRS = [(node, label) for label, members in GROUPS.items() for node in sorted(members)]
LISTS = {node: [label for label in GROUPS if node in GROUPS[label]] for node in NETWORK}
OVERLAPPING = sum(len(labels) > 1 for labels in LISTS.values())
SENTENCE = "may add up to more than 100%"


def table(pairs=PAIRS):
    return pl.DataFrame(pairs, ["id", "group"], orient="row")


def read(nodes=None, **options):
    nodes = table() if nodes is None else nodes
    return fairwire.read(EDGES, nodes=nodes, overlapping_groups=True, **options)


def pagerank(graph, **options):
    return nx.pagerank(graph.to_networkx(node_type=int), tol=1e-14, max_iter=1000, **options)


def shares(graph, groups=GROUPS, **options):
    ranks = pagerank(graph, **options)
    return {label: sum(ranks[node] for node in members) for label, members in groups.items()}


def audited(graph):
    return {label: one.pagerank_share for label, one in fairwire.audit(graph).groups.items()}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    EDGES.write_csv("e.csv")
    table().write_csv("n.csv")
    return tmp_path


def test_the_refusal_names_the_option_and_the_reports_warn_of_the_sum(files, capsys):
    graph = "e.csv --nodes n.csv"
    assert run(f"audit {graph}")[0] == 2
    assert "--overlapping-groups" in capsys.readouterr().err
    for line in (
        f"ingest {graph} --overlapping-groups --out store",
        f"audit {graph} --overlapping-groups --out audit",
        "audit store --overlapping-groups",
        "rewire store --group a --budget 2 --method exact --workers 0 --out plan",
        "apply store plan --dry-run",
    ):
        code, printed = run(line)
        assert code == 0
        assert SENTENCE in " ".join(printed.split())
    for folder in ("audit", "plan"):
        assert SENTENCE in (files / folder / "report.html").read_text("utf-8")
    assert run(f"apply {graph} plan --overlapping-groups --out new.csv")[0] == 0
    after = fairwire.read("new.csv", nodes="n.csv", overlapping_groups=True)
    assert audited(after)["a"] == pytest.approx(fairwire.Plan.load("plan").summary["share_after"])


@pytest.mark.parametrize("named", [None, ["a", "b"]])
def test_the_audit_is_what_networkx_finds(named):
    graph = read()
    result = fairwire.audit(graph, group=named)
    found = {label: one.pagerank_share for label, one in result.groups.items()}
    assert found == pytest.approx(shares(graph))
    assert [one.size for one in result.groups.values()] == list(map(len, GROUPS.values()))
    unlabelled = {node for node in NETWORK if not LISTS[node]}
    assert (result.unlabelled_nodes, result.overlapping_nodes) == (len(unlabelled), OVERLAPPING)
    assert result.unlabelled_pagerank_share == pytest.approx(shares(graph, {"": unlabelled})[""])
    assert result.per_node["group"].to_list() == [LISTS[node] or None for node in range(NODES)]
    for node in (0, 15, 39):
        seen = shares(graph, personalization={node: 1}, dangling=dict.fromkeys(NETWORK, 1))
        for label in "ab":
            organic = (seen[label] - 0.15 * (node in GROUPS[label])) / 0.85
            assert result.per_node[f"organic_share:{label}"][node] == pytest.approx(organic)


def test_neither_order_nor_repeats_nor_the_form_of_the_table_matter(tmp_path):
    lists = pl.DataFrame({"id": list(LISTS), "group": [one[::-1] for one in LISTS.values()]})
    lists.write_parquet(tmp_path / "n.parquet")
    forms = [table(random.Random(1).sample(PAIRS * 2, 2 * len(PAIRS))), lists, LISTS]
    forms += [tmp_path / "n.parquet", read().node_frame()]
    for write in (json.dumps, np.array, set, tuple):
        forms.append({node: str(write(labels)) for node, labels in LISTS.items()})
    assert {read(form).fingerprint for form in forms} == {read().fingerprint}
    assert read(table(PAIRS[1:])).fingerprint != read().fingerprint
    again = fairwire.read(read().to_networkx(), group_col="group", overlapping_groups=True)
    assert again.fingerprint == read().fingerprint
    with pytest.raises(InputError, match="overlapping_groups=True"):
        fairwire.read(EDGES, nodes=lists)


def test_cells_that_only_look_like_lists(caplog):
    assert list(audited(read({0: "[18, 25]", 1: "(25, 40]"}))) == ["(25, 40]", "[18, 25]"]
    escaped = {0: json.dumps(["é", 'a "b", c']), 1: str(["it's"]), 2: "plain"}
    assert set(audited(read(escaped))) == {"é", 'a "b", c', "it's", "plain"}
    assert list(audited(read({0: "a;b", 1: "c"}))) == ["a;b", "c"]
    assert '"a;b" was read as one label' in caplog.text


def test_a_graph_without_overlap_is_as_it_is_without_the_option(tmp_path):
    single = table().filter(group="a")
    plain = fairwire.read(EDGES, nodes=single)
    blanked = fairwire.read(read(), missing=["b", "c"])
    for graph in (read(single), read(missing=["b", "c"]), blanked):
        assert graph.labels.equals(plain.labels)
        assert graph.fingerprint == plain.fingerprint
        fairwire.ingest(graph, out=tmp_path)
        assert json.loads((tmp_path / "manifest.json").read_text())["version"] == 1
    isolated = pl.concat([single, table([(99, "a"), (99, "b")])])
    assert read(isolated, drop_isolated=True).fingerprint == plain.fingerprint


def test_missing_labels_and_dropped_nodes():
    graph = fairwire.read(read(), missing="c", drop_unlabelled=True)
    assert graph.nodes == len(GROUPS["a"] | GROUPS["b"])
    assert audited(graph) == pytest.approx(shares(graph, {one: GROUPS[one] for one in "ab"}))


def test_several_columns_give_every_combination():
    sides = {"x": set(range(0, 30, 2)), "y": set(range(0, 30, 3))}
    column = [[side for side in sides if node in sides[side]] for node in LISTS]
    nodes = pl.DataFrame({"id": list(LISTS), "group": list(LISTS.values()), "side": column})
    graph = read(nodes, group_col=["group", "side"])
    both = {f"{one} & {side}": GROUPS[one] & sides[side] for one in GROUPS for side in sides}
    assert audited(graph) == pytest.approx(shares(graph, both))


def test_a_group_of_everyone_has_no_view_and_cannot_be_raised():
    graph = read(table([*PAIRS, *((node, "world") for node in NETWORK)]))
    views = {label for label, one in fairwire.audit(graph).groups.items() if one.personalised}
    assert views == set(GROUPS)
    with pytest.raises(InputError, match="every node has it"):
        fairwire.rewire(graph, group="world", budget=1)


@pytest.mark.parametrize("method", method_names())
def test_a_plan_and_its_dry_run_say_what_networkx_finds(method):
    graph = read()
    plan = fairwire.rewire(graph, group="b", budget=3, method=method, workers=0, top_k=10)
    dry_run = fairwire.apply(graph, plan, dry_run=True)
    expected = shares(dry_run.graph)
    ranks = pagerank(dry_run.graph)
    top = set(sorted(ranks, key=ranks.get)[-10:])
    assert plan.steps == 3
    for figures in (plan.summary, dry_run.forecast):
        assert figures["share_after"] == pytest.approx(expected["b"])
        effects = figures["side_effects"]
        for label, group in effects["groups"].items():
            assert group["share_after"] == pytest.approx(expected[label])
            assert group["in_top_k_after"] == len(top & GROUPS[label])
            assert group["top_share_after"] == (max(ranks, key=ranks.get) in GROUPS[label])
        for node in effects["winners"] + effects["losers"]:
            assert node["group"] == (LISTS[int(node["id"])] or None)


def test_targets_may_add_up_to_more_than_one():
    plan = fairwire.rewire(read(), group=["a", "b"], until=0.6, method="batch", workers=0)
    after = shares(fairwire.apply(read(), plan).graph)
    assert plan.summary["stop_reason"] == "target_reached"
    assert min(after["a"], after["b"]) >= 0.6 - 1e-9


def test_a_greedy_plan_whose_groups_compete_points_to_batch():
    plan = fairwire.rewire(read(), group=["a", "b"], until=0.6, method="exact", workers=0)
    after = shares(fairwire.apply(read(), plan).graph)
    for label, group in plan.summary["groups"].items():
        assert group["share_after"] == pytest.approx(after[label])
    assert plan.summary["stop_reason"] == "groups_compete"
    assert 'method="batch"' in plan.summary["stop_message"]


def test_groups_that_share_no_node_cannot_both_have_most():
    graph = read(table([*PAIRS, (39, "d")]))
    with pytest.raises(InputError, match="2 groups cannot each have"):
        fairwire.rewire(graph, group=["a", "d"], until=0.6)


def test_a_comparison_starts_from_the_whole_group():
    found = fairwire.compare(read(), group="b", budget=1, methods="random", seeds=1, workers=0)
    assert found.summary["share_before"] == pytest.approx(shares(read())["b"])


def test_a_night_explains_a_node_that_joins_a_second_group(files):
    job = 'version = 2\nout = "out"\n[graph]\npath = "e.csv"\nnodes = "n.csv"\n'
    (files / "job.toml").write_text(job + "overlapping_groups = true\n")
    assert fairwire.nightly("job.toml", date="2026-01-01")["status"] == "ok"
    table([*PAIRS, (1, "b")]).write_csv("n.csv")
    night = fairwire.nightly("job.toml", date="2026-01-02")["graphs"]["main"]
    drift = night["attributes"]["group"]["drift"]["b"]
    assert drift["share_before"] == pytest.approx(shares(read())["b"])
    assert drift["parts"]["relabelled"] == pytest.approx(pagerank(read())[1])
    (files / "job.toml").write_text(job + '[rewire]\ngroup = ["a", "b"]\nuntil = 0.6\n')
    with pytest.raises(InputError, match="2 groups cannot each have"):
        fairwire.nightly("job.toml", date="2026-01-03")


def test_a_store_of_several_shards_keeps_the_overlap(tmp_path, monkeypatch):
    monkeypatch.setattr("fairwire._formats.store.writer.SHARD_SIZE", 9)
    report = fairwire.ingest(read(), out=tmp_path)
    assert report.overlapping_nodes == OVERLAPPING
    assert json.loads((tmp_path / "manifest.json").read_text())["version"] == 2
    stored = fairwire.read(tmp_path)
    assert stored.labels.equals(read().labels)
    assert audited(stored) == audited(read())
    assert fairwire.read(stored, missing="none").fingerprint == read().fingerprint


def test_the_sample_of_version_2_still_opens():
    graph = fairwire.read(SAMPLES / "store-v2")
    assert graph.labels["group"].to_list() == [["m"], ["m"], ["f", "m"], ["f"], ["m"], ["f"]]
    assert audited(graph) == pytest.approx({"f": 0.291075, "m": 0.878101}, abs=1e-6)
    hashed_anew = fairwire.read(graph, missing="none")
    assert hashed_anew.fingerprint == graph.fingerprint
