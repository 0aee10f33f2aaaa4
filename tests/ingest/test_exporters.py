"""What other tools write by default."""

import igraph
import networkx as nx
import pandas as pd
import pytest

import fairwire
from fairwire._verbs.ingest import read
from tests.ingest.reference import edges_of, labels_of

PAIRS = [("ann", "bo"), ("bo", "cy"), ("cy", "ann"), ("bo", "ann")]
GROUPS = {"cy": "m", "ann": "f", "bo": "m"}


@pytest.mark.parametrize(
    "content",
    [
        pd.DataFrame(PAIRS).to_csv(),
        pd.DataFrame(PAIRS).to_csv(index=False),
        '"from" "to"\n' + "".join(f'"{at}" "{a}" "{b}"\n' for at, (a, b) in enumerate(PAIRS, 1)),
        "".join(line + "\n" for line in nx.generate_edgelist(nx.DiGraph(PAIRS))),
    ],
    ids=["pandas", "pandas without its index", "R", "NetworkX"],
)
def test_a_default_export_of_edges(write, content):
    assert set(edges_of(read(write(content)))) == set(PAIRS)


def test_networkxs_edge_list_has_its_weights_third(write):
    path = write("1 2 {'kind': 'x', 'weight': np.float64(2.5)}\n2 1 {}\n")
    assert edges_of(read(path, weight_col=3)) == {("1", "2"): 2.5, ("2", "1"): 1}


def test_labels_stay_with_an_unnamed_index_and_with_their_partition(write, tmp_path):
    edges, frame = pd.DataFrame(PAIRS), pd.Series(GROUPS, name="group").to_frame()
    frame.reset_index(names="id").to_parquet(tmp_path / "parts", partition_cols=["group"])
    for nodes in (frame, write(pd.Series(GROUPS).to_csv()), tmp_path / "parts"):
        assert labels_of(read(edges, nodes=nodes)) == GROUPS
    shuffled = pd.DataFrame({"group": ["b", "a"]}, index=[1, 0])
    assert labels_of(read(write("0 1\n"), nodes=shuffled)) == {"0": "a", "1": "b"}


@pytest.mark.parametrize("kind", ["gml", "graphml"])
def test_igraphs_names_win_over_its_indexes(write, tmp_path, kind):
    igraph.Graph([(0, 1), (1, 2)], vertex_attrs={"name": [*"123"]}).write(str(tmp_path / "g"), kind)
    graph = read(tmp_path / "g", nodes=write("name,group\n1,f\n2,m\n3,m\n"))
    assert (labels_of(graph), ("1", "2") in edges_of(graph)) == (
        {"1": "f", "2": "m", "3": "m"},
        True,
    )


def test_yeds_labels_can_name_the_nodes(write):
    node = '<node id="n{}"><data key="d"><y:S><y:NodeLabel>{}</y:NodeLabel></y:S></data></node>'
    nodes = node.format(0, "ann") + node.format(1, "bo")
    path = write(f'<graphml><graph>{nodes}<edge source="n0" target="n1"/></graph></graphml>')
    assert set(edges_of(read(path, nodes={"ann": "f", "bo": "m"}))) == {("ann", "bo")}


def test_a_matrix_market_banner_may_have_one_mark(write):
    assert read(write("%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n")).edges == 2


def test_a_column_of_row_numbers_is_not_taken_for_the_source(write):
    path = write(pd.DataFrame([(node % 9, node % 7) for node in range(40)]).to_csv(header=False))
    with pytest.raises(fairwire.InputError, match="source_col=2 target_col=3"):
        read(path)
    assert read(path, source_col=2, target_col=3).nodes == 9


def test_a_node_table_that_is_off_by_one_is_refused_until_confirmed(write):
    edges, nodes = write("1 2\n2 3\n"), write("id,group\n0,a\n1,b\n2,b\n", "nodes")
    with pytest.raises(fairwire.InputError, match="from 0 to 2, but the graph's from 1 to 3"):
        read(edges, nodes=nodes)
    assert read(edges, nodes=nodes, node_col="id").nodes == 4


def test_a_follower_in_second_place_is_asked_about(write):
    with pytest.raises(fairwire.InputError, match="Give source_col"):
        read(write("user_id,follower_id\n1,2\n"))
