"""Quiet ways to a wrong audit, and faults that users of other libraries have reported."""

import json
from pathlib import Path

import polars as pl
import pytest

import fairwire
from fairwire._verbs.ingest import read, read_with_report
from tests.cli.conftest import cli  # noqa: F401
from tests.ingest.reference import edges_of, labels_of

RING = "from,to\n" + "".join(f"{node},{node % 20 + 1}\n" for node in range(1, 21))


def pagerank(path, nodes, **options):
    graph = read(path, nodes={node: node == nodes[0] for node in nodes}, **options)
    return fairwire.audit(graph).per_node["pagerank"].to_list()


def notes(path, **options):
    return " ".join(read_with_report(path, **options)[1].notes)


def test_a_self_loop_counts_once(write):
    found = pagerank(write("1 2\n2 3\n3 1\n2 2\n"), [1, 2, 3])
    assert found == pytest.approx([0.265920, 0.480056, 0.254024], abs=1e-6)


def test_a_nearly_empty_graph_is_not_uniform(write):
    found = pagerank(write("0 1\n1 2\n"), range(2000))
    assert found[:3] == pytest.approx([0.00050, 0.00092, 0.00128], abs=5e-6)


@pytest.mark.parametrize("rows", ["1,2,2\n1,2,11\n", "1,2,11\n1,2,2\n"])
def test_repeated_weights_add_up(write, rows):
    assert edges_of(read(write(rows), weight_col=3)) == {("1", "2"): 13}


def test_a_node_whose_weights_are_all_zero_is_a_sink(write):
    zeros = pagerank(write("1,2,1\n2,3,0\n2,1,0\n3,1,1\n"), [1, 2, 3], weight_col=3)
    assert zeros == pytest.approx(pagerank(write("1,2\n3,1\n"), [1, 2, 3]))


@pytest.mark.parametrize("weight", ["-1", "inf", ""])
def test_a_bad_weight_is_refused_with_its_line(write, weight):
    with pytest.raises(fairwire.InputError, match="line 3: "):
        read(write(f"from,to,w\n1,2,1\n2,1,{weight}\n"), weight_col="w")


def test_words_for_nothing_are_ids_and_labels_and_gaps_make_no_nodes(write):
    words = ["NA", "NAN", "INF", "null"]
    nodes = write("id,group\n" + "".join(f"{word},{word}\n" for word in words), "nodes")
    assert labels_of(read(write("from,to\nNA,NAN\nINF,null\n"), nodes=nodes)) == {
        one: one for one in words
    }
    assert read(write("5,900\n900,70000\n")).nodes == 3


def test_edges_merge_rightly_where_a_pair_overflows_32_bits():
    count = 65_536 + 10  # in 32 bits, (65,536, 0) would be (0, 0)
    ends = [(node, node) for node in range(count)] + [(65_536, 0), (count - 1, count - 2)] * 2
    graph = read(pl.DataFrame(ends, ["from", "to"], orient="row").with_columns(w=1), weight_col="w")
    heavy = graph.edge_frame().filter(pl.col("weight") > 1).rows()
    assert (graph.edges, heavy) == (count + 2, [("65536", "0", 2), ("65545", "65544", 2)])


def test_ids_that_numbers_would_merge_stay_apart_in_every_output(cli, write):  # noqa: F811
    ids = ["7", "007", "9007199254740992", "9007199254740993"]
    edges = write(
        "from,to\n" + "".join(f"{a},{b}\n" for a, b in zip(ids, [*ids[1:], "7"], strict=True))
    )
    graph = (
        edges,
        "--nodes",
        write("id,group\n" + "".join(f"{one},{one}\n" for one in ids), "nodes"),
    )
    assert set(json.loads(cli("audit", *graph, "--json", "--out", "a").out)["groups"]) == set(ids)
    assert pl.read_parquet("a/nodes.parquet")["id"].to_list() == ids
    options = "--group", "007", "--budget", 5, "--method", "exact", "--out", "p", "--json"
    effects = json.loads(cli("rewire", *graph, *options).out)["side_effects"]
    assert {one["id"] for one in effects["winners"] + effects["losers"]} == set(ids)
    moves = pl.read_parquet("p/plan.parquet")[:, 1:4]
    assert set(moves.unpivot()["value"]) == set(ids)
    assert pl.read_csv("p/plan.csv", infer_schema=False)[:, 1:4].equals(moves)
    assert all(f"<bdi>{one}</bdi>" in Path("p/report.html").read_text() for one in ids)


@pytest.mark.parametrize("options", [{}, {"node_col": "id"}])
def test_an_id_column_that_hardly_matches_gets_the_better_one_suggested(write, options):
    nodes = "id,account,group\n" + "".join(f"{node + 18},{node},a\n" for node in range(1, 21))
    with pytest.raises(fairwire.InputError, match=r'Only 2 of the 20 .* node_col="account"'):
        read(write(RING), nodes=write(nodes, "nodes"), **options)


def test_a_poor_match_without_a_better_column_is_refused_until_the_column_is_named(write):
    nodes = write("id,group\n" + "".join(f"{node + 19},a\n" for node in range(1, 21)), "nodes")
    with pytest.raises(fairwire.InputError, match="Only 1 of the 20"):
        read(write(RING), nodes=nodes)
    assert "Only 1 of the 20" in notes(write(RING), nodes=nodes, node_col="id")


@pytest.mark.parametrize(
    ("edges", "nodes"),
    [
        ("1,2\n2.0,1\n", "1,a\n2,b\n"),
        ("1,2\n2,1\n", "1,a\n2.0,b\n"),
        ("1,2.0\n2.0,1\n", "1,a\n2,b\n"),
    ],
)
def test_one_point_zero_against_one_is_asked_about(write, edges, nodes):
    edges, nodes = write(edges), write(nodes, "nodes")
    with pytest.raises(fairwire.InputError, match=r'"2\.0" and "2" .* decimal_ids="merge"'):
        read(edges, nodes=nodes)
    assert labels_of(read(edges, nodes=nodes, decimal_ids="merge")) == {"1": "a", "2": "b"}
    assert read(edges, nodes=nodes, decimal_ids="keep").nodes == 3


def test_a_directed_file_without_any_reverse_edge_gets_a_warning(write, caplog):
    read(write(RING))
    assert "give undirected=True" in caplog.text
    assert notes(write(RING), undirected=False) == notes(write(RING), undirected=True) == ""
    assert notes(write(RING + "8,7\n")) == ""


@pytest.mark.parametrize("time", ["1700000000", "1700000000123", "2024-01-31T10:00:00"])
def test_timestamps_are_not_offered_or_quietly_taken_as_weights(write, time):
    path = write(f"1\t2\t{time}\n2\t1\t{time}\n")
    assert "looks like timestamps" in notes(path)
    if time.isdecimal():
        assert "look like timestamps" in notes(path, weight_col=3)
    assert 'as in weight_col="3"' in notes(write("1 2 5\n2 1 7\n"))


@pytest.mark.parametrize("stored", [False, True])
def test_missing_labels_and_dropping_nodes(write, tmp_path, stored):
    source, options = (
        write("1,2\n2,1\n2,3\n3,4\n"),
        {"nodes": {1: "a", 2: "b", 3: "?", 4: "a", 5: "b"}},
    )
    if stored:
        fairwire.ingest(source, **options, out=tmp_path / "store")
        source, options = tmp_path / "store", {}

    def kept(**choices):
        return "".join(read(source, **options, **choices).ids)

    assert labels_of(read(source, **options, missing=["?", "n/a"]))["3"] is None
    assert (kept(drop_isolated=True), kept(missing="?", drop_unlabelled=True)) == ("1234", "1245")
    both = read(source, **options, missing="?", drop_unlabelled=True, drop_isolated=True)
    assert (
        both.fingerprint == read(write("1,2\n2,1\n", "clean"), nodes={1: "a", 2: "b"}).fingerprint
    )


def test_an_id_that_lacks_a_label_only_by_its_case_is_pointed_out(write):
    assert '"Ann" has no label' in notes(
        write("from,to\nAnn,bo\nbo,ann\n"), nodes={"ann": 1, "bo": 2}
    )
