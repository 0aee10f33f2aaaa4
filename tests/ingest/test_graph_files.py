"""GEXF, node-link JSON, missing values in graph files, and the less common parts of Pajek."""

import gzip
import json
import math
import random
from contextlib import suppress
from pathlib import Path

import igraph
import networkx as nx
import pytest

import fairwire
from fairwire._verbs.ingest import read, read_with_report
from tests.ingest.reference import edges_of, labels_of
from tests.ingest.test_hostile import damaged

CASES = Path(__file__).parents[1] / "cases"
GEXF = """<?xml version="1.0" encoding="UTF-8"?>
<!-- by Gephi -->
<gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz" version="1.3">
<graph defaultedgetype="directed">
<attributes class="node"><attribute id="0" title="side"><default>y</default></attribute>
</attributes>
<attributes class="edge"><attribute id="0" title="calls"><default>7</default></attribute>
</attributes>
<nodes>
<node id="1" label="Ann"><attvalues><attvalue for="0" value="x"/></attvalues>
<viz:size value="4"/><nodes><node id="2" label="Ann"/></nodes></node>
<node id="3" label="Bo"/><node id="4"/>
</nodes><edges>
<edge id="0" source="1" target="2" type="undirected" weight="2.5"/>
<edge id="1" source="2" target="3"><attvalues><attvalue for="0" value="3"/></attvalues></edge>
<edge id="2" source="3" target="1" type="mutual"/>
</edges></graph></gexf>"""
NODE_LINK = (
    '{"directed": true, "nodes": [{"id": 1, "side": "x"}, {"id": "b", "side": [1, null]}],\n'
    '"links": [{"source": 1, "target": "b", "weight": 2.5}]}'
)
VERTICES = "*Vertices 3\n1 a\n2 b\n3 c\n"


def gexf_writer(version):
    return lambda graph, path: nx.write_gexf(graph, path, version=version)


def json_writer(key, **options):
    return lambda graph, path: path.write_text(
        json.dumps(nx.node_link_data(graph, edges=key), **options)
    )


WRITERS = {
    **{f"GEXF {version}": gexf_writer(version) for version in ("1.1draft", "1.2draft", "1.3")},
    "links": json_writer("links"),
    "edges": json_writer("edges", indent=2, sort_keys=True),
}


def notes_on(path, **options):
    return " ".join(read_with_report(path, **options)[1].notes)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize("writer", WRITERS)
def test_what_networkx_writes_is_the_graph_that_it_had(tmp_path, writer, kind):
    rng = random.Random(writer)
    nodes = [0, 1, 2, "é & <b>", 'a "b"', (0, 1), "graph ["]
    original = kind()
    original.add_nodes_from((node, {"side": rng.choice("xy")}) for node in [*nodes, "alone"])
    original.add_weighted_edges_from((*rng.choices(nodes, k=2), n / 4) for n in range(1, 30))
    WRITERS[writer](original, tmp_path / "graph")
    graph, report = read_with_report(tmp_path / "graph", weight_col="weight")
    matrix = nx.to_scipy_sparse_array(original).todok()
    ids = list(map(str, original))
    assert edges_of(graph) == {(ids[i], ids[j]): weight for (i, j), weight in matrix.items()}
    assert labels_of(graph) == {str(node): side for node, side in original.nodes(data="side")}
    assert not report.notes


@pytest.mark.parametrize("writer", [*WRITERS.values(), nx.write_gml, nx.write_graphml])
@pytest.mark.parametrize("sides", [("x", "x", math.nan), (math.nan, "x", "x")])
def test_a_float_nan_is_missing(tmp_path, writer, sides):
    original = nx.cycle_graph("abc")
    nx.set_node_attributes(original, dict(zip("abc", sides, strict=True)), "side")
    nx.set_edge_attributes(original, math.nan, "weight")
    original.edges["a", "b"]["weight"] = 1.0
    writer(original, tmp_path / "graph")
    labels = read(tmp_path / "graph").node_frame()["side"].to_list()
    assert labels == ["x" if side == "x" else None for side in sides]
    with pytest.raises(fairwire.InputError, match="weight is missing"):
        read(tmp_path / "graph", weight_col="weight")


@pytest.mark.parametrize("writer", [nx.write_gml, nx.write_graphml, WRITERS["links"]])
def test_the_text_nan_is_a_label(tmp_path, writer):
    original = nx.path_graph("ab")
    nx.set_node_attributes(original, "nan", "side")
    writer(original, tmp_path / "graph")
    assert labels_of(read(tmp_path / "graph")) == {"a": "nan", "b": "nan"}


def test_gexf_has_defaults_and_edges_of_both_kinds(write):
    graph = read(write(gzip.compress(GEXF.encode())), weight_col="weight")
    assert labels_of(graph) == {"1": "x", "2": "y", "3": "y", "4": "y"}
    weights = {"".join(edge): weight for edge, weight in edges_of(graph).items()}
    assert weights == {"12": 2.5, "21": 2.5, "23": 1, "31": 1, "13": 1}
    calls = edges_of(read(write(GEXF), weight_col="calls"))
    assert (calls["1", "2"], calls["2", "3"]) == (7, 3)
    assert ("3", "2") in edges_of(read(write(GEXF.replace(' defaultedgetype="directed"', ""))))


def test_gexf_warns_of_times_and_of_types_that_are_no_direction(write):
    path = write(GEXF.replace('type="mutual"', 'type="friend" start="2001"'))
    assert ("1", "3") not in edges_of(read(path))
    assert '"friend"' in notes_on(path)
    assert "changes with time" in notes_on(path)


@pytest.mark.parametrize(
    ("nodes", "ends", "edge"),
    [
        ([{"name": "a"}, {"name": "b"}], (1, 0), ("b", "a")),
        ([{"name": "a"}, {"name": "b"}], ("b", "a"), ("b", "a")),
        ([{"id": "a"}, {"id": "b"}], (1, 0), ("b", "a")),
        ([{"id": 1}, {"id": 0}], (1, 0), ("1", "0")),
        ([{}, {}], (1, 0), ("1", "0")),
    ],
)
def test_json_ends_are_ids_or_else_positions(write, nodes, ends, edge):
    content = json.dumps({"nodes": nodes, "links": [{"source": ends[0], "target": ends[1]}]})
    assert list(edges_of(read(write(content)))) == [edge]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GEXF[:-9], "line 17: the XML is broken"),
        (GEXF.replace("<!-- by Gephi -->", "<!DOCTYPE gexf [<!ENTITY a 'b'>]>"), "no XML entities"),
        (GEXF.replace('<node id="4"/>', "<node/>"), "line 12: this node has no id"),
        (GEXF.replace('"directed"', '"sideways"'), '"sideways" is not a direction'),
        ("<gexf>" + "<a>" * 200, "nesting is deeper"),
        (NODE_LINK[:-3], "line 2: the JSON is broken"),
        (NODE_LINK.replace('"target": "b"', '"target": "c"'), "not declared"),
        (NODE_LINK.replace('"target"', '"to"'), 'edge 1 needs a "source" and a "target"'),
        (NODE_LINK.replace('"id": "b"', '"id": "1"'), "written like an earlier one"),
        (NODE_LINK.replace('"id": "b"', '"id": NaN'), 'node 2 has no "id"'),
        (NODE_LINK.replace("true", '"no"'), "must be true or false"),
        (NODE_LINK.replace('"x"', r'"\ud800"'), "not Unicode"),
        (NODE_LINK.replace("links", "adjacency"), "not like a node-link graph"),
        pytest.param('{"nodes": ' + "[" * 100_000, "nested too deeply", id="deep"),
        ('{"source": 1, "target": 2}\n{"source": 2, "target": 1}\n', "looks like JSON other than"),
        (VERTICES + "*Matrix\n0 1\n1 0\n", "has 4 values, not 3 rows of 3"),
    ],
)
def test_a_faulty_file_is_refused(write, content, message):
    with pytest.raises(fairwire.InputError, match=message):
        read(write(content))


@pytest.mark.parametrize("seed", [GEXF.encode(), NODE_LINK.encode()], ids=["GEXF", "JSON"])
def test_damage_gives_a_graph_or_a_clear_error(write, seed):
    rng = random.Random(0)
    graphs = 0
    for _ in range(150):
        with suppress(fairwire.InputError):
            graphs += read(write(damaged(seed, rng))).edges > 0
    assert 0 < graphs < 150


@pytest.mark.parametrize("ending", ["gexf", "json", "json.gz"])
def test_apply_does_not_write_these_formats(write, tmp_path, ending):
    path = write(GEXF)
    plan = fairwire.rewire(read(path), group="x", budget=1, method="exact")
    with pytest.raises(fairwire.InputError, match="does not write"):
        fairwire.apply(path, plan, out=tmp_path / f"fairer.{ending}")


def test_a_two_mode_matrix_is_read_as_igraph_reads_it():
    path = CASES / "pajek-two-mode-matrix" / "g.net"
    expected = read(igraph.Graph.Read_Pajek(str(path)), group_col="type")
    assert edges_of(read(path)) == edges_of(expected)
    assert expected.edges == 8


def test_a_square_matrix_stays_square_in_a_two_mode_network(write):
    assert list(edges_of(read(write("*Vertices 2 1\n*Matrix\n0 0\n1 0\n")))) == [("2", "1")]


@pytest.mark.parametrize(
    ("link", "weight", "note"),
    [
        ("1 2 5 [1-3]", 5, "changes with time"),
        ("1 2 5 [1-3, 7-*] c Blue", 5, "changes with time"),
        ("1 2 [4]", 1, "changes with time"),
        ('2: 1 2 5 l "x y"', 5, "2 relations"),
        ('*Arcs :2 "likes"\n1 2 5', 5, "2 relations"),
    ],
)
def test_a_pajek_link_keeps_its_weight(write, link, weight, note):
    path = write(f"{VERTICES}*Arcs\n2 3 2\n{link}\n")
    assert edges_of(read(path, weight_col="weight")) == {("a", "b"): weight, ("b", "c"): 2}
    assert note in notes_on(path)


def test_a_project_gives_its_first_network():
    case = CASES / "pajek-project"
    graph = read(case / "two.paj", nodes=case / "n.csv")
    assert graph.edges == 9
    assert graph.fingerprint == read(case / "prefix.net", nodes=case / "n.csv").fingerprint
    assert "holds 2 networks" in notes_on(case / "two.paj")
    assert not notes_on(case / "prefix.net")


@pytest.mark.parametrize("order", ["A a B b", "A B b a cluster", "A a C c"])
def test_a_project_gives_only_that_networks_partitions(write, order):
    parts = {
        "A": f"*Network A\n{VERTICES}*Arcs\n1 2\n",
        "a": "*Partition side\n*Vertices 3\n7\n7\n8\n",
        "B": "*Network B\n*Vertices 4\n*Matrix\n" + "1 1 1 1\n" * 4,
        "b": "*Partition side\n*Vertices 4\n1\n1\n1\n2\n",
        "C": f"*Network C\n{VERTICES}*Arcs\n2 3\n",
        "c": "*Partition other\n*Vertices 3\n1\n2\n2\n",
        "cluster": "*Cluster some\n1\n3\n",
    }
    graph = read(write("".join(map(parts.get, order.split()))))
    assert (list(edges_of(graph)), labels_of(graph)) == (
        [("a", "b")],
        {"a": "7", "b": "7", "c": "8"},
    )


def test_a_drawing_size_is_the_group_only_on_request():
    path = CASES / "pajek-drawing-attribute" / "g.net"
    assert not read(path).labels.width
    assert 'no labels: "x_fact"' in notes_on(path)
    assert labels_of(read(path, group_col="x_fact"))["ash"] == "2"


@pytest.mark.parametrize(("more", "label"), [("", "Red"), ("side x [1-2]", "x")])
def test_a_colour_is_the_group_if_nothing_else_is(write, more, label):
    vertices = "".join(f"{n} v{n} 0.5 0.5 box x_fact 2 ic Red {more}\n" for n in (1, 2))
    path = write(f"*Vertices 2\n{vertices}*Edges\n1 2\n")
    assert labels_of(read(path)) == {"v1": label, "v2": label}
    assert ('colour "ic"' in notes_on(path)) == (label == "Red")


@pytest.mark.parametrize("newline", ["\r", "\r\n"])
def test_a_project_is_recognised_with_any_line_ends(write, newline):
    content = f"*Network n\n{VERTICES}*Arcs\n1 2\n".replace("\n", newline)
    assert list(edges_of(read(write(content)))) == [("a", "b")]
