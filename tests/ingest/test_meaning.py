"""What names, missing values, numbers, ID spaces and edge types mean, as tools write them."""

import io
import random

import numpy as np
import pandas as pd
import polars as pl
import pytest

from fairwire import InputError, read
from fairwire._formats.plan.csv_file import read_plan_csv
from fairwire._input.node_lists import read_nodes, read_pairs
from fairwire._runtime.errors import called_from
from fairwire._tables import whole_numbers
from tests.ingest.reference import edges_of, labels_of

ROWS = "1,2\n2,1\n2,3\n"
FORWARD = {("1", "2"), ("2", "1"), ("2", "3")}
BACKWARD = {pair[::-1] for pair in FORWARD}
SOURCE_AND_TARGET = [
    ("source_url", "target_url"),
    ("fromAddress", "toAddress"),
    ("SRCIP", "DSTIP"),
    ("Referring page URL", "Target URL"),
    ("citing_paper_id", "cited_paper_id"),
    ("follower_id", "following_id"),
    ("page_id_from", "page_id_to"),
    ("followed_by", "follows"),
    ("Absender", "Empfänger"),
    ("源节点", "目标节点"),
]


@pytest.mark.parametrize(("source", "target"), SOURCE_AND_TARGET)
def test_the_words_in_a_header_say_which_end_is_which(write, caplog, source, target):
    assert set(edges_of(read(write(f"{source},{target}\n{ROWS}")))) == FORWARD
    assert not caplog.text
    path = write(f"{target},{source}\n{ROWS}")
    assert set(edges_of(read(path))) == set(edges_of(read(pl.read_csv(path)))) == BACKWARD
    assert f'from "{source}" to "{target}"' in caplog.text
    assert set(edges_of(read(path, source_col=target))) == FORWARD


def test_the_ends_are_found_among_other_columns_only_if_nothing_rivals_them(write):
    assert set(edges_of(read(write("anchor,target_url,source_url\nhome,2,1\n")))) == {("1", "2")}
    for header in ("who,whom,start_time,end_time", "user,item,source_url,target_url"):
        with pytest.raises(InputError, match="Give source_col"):
            read(write(f"{header}\n1,2,3,4\n"))


@pytest.mark.parametrize("header", ["employee,manager", "head,tail", "paper,cited_by", "v2,v1"])
def test_names_that_could_hide_a_direction_are_read_in_order_and_say_so(write, caplog, header):
    path = write(f"{header}\n{ROWS}")
    first, second = header.split(",")
    read(path, source_col=first)
    read(path, undirected=True)
    assert not caplog.text
    assert set(edges_of(read(path))) == FORWARD
    assert f'from "{first}" to "{second}"' in caplog.text
    assert f'source_col="{second}"' in caplog.text


@pytest.mark.parametrize(
    "header", ["u,v", "V1,V2", "_c0,_c1", "userA,userB", "nodea,nodeb", "user_id,friend_id"]
)
def test_names_that_hide_nothing_get_no_warning(write, caplog, header):
    assert set(edges_of(read(write(f"{header}\n{ROWS}")))) == FORWARD
    assert not caplog.text


@pytest.mark.parametrize("spelling", ["NA", "NULL", "\\N", "nan", "<NA>", "None", "#N/A", "."])
def test_a_missing_value_in_text_stays_with_a_warning(write, caplog, spelling):
    edges, nodes = write(ROWS), write(f"id,group\n1,f\n2,m\n3,{spelling}\n", "nodes")
    assert labels_of(read(edges, nodes=nodes, missing=spelling))["3"] is None
    assert not caplog.text
    assert labels_of(read(edges, nodes=nodes))["3"] == spelling
    assert f'read as groups: "{spelling}"' in caplog.text
    assert ("b", spelling) in edges_of(read(write(f'"from","to"\n"a","b"\n"b",{spelling}\n')))
    assert f'read as nodes: "{spelling}"' in caplog.text


def test_the_warning_gives_the_flags_for_any_part_of_an_intersection(write, caplog):
    nodes = write("id,sex,age\n1,f,\\N\n2,NA,old\n3,m,old\n", "nodes")
    with called_from("command line"):
        read(write(ROWS), nodes=nodes, group_col=["sex", "age"])
    assert "--missing NA --missing '\\N'" in caplog.text


def test_a_thousands_point_among_decimal_commas_is_refused(write, tmp_path):
    with pytest.raises(InputError, match=r'line 2: weight "1\.200" .* Write 1200'):
        read(write("1;2;1,5\n2;3;1.200\n"), weight_col=3)
    for name, early, late in [("before", "1.200", "0,5"), ("after", "0,5", "1.200")]:
        (tmp_path / name).mkdir()
        write(f"1;2;{early}\n", f"{name}/part-0.csv")
        write(f"2;3;{late}\n", f"{name}/part-1.csv")
        with pytest.raises(InputError, match=r'weight "1\.200"'):
            read(tmp_path / name, weight_col=3)


@pytest.mark.parametrize(
    ("other", "value", "warns"), [("950", 950, True), ("0.125", 0.125, False), ("2.5", 2.5, False)]
)
def test_without_decimal_commas_a_point_is_decimal(write, caplog, other, value, warns):
    graph = read(write(f"1;2;1.200\n2;1;{other}\n"), weight_col=3)
    assert edges_of(graph) == {("1", "2"): 1.2, ("2", "1"): value}
    assert ("separates thousands" in caplog.text) == warns


def test_ids_from_savetxt_are_merged_on_request(write):
    text = io.StringIO()
    np.savetxt(text, [[1, 2], [2, 1], [2, 3]])
    edges = write(text.getvalue())
    for labels in ("id,group\n1,f\n2,m\n3,m\n", "f\nm\nm\n"):
        nodes = write(labels, "nodes")
        with pytest.raises(InputError, match='decimal_ids="merge"'):
            read(edges, nodes=nodes)
        graph = read(edges, nodes=nodes, decimal_ids="merge")
        assert (set(edges_of(graph)), labels_of(graph)) == (FORWARD, {"1": "f", "2": "m", "3": "m"})


def test_rs_round_numbers_get_a_warning_that_names_the_option(write, caplog):
    edges = write("from,to\n1e+05,7\n7,100000\n")
    assert read(edges, decimal_ids="merge").ids.to_list() == ["7", "100000"]
    assert not caplog.text
    assert read(edges).nodes == 3
    assert 'decimal_ids="merge"' in caplog.text


def test_merging_keeps_every_digit():
    rng = random.Random(0)
    numbers = [str(rng.randrange(10 ** rng.randrange(1, 40))) for _ in range(200)]
    for notation in (
        lambda one: f"{one}.",
        lambda one: f"{one},00",
        lambda one: f"{one}00e-2",
        lambda one: f"{one[0]}.{one[1:]}E+{len(one) - 1:03}",
    ):
        assert whole_numbers(pl.Series(map(notation, numbers))).to_list() == numbers
    others = ["007", "1.5", "1e-1", "1,000", "1.23457E+11", "1.2e+18", "12e4567", "e5", None]
    assert whole_numbers(pl.Series(others)).to_list() == others


@pytest.mark.parametrize("undirected", [None, True])
@pytest.mark.parametrize("end", [":END_ID(Page)", ":END_ID(Page){id-type:long}", ":END_ID"])
def test_an_id_in_two_id_spaces_is_refused(write, end, undirected):
    header = f":START_ID(User),{end},:TYPE\n"
    with pytest.raises(InputError, match=r'"2" is in two of Neo4j\'s ID spaces, "User" and'):
        read(write(f"{header}1,2,LIKES\n2,3,LIKES\n"), undirected=undirected)
    assert read(write(f"{header}1,7,LIKES\n2,7,LIKES\n"), undirected=undirected).nodes == 3


def test_a_node_table_labels_only_its_own_id_space(write, caplog):
    edges = write(":START_ID(User),:END_ID(Page)\n1,7\n2,7\n")
    users = "userId:ID(User){label:User},group\n1,f\n2,m\n"
    assert labels_of(read(edges, nodes=write(users, "nodes"))) == {"1": "f", "2": "m", "7": None}
    with pytest.raises(InputError, match='"7" is in two'):
        read(edges, nodes=write(f"{users}7,f\n", "nodes"))
    read(edges, nodes=write(":ID(Shop),group\n1,f\n2,m\n", "nodes"))
    assert 'ID space "Shop"' in caplog.text


@pytest.mark.parametrize(
    ("two_way", "one_way"),
    [("Non orienté", "Orienté"), ("No dirigida", "Dirigida"), ("Ungerichtet", "Gerichtet")],
)
def test_gephis_types_may_be_translated(write, two_way, one_way):
    path = write(f"Source,Target,Type\n1,2,{two_way}\n2,3,{one_way}\n")
    assert set(edges_of(read(path))) == set(edges_of(read(pd.read_csv(path)))) == FORWARD


@pytest.mark.parametrize(
    ("header", "kind", "warns"),
    [
        ("Source,Target,Type", "Suuntaamaton", True),
        ("source,target,type", "bidirectional", True),
        ("source,target,type", "likes", False),
        ("Source,Target,Type", "", False),
    ],
)
def test_an_unknown_type_gets_a_warning(write, caplog, header, kind, warns):
    path = write(f"{header}\n1,2,{kind}\n")
    read(path, undirected=False)
    assert "unknown values" not in caplog.text
    assert set(edges_of(read(path))) == {("1", "2")}
    assert ("unknown values" in caplog.text) == warns


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("target_url,source_url\nbo,ann\n", 'from "source_url" to "target_url"'),
        ("cited_paper,citing_paper,score\nbo,ann,1\n", 'from "citing_paper" to "cited_paper"'),
        ("user,item,score\nann,bo,1\n", 'from "user" to "item"'),
    ],
)
def test_a_list_of_pairs_goes_by_the_words_in_its_header(write, caplog, content, warning):
    graph = read(write("from,to\nann,bo\nbo,ann\n"))
    sources, targets, _ = read_pairs(graph, write(content, "list"), "locked_edges")
    assert (graph.ids[int(sources[0])], graph.ids[int(targets[0])]) == ("ann", "bo")
    assert warning in caplog.text


def test_a_list_may_write_the_graphs_numbers_as_floats(write, caplog):
    graph = read(write(ROWS))
    listed = read_nodes(graph, write("3.000000000000000000e+00\n1.0\n", "list"), "sources")
    assert graph.ids.gather(listed).to_list() == ["3", "1"]
    assert 'was read as "3"' in caplog.text


def test_lists_and_plans_refuse_a_thousands_point_among_decimal_commas(write):
    graph = read(write(ROWS))
    with pytest.raises(InputError, match=r'line 2: relevance "1\.200"'):
        read_pairs(graph, write("1;3;0,5\n3;1;1.200\n", "list"), "candidates", scored=True)
    plan = write("source;old_target;new_target;weight\n1;2;;0,5\n2;3;;1.200\n", "plan.csv")
    with pytest.raises(InputError, match=r'line 3: weight "1\.200"'):
        read_plan_csv(plan, None, both_directions=None)
