"""Public data sets, as found, against counts taken with NetworkX."""

import pytest

from fairwire._errors import InputError
from fairwire._ingest import read, read_with_report

PAPER = ("out_graph.txt", "out_community.txt")
DEPARTMENTS = "email-Eu-core-department-labels.txt"
AIR = ("air-routes-latest-edges.csv", "air-routes-latest-nodes.csv")
QUAKERS = ("quaker-edges.csv", "quaker-nodes.csv")


@pytest.mark.parametrize(
    ("folder", "files", "options", "group", "counts"),
    [
        ("books", PAPER, {}, "0", (92, 748, 49)),
        ("blogs", PAPER, {}, "1", (1222, 16714, 593)),
        ("dblp_pub", PAPER, {}, "1", (16501, 133226, 1325)),
        ("dblp_gender", PAPER, {}, "1", (16501, 133226, 4242)),
        ("email", ("edges.txt", DEPARTMENTS), {}, "4", (1005, 25571, 109)),
        ("email/crcrlf-copy", ("email-Eu-core.txt", DEPARTMENTS), {}, "4", (1005, 25571, 109)),
        ("github", ("edges.csv", "target.csv"), {"undirected": True}, "1", (37700, 578006, 9739)),
        ("konect", ("blogs.txt", "blogs-orientation.txt"), {}, "left-leaning", (1224, 19025, 588)),
        ("air-routes", AIR, {"group_col": "country:string"}, "NA", (3749, 57645, 5)),
        ("cora", ("cora.mtx", "cora.nodes.labels"), {}, "0", (2708, 10556, 818)),
        ("quakers", QUAKERS, {"undirected": True, "group_col": "gender"}, "female", (96, 324, 15)),
    ],
)
def test_real_graphs_have_their_known_counts(shared_data, folder, files, options, group, counts):
    edges, nodes = (shared_data / folder / name for name in files)
    _, report = read_with_report(edges, nodes=nodes, **options)
    assert (report.nodes, report.edges, report.groups[group]) == counts


@pytest.mark.parametrize(
    "name", ["gml/polblogs.gml", "gml/polbooks.gml", "quakers/quakers-network.graphml"]
)
def test_graph_markup_is_refused_by_name(shared_data, name):
    with pytest.raises(InputError, match=r"looks like (GML|XML).*CSV or Parquet"):
        read(shared_data / name)
