"""Public data sets, as found, against counts and shares taken with NetworkX."""

import pytest

import fairwire

PAPER = ("out_graph.txt", "out_community.txt")
DEPARTMENTS = "email-Eu-core-department-labels.txt"
AIR = ("air-routes-latest-edges.csv", "air-routes-latest-nodes.csv")
QUAKERS = ("quaker-edges.csv", "quaker-nodes.csv")
BOTH_WAYS = {"undirected": True}
EMAIL = "4", (1005, 25571, 109), 0.101195341


@pytest.mark.parametrize(
    ("folder", "files", "options", "group", "counts", "share"),
    [
        ("books", PAPER, {}, "0", (92, 748, 49), 0.528614975),
        ("blogs", PAPER, {}, "1", (1222, 16714, 593), 0.333748044),
        ("dblp_pub", PAPER, {}, "1", (16501, 133226, 1325), 0.061624539),
        ("dblp_gender", PAPER, {}, "1", (16501, 133226, 4242), 0.249302479),
        ("email", ("edges.txt", DEPARTMENTS), {}, *EMAIL),
        ("email/crcrlf-copy", ("email-Eu-core.txt", DEPARTMENTS), {}, *EMAIL),
        ("github", ("edges.csv", "target.csv"), BOTH_WAYS, "1", (37700, 578006, 9739), 0.177311758),
        ("gml", ("polblogs.gml",), {"group_col": "value"}, "0", (1490, 19024, 758), 0.491238825),
        ("gml", ("polbooks.gml",), {}, "n", (105, 882, 13), 0.097577265),
        (
            "konect",
            ("blogs.txt", "blogs-orientation.txt"),
            {},
            "left-leaning",
            (1224, 19025, 588),
            0.483336898,
        ),
        ("air-routes", AIR, {"group_col": "country:string"}, "NA", (3749, 57645, 5), 0.000977385),
        ("cora", ("cora.mtx", "cora.nodes.labels"), {}, "0", (2708, 10556, 818), 0.292476311),
        (
            "quakers",
            QUAKERS,
            BOTH_WAYS | {"group_col": "gender"},
            "female",
            (96, 324, 15),
            0.1270674,
        ),
    ],
)
def test_real_graphs_have_their_known_audit(
    shared_data, folder, files, options, group, counts, share
):
    edges, nodes, *_ = *(shared_data / folder / name for name in files), None
    audit = fairwire.audit(fairwire.read(edges, nodes=nodes, **options), group=group)
    assert (audit.nodes, audit.edges, audit.groups[group].size) == counts
    assert audit.groups[group].pagerank_share == pytest.approx(share, abs=1e-8)


def test_gephis_graphml_has_the_edges_of_its_csv(shared_data):
    edges, nodes = (shared_data / "quakers" / name for name in QUAKERS)
    options = {"nodes": nodes, "group_col": "gender", "undirected": True}
    graphml = fairwire.read(edges.with_name("quakers-network.graphml"), **options)
    assert graphml.fingerprint == fairwire.read(edges, **options).fingerprint
