"""Random graphs, written in every format by other libraries, read back as the same graph."""

import csv
import gzip
import tempfile
from pathlib import Path

import igraph
import networkx as nx
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.io
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import fairwire
from tests.ingest.reference import edges_of, labels_of

NAMES = ["007", "7", "NA", "null", "INF", "%20", "C#", "#tag", "a b", "x,y;z", "é字", "R&D <1>"]
NAMES += ["9007199254740992", "9007199254740993", "source_", "-1", "1e5", "o'neil"]
GROUPS = st.sampled_from(["NA", "0", "00", "a & b", "ü"])
WEIGHTS = st.sampled_from([1.0, 0.1, 2.5, 1e-9, 12345.678])
quick = settings(max_examples=12, derandomize=True, deadline=None, phases=[Phase.generate])


@st.composite
def networks(draw, numbered=False):
    ids = draw(st.lists(st.sampled_from(NAMES), min_size=3, max_size=9, unique=True))
    ids = list(range(len(ids))) if numbered else ids
    graph = nx.DiGraph() if draw(st.booleans()) else nx.Graph()
    graph.add_nodes_from((node, {"group": draw(GROUPS)}) for node in ids)
    ends = st.sampled_from(ids)
    graph.add_weighted_edges_from(
        draw(st.lists(st.tuples(ends, ends, WEIGHTS), min_size=2, max_size=15))
    )
    return graph


def tables(graph):
    edges = pl.DataFrame(
        list(graph.edges(data="weight")), ["source", "target", "weight"], orient="row"
    )
    return edges, pl.DataFrame(list(graph.nodes(data="group")), ["id", "group"], orient="row")


def as_text(encoding="utf-8", opener=open, **dialect):
    def write(table, path):
        with opener(path, "wt", encoding=encoding, newline="") as file:
            csv.writer(file, **dialect).writerows([table.columns, *table.rows()])

    return write


def as_parts(table, path):
    path.mkdir()
    (path / "_SUCCESS").touch()
    for index, part in enumerate([table[:1], table[:0], table[1:]]):
        as_text(opener=gzip.open)(part, path / f"part-0000{index}-c000.csv.gz")


def as_workbook(table, path):
    book = openpyxl.Workbook()
    for row in [["An export"], [], table.columns, *table.rows()]:
        book.active.append(row)
    book.save(path)


def as_zstd(table, path):
    with pa.CompressedOutputStream(str(path), "zstd") as file:
        file.write(table.write_csv().encode())


FILES = {
    "comma": as_text(),
    "semicolon in UTF-16": as_text("utf-16", delimiter=";"),
    "tab with a mark": as_text("utf-8-sig", delimiter="\t", lineterminator="\r"),
    "pipe": as_text(delimiter="|", quoting=csv.QUOTE_ALL),
    "space": as_text(delimiter=" "),
    "zstd": as_zstd,
    "parts": as_parts,
    "xlsx": as_workbook,
    "Parquet": pl.DataFrame.write_parquet,
    "Arrow file": pl.DataFrame.write_ipc,
    "Arrow stream": pl.DataFrame.write_ipc_stream,
}
FRAMES = {
    "Polars": pl.DataFrame.lazy,
    "Arrow": pl.DataFrame.to_arrow,
    "pandas": pl.DataFrame.to_pandas,
}


def check(found, graph):
    """Against NetworkX's own view of the graph, and by fingerprint against its plain frames."""
    edges = {(str(a), str(b)): weight for a, b, weight in graph.to_directed().edges(data="weight")}
    assert edges_of(found) == edges
    assert labels_of(found) == {str(node): group for node, group in graph.nodes(data="group")}
    edges, nodes = tables(graph.to_directed())
    assert found.fingerprint == fairwire.read(edges, nodes=nodes, weight_col="weight").fingerprint


@pytest.mark.parametrize("form", [*FILES, *FRAMES])
@given(networks())
@quick
def test_tables(form, graph):
    with tempfile.TemporaryDirectory() as folder:
        sources = [Path(folder, name) for name in ("edges", "nodes")]
        for at, table in enumerate(tables(graph)):
            if form in FILES:
                FILES[form](table, sources[at])
            else:
                sources[at] = FRAMES[form](table)
        undirected = not graph.is_directed()
        check(
            fairwire.read(sources[0], nodes=sources[1], weight_col="weight", undirected=undirected),
            graph,
        )


def as_igraph(graph):
    rows = [(*map(list(graph).index, ends), weight) for *ends, weight in graph.edges(data="weight")]
    made = igraph.Graph(len(graph), [row[:2] for row in rows], graph.is_directed())
    made.vs["name"], made.vs["group"] = zip(*graph.nodes(data="group"), strict=True)
    made.es["weight"] = [row[2] for row in rows]
    return made


@pytest.mark.parametrize(
    ("write", "options"),
    [
        (nx.write_gml, {}),
        (nx.write_graphml, {}),
        (nx.write_pajek, {}),
        (lambda graph, path: as_igraph(graph).write_graphml(path), {"node_col": "name"}),
    ],
    ids=["GML", "GraphML", "Pajek", "igraph's GraphML"],
)
@given(networks())
@quick
def test_graph_files(write, options, graph):
    with tempfile.NamedTemporaryFile() as file:
        write(graph, file.name)
        check(fairwire.read(file.name, weight_col="weight", **options), graph)


@given(networks(numbered=True))
@quick
def test_matrices(graph):
    matrix, labels = (
        nx.to_scipy_sparse_array(graph),
        [group for _, group in graph.nodes(data="group")],
    )
    if matrix.max() != 1 or matrix.data.min() != 1:  # a matrix of ones is unweighted
        check(found := fairwire.read(matrix, nodes=labels), graph)
        assert (found.to_scipy() != matrix).nnz == 0
    with tempfile.NamedTemporaryFile(suffix=".mtx") as file:
        scipy.io.mmwrite(file.name, matrix)
        found = fairwire.read(file.name, nodes=labels, weight_col=3)
    check(found, nx.relabel_nodes(graph, lambda node: node + 1))


@given(networks())
@quick
def test_other_libraries_graphs_both_ways(graph):
    for source in (graph, as_igraph(graph)):
        check(found := fairwire.read(source, weight_col="weight"), graph)
    assert nx.utils.graphs_equal(found.to_networkx(), graph.to_directed())
    check(fairwire.read(found.to_igraph(), weight_col="weight"), graph)
    check(fairwire.read(found.edge_frame(), nodes=found.node_frame(), weight_col="weight"), graph)


def test_a_rewired_graph_goes_back_to_networkx_with_the_planned_share():
    graph = fairwire.read(nx.karate_club_graph(), group_col="club", weight_col="weight")
    plan = fairwire.rewire(graph, group="Officer", budget=4, method="exact")
    back = fairwire.apply(graph, plan).graph.to_networkx(node_type=int)
    pagerank = nx.pagerank(back, tol=1e-14, max_iter=1000)
    share = sum(pagerank[node] for node in range(34) if back.nodes[node]["club"] == "Officer")
    assert share == pytest.approx(plan.share_after, abs=1e-9)


def test_labels_may_be_a_dict_or_a_pandas_series_with_gaps():
    graph, labels = nx.path_graph(3), {0: 1.0, 1: float("nan"), 2: 0.0}
    for nodes in (
        labels,
        pd.Series(labels),
        pd.Series(labels, name="g").rename_axis("id").to_frame(),
    ):
        assert labels_of(fairwire.read(graph, nodes=nodes)) == {"0": "1", "1": None, "2": "0"}


def test_keys_that_print_alike_are_never_merged():
    with pytest.raises(fairwire.InputError, match="Relabel one"):
        fairwire.read(nx.Graph([(1, "1")]))
    with pytest.raises(fairwire.InputError, match="one node of two ids"):
        fairwire.read(nx.Graph([("7", "007")])).to_networkx(node_type=int)


def test_results_show_in_a_notebook_with_their_labels_as_text():
    graph = fairwire.read(nx.path_graph(4), nodes=["<b>", "x", "x", "x"])
    audit, plan = (
        fairwire.audit(graph),
        fairwire.rewire(graph, group="<b>", budget=1, method="exact"),
    )
    assert audit.table["pagerank_share"].sum() == pytest.approx(1)
    for shown in (audit._repr_html_(), plan._repr_html_()):
        assert ("<table" in shown, "&lt;b&gt;" in shown, "<b>" in shown) == (True, True, False)
