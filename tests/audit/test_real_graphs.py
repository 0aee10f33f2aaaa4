"""Shares that NetworkX gave for public graphs, at an L1 tolerance of 1e-13."""

import re

import polars as pl
import pytest

import fairwire

PAPER = "out_graph.txt", "out_community.txt", {}
EMAIL = "edges.txt", "email-Eu-core-department-labels.txt", {}
GITHUB = "edges.csv", "target.csv", {"undirected": True, "group_col": "target"}
KONECT = "blogs.txt", "blogs-orientation.txt", {}
AIR = (
    "air-routes-latest-edges.csv",
    "air-routes-latest-nodes.csv",
    {"source_col": "~from", "target_col": "~to", "group_col": "country:string"},
)
CORA = "cora.mtx", "cora.nodes.labels", {}
QUAKERS = "quaker-edges.csv", "quaker-nodes.csv", {"undirected": True, "group_col": "gender"}


def check(graph, label, counts, share):
    result = fairwire.audit(graph, group=label)
    assert (result.nodes, result.edges, result.groups[label].size) == counts
    assert result.groups[label].pagerank_share == pytest.approx(share, abs=1e-8)


@pytest.mark.parametrize(
    ("folder", "files", "label", "counts", "share"),
    [
        ("books", PAPER, "0", (92, 748, 49), 0.528614975),
        ("blogs", PAPER, "1", (1222, 16714, 593), 0.333748044),
        ("dblp_pub", PAPER, "1", (16501, 133226, 1325), 0.061624539),
        ("dblp_gender", PAPER, "1", (16501, 133226, 4242), 0.249302479),
        ("email", EMAIL, "4", (1005, 25571, 109), 0.101195341),
        ("github", GITHUB, "1", (37700, 578006, 9739), 0.177311758),
        ("konect", KONECT, "left-leaning", (1224, 19025, 588), 0.483336898),
        ("air-routes", AIR, "NA", (3749, 57645, 5), 0.000977385),
        ("cora", CORA, "0", (2708, 10556, 818), 0.292476311),
        ("quakers", QUAKERS, "female", (96, 324, 15), 0.127067400),
    ],
)
def test_shares_of_graphs_in_tables(shared_data, folder, files, label, counts, share):
    edges, nodes, options = files
    graph = fairwire.read(
        shared_data / folder / edges, nodes=shared_data / folder / nodes, **options
    )
    check(graph, label, counts, share)


@pytest.mark.parametrize(
    ("name", "undirected", "label", "counts", "share"),
    [
        ("polblogs.gml", False, "0", (1490, 19024, 758), 0.491238825),
        ("polbooks.gml", True, "n", (105, 882, 13), 0.097577265),
    ],
)
def test_shares_of_graphs_in_frames(shared_data, name, undirected, label, counts, share):
    text = (shared_data / "gml" / name).read_text()
    edges = re.findall(r"source (\d+)\s+target (\d+)", text)
    nodes = re.findall(r'\bid (\d+)\s+label .*\s+value "?(\w+)', text)
    graph = fairwire.read(
        pl.DataFrame(edges, ["source", "target"], orient="row"),
        nodes=pl.DataFrame(nodes, ["id", "group"], orient="row"),
        undirected=undirected,
    )
    check(graph, label, counts, share)
