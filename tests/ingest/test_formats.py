"""What each format and exporter says in its own way."""

import gzip

import openpyxl
import pytest

import fairwire
from fairwire._verbs.ingest import read, read_with_report
from tests.ingest.reference import edges_of, labels_of

GML = """Creator "x" graph [ directed 1 # a note
  node [ id 1 label "a &amp; b" side "x" graphics [ x 1.5 fill "#ff0000" ] ]
  node [ id 2 label "c" side "y" ] node [ id 3 label "d" side "y" ]
  edge [ source 1 target 2 weight 2 ] edge [ source 1 target 2 weight 11 ]
]"""
GRAPHML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="k" for="node" attr.name="side"><default>é</default></key>
<graph edgedefault="undirected">
<node id="1"><data key="k">x</data></node><node id="2"/><node id="3"/>
<edge source="1" target="2"/><edge source="2" target="3" directed="true"/>
</graph></graphml>""".encode("latin-1")
PAJEK = """*Network n
*Vertices 3
*Arcslist
2 3
*Edges
1 2 1 c Blue
*Partition side
*Vertices 3
7
8
8
"""
MIXED = {"12", "21", "23"}


def pairs(graph):
    return {source + target for source, target in edges_of(graph)}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (GRAPHML, MIXED),
        (gzip.compress(GRAPHML), MIXED),
        (PAJEK, MIXED),
        ("*Vertices 3\n*Matrix\n0 1 0\n1 0 1\n0 0 0\n", MIXED),
        ("Source,Target,Type,Id,Weight\n1,2,Undirected,0,1\n2,3,Directed,1,1\n", MIXED),
        (
            "# Undirected graph: x.txt\n# Nodes: 2 Edges: 1\n# FromNodeId\tToNodeId\n1\t2\n",
            {"12", "21"},
        ),
        ("% sym unweighted\n% 1 2 2\n1 2\n", {"12", "21"}),
        (":END_ID(User),since:int,:START_ID(User),:TYPE\n2,5,1,KNOWS\n", {"12"}),
        (
            '"_id","_labels","side","_start","_end","_type"\n1,:U,x,,,\n2,:U,y,,,\n,,,1,2,KNOWS\n',
            {"12"},
        ),
        ("graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]", {"12", "21"}),
    ],
)
def test_edges_go_the_way_that_the_file_says(write, content, expected):
    assert pairs(read(write(content))) == expected
    assert "32" not in pairs(read(write(content), undirected=False))
    assert pairs(read(write(content), undirected=True)) == expected | {
        one[::-1] for one in expected
    }


def test_nodes_bring_their_attributes_and_stay_without_edges(write):
    graph = read(write(GML), weight_col="weight")
    assert (edges_of(graph), labels_of(graph)) == (
        {("a & b", "c"): 13},
        {"a & b": "x", "c": "y", "d": "y"},
    )
    assert labels_of(read(write(GML), node_col="id")) == {"1": "x", "2": "y", "3": "y"}
    assert labels_of(read(write(GRAPHML))) == {"1": "x", "2": "é", "3": "é"}
    assert labels_of(read(write(PAJEK))) == {"1": "7", "2": "8", "3": "8"}
    assert read(write("%%MatrixMarket matrix coordinate pattern general\n5 5 1\n1 2\n")).nodes == 5


@pytest.mark.parametrize(
    ("nodes", "ids"),
    [
        ("id,group\nc,u\nd,u\na & b,v\n", ["c", "d", "a & b"]),
        ("id,group\n2,u\n3,u\n1,v\n", ["2", "3", "1"]),
        ("*Vertices 3\nv\nu\nu\n", ["2", "3", "1"]),
    ],
)
def test_a_node_table_may_use_a_graph_files_names_or_its_numbers(write, nodes, ids):
    assert labels_of(read(write(GML), nodes=write(nodes, "nodes"))) == dict(
        zip(ids, "uuv", strict=True)
    )


def test_neo4js_typed_columns_go_by_their_plain_names(write):
    nodes = write("side:string,userId:ID(User),:LABEL\nx,1,U\ny,2,U\n", "nodes")
    assert labels_of(read(write(":START_ID,:END_ID\n1,2\n"), nodes=nodes, group_col="side")) == {
        "1": "x",
        "2": "y",
    }


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GML[:-1], "line 4: the file ends too early"),
        (
            GML.replace("target 2 weight 11", "target 9"),
            "line 4: this edge ends at a node that is not",
        ),
        (GML.replace("id 3 ", ""), "line 3: this node has no id"),
        (GML + GML, "holds 2 graphs"),
        (GRAPHML[:-9], "line 7: the XML is broken"),
        (GRAPHML.replace(b'target="3"', b""), "line 6: the target id is empty"),
        (PAJEK.replace("2 3", "2 4"), 'line 4: "4" is not a vertex from 1 to 3'),
        (PAJEK[:-2], "2 values for 3 vertices"),
        ("%%MatrixMarket matrix coordinate real general\n2 3 1\n1 2 1\n", "line 2: .* square"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 2 1\n", "declares 2 entries"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n0 1 1\n", "from 1 to 2"),
        ("% bip unweighted\n1 1\n", "bipartite"),
        ("Source,Target,Type\n1,2,Directed\n2,3,Sideways\n", 'line 3: .* "Sideways"'),
        ("from,to,sender,recipient\n1,2,3,4\n", 'Give source_col .* "sender"'),
    ],
)
def test_a_faulty_file_is_refused_with_its_place(write, content, message):
    with pytest.raises(fairwire.InputError, match=message):
        read(write(content))


def test_parts_are_one_table_and_an_error_names_its_part(write, tmp_path):
    write("to,from\n2,1\n", "part-0.csv"), write("from,to\n2,3\n", "part-1.csv")
    write("", "part-2.csv"), write("1,3\n", "part-3.csv"), write(b"\0", ".part-0.csv.crc")
    assert pairs(read(tmp_path)) == {"12", "23", "31"}
    write("id,group\n1,a\n", "nodes.csv")
    with pytest.raises(fairwire.InputError, match=r"holds nodes.csv and part-0.csv"):
        read(tmp_path)
    assert pairs(read(tmp_path / "part-[01].*")) == {"12", "23"}
    write("from,to\n2,3\n4,\n", "part-1.csv")
    with pytest.raises(fairwire.InputError, match=r"part-1.csv, line 3: the target id is empty"):
        read(tmp_path / "part-*")


def test_a_workbooks_sheets_are_found_by_name_or_listed(tmp_path):
    def save(*names):
        book = openpyxl.Workbook()
        tables = [["from", "to"], [1, 2.0], [2, 1]], [["id", "side"], [1, "x"], ["2", "y"]]
        for name, rows in zip(names, tables, strict=True):
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append([None, *row])
        book.save(tmp_path / "book")
        return tmp_path / "book"

    graph = read(save("Edges", "Nodes"))
    assert (pairs(graph), labels_of(graph)) == ({"12", "21"}, {"1": "x", "2": "y"})
    with pytest.raises(fairwire.InputError, match=r'with sheet: .*"A", "B"'):
        read(save("A", "B"))
    assert read(save("A", "B"), sheet="a", node_sheet="B").fingerprint == graph.fingerprint


def test_a_code_page_for_one_file_does_not_garble_the_other(write):
    edges, nodes = (
        write("from,to\nJosé,Zoë\n"),
        write("id;g\nJosé;a\nZoë;b\n".encode("cp1252"), "n"),
    )
    graph, report = read_with_report(edges, nodes=nodes, encoding="cp1252")
    assert (labels_of(graph), report.edge_table.encoding) == ({"José": "a", "Zoë": "b"}, "utf-8")


def test_a_plan_for_a_graph_file_applies_to_a_plain_edge_file(write, tmp_path):
    path = write(GRAPHML)
    plan = fairwire.rewire(read(path), group="é", budget=1, method="exact")
    rewired = fairwire.apply(path, plan, out=tmp_path / "fairer.csv").graph
    assert pairs(read(tmp_path / "fairer.csv")) == pairs(rewired) != MIXED
    with pytest.raises(fairwire.InputError, match=r"does not write \.graphml"):
        fairwire.apply(path, plan, out=tmp_path / "fairer.graphml")
