"""Text as SQL clients, pandas, R, Spark and Neo4j write it, and graphs in other layouts."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import fairwire
from fairwire._input.node_lists import read_nodes, read_pairs
from fairwire._runtime.errors import InputError
from fairwire._tables import byte_source
from fairwire._verbs.ingest import read, read_with_report
from tests.ingest.reference import edges_of, labels_of

TREES = ["ash", "birch", "cedar", "elm", "fir", "oak"]
NUMBERED = [(0, 1), (1, 0), (1, 2), (2, 0), (3, 0), (3, 4), (4, 1), (2, 5), (5, 0)]
PAIRS = [(TREES[a], TREES[b]) for a, b in NUMBERED]
GROUPS = dict(zip(TREES, "mmffmf", strict=True))
MATRIX = nx.to_numpy_array(nx.DiGraph(NUMBERED), range(6), dtype=int)
NAMED = pd.DataFrame(MATRIX, TREES, TREES)


def rows(form, pairs=PAIRS):
    return "".join(form.format(*pair) + "\n" for pair in pairs)


def as_text(pairs):
    return {(str(a), str(b)) for a, b in pairs}


def notes_of(path, **options):
    return " ".join(read_with_report(path, **options)[1].notes)


@pytest.fixture
def edges(write):
    return write("source,target\n" + rows("{},{}"), "clean.csv")


BOX = "+-------+-------+\n"
CLIENTS = {
    "sqlcmd": lambda pairs: (
        "Changed database context to 'g'.\nfan,idol\n---,----\n"
        + rows("{},{}", pairs)
        + "\n(9 rows affected)\n"
    ),
    "sqlcmd, aligned": lambda pairs: (
        "fan   idol \n----- -----\n"
        + rows("{:5} {:5}", pairs)
        + "\n(9 Zeilen betroffen)\n\nCompletion time: 2026-01-02T03:04:05\n"
    ),
    "psql": lambda pairs: (
        "  fan  | idol\n-------+-------\n" + rows(" {:5} | {}", pairs) + "(9 rows)\n\n"
    ),
    "psql, unaligned": lambda pairs: "user group\n" + rows("{} {}", pairs) + "(9 rows)\n",
    "MySQL": lambda pairs: (
        f"{BOX}| fan   | idol  |\n{BOX}"
        + rows("| {:5} | {:5} |", pairs)
        + f"{BOX}9 rows in set (0.00 sec)\n"
    ),
    "SQL*Plus, in pages": lambda pairs: (
        "SQL> select * from t;\n"
        + "".join(
            "\nFAN   IDOL\n----- -----\n" + rows("{:5} {}", p) for p in (pairs[:4], pairs[4:])
        )
        + "\n9 rows selected.\n\nSQL> spool off\n"
    ),
    "Markdown": lambda pairs: "| fan | idol |\n|:---|---:|\n" + rows("| {} | {} |", pairs),
    "Neo4j Browser": lambda pairs: "a.name,b.name\n" + rows('"""{}""","""{}"""', pairs),
}


@pytest.mark.parametrize("client", CLIENTS)
def test_what_a_client_prints_around_the_rows_is_not_data(write, client):
    export = CLIENTS[client]
    path = write(export(PAIRS).replace("\n", "\r\n"))
    graph = read(path, nodes=write(export([*GROUPS.items()]), "nodes"))
    assert (set(edges_of(graph)), labels_of(graph)) == (set(PAIRS), GROUPS)
    sources, targets, _ = read_pairs(graph, path, "locked_edges")
    assert list(zip(graph.ids.gather(sources), graph.ids.gather(targets), strict=True)) == PAIRS


def test_a_plan_may_come_back_from_a_database(write, edges):
    plan = write("source,old_target,new_target\n------,----------,----------\nash,birch,oak\n")
    assert set(edges_of(fairwire.apply(read(edges), plan).graph)) == {("ash", "oak"), *PAIRS[1:]}


def test_dashes_that_are_ids_or_underline_a_title_are_read_as_before(write):
    assert read(write("source,target\n-,-\n---,---\n")).ids.to_list() == ["-", "---"]
    assert read(write("My graph\n--------\nsource,target\n" + rows("{},{}"))).edges == 9


@pytest.mark.parametrize(
    "top",
    [
        "sep=,\nsource,target\n------,------\n",
        "Report,\n,\nsource,target\n------,------\n",
        '"source","target"\n"------","------"\n',
    ],
)
def test_dashes_are_skipped_after_a_spreadsheet_saved_them(write, top):
    assert set(edges_of(read(write(top + rows("{},{}"))))) == set(PAIRS)


def test_lines_keep_their_numbers_below_dashes(write):
    with pytest.raises(InputError, match="line 4: the target id is empty"):
        read(write("source,target\n------,------\na,b\nb,\n"))


def test_a_printout_that_is_cut_short_is_refused(write):
    with pytest.raises(InputError, match="only the first rows"):
        read(write(f"{BOX}|src|dst|\n{BOX}|a|b|\n{BOX}only showing top 1 row\n"))


@pytest.mark.parametrize("delimiter", ",\t")
def test_pandas_numbers_above_numeric_ids_get_a_warning(write, delimiter):
    pairs = [(5, 2), (2, 5), (0, 5)]
    path = write(pd.DataFrame(pairs).to_csv(index=False, sep=delimiter))
    assert "give header=True" in notes_of(path)
    assert set(edges_of(read(path, header=True))) == as_text(pairs)
    assert "pandas" not in notes_of(path, header=False)
    assert read(path).edges == 4


def test_a_sorted_list_that_starts_with_0_1_gets_no_warning(write):
    nodes = write("0,1\n1,0\n2,1\n", "nodes")
    assert not notes_of(write("0 1\n1 0\n1 2\n"), nodes=nodes)


def test_pandas_numbers_that_cannot_be_a_row_are_a_header(write):
    edges = write("source,target\n0,1\n1,0\n")
    for labels in ({"1": "f", "0": "m"}, {"1": "7", "0": "8"}):
        nodes = write(pd.DataFrame(labels.items()).to_csv(index=False), "nodes")
        assert labels_of(read(edges, nodes=nodes)) == labels
    for content in (pd.DataFrame(NUMBERED).to_csv(sep=" "), pd.DataFrame(NUMBERED).to_csv()):
        assert set(edges_of(read(write(content)))) == as_text(NUMBERED)


@pytest.mark.parametrize("block_bytes", [7, byte_source.BLOCK_BYTES])
@pytest.mark.parametrize(
    ("delimiter", "first", "last"),
    [
        (",", r'"says \"hi\", often"', r'"5\""'),
        (",", r'"a\", b"', '"two\nlines \\"x\\""'),
        (",", '"C:\\"', '"a ""b"""'),
        (" ", r'"says \"hi\""', '"x y"'),
        ("\t", '"Big" tree', '"Big" tree'),
        ("\t", '"Big tree', '"Big tree'),
        ("\t", '"Big tree', 'disk of 5"'),
        ("\t", '"two\nlines"', '"a\tb"'),
        ("|", '"Big tree', "tree"),
    ],
)
def test_quotes_of_any_writer(write, edges, monkeypatch, block_bytes, delimiter, first, last):
    monkeypatch.setattr(byte_source, "BLOCK_BYTES", block_bytes)
    table = zip(TREES, [first] * 3 + [last] * 3, GROUPS.values(), strict=True)
    content = "".join(delimiter.join(row) + "\n" for row in [("id", "bio", "group"), *table])
    assert labels_of(read(edges, nodes=write(content, "nodes"))) == GROUPS


def test_an_id_is_the_same_under_each_quoting(write):
    forms = '"""Al"" Y",b\n', '"\\"Al\\" Y",b\n', '"Al" Y\tb\n'
    for form in forms:
        header = "source\ttarget\n" if "\t" in form else "source,target\n"
        assert set(edges_of(read(write(header + form)))) == {('"Al" Y', "b")}


def test_a_quoted_file_that_is_cut_short_is_refused(write):
    with pytest.raises(InputError, match="line 3: a cell opens with a quote"):
        read(write('"from"\t"to"\n"a"\t"b"\n"b"\t"c'))


def test_quotes_that_only_some_ids_have_stay(write):
    assert '"a"' in read(write('source,target\n"""a""",b\n')).ids


@pytest.mark.parametrize(
    ("comment", "id_", "choice"),
    [("#", "%C3%89", None), ("#", "%x", None), ("%", "#tag", None), ("#", "#tag", False)],
)
def test_comments_above_an_id_with_a_mark(write, comment, id_, choice):
    path = write(f"{comment} links\n{comment} of pages\n\n{id_}\tbirch\n" + rows("{}\t{}"))
    assert set(edges_of(read(path, comments=choice))) == {(id_, "birch"), *PAIRS}


@pytest.mark.parametrize(
    "content",
    [
        '"x"\n"1" "cedar"\n"2" "elm"\n',
        '"","x"\n"1","cedar"\n"2","elm"\n',
        '"x"\n"cedar"\n"elm"\n',
        "x\n1 cedar\n2 elm\n",
        pd.Series(["cedar", "elm"]).to_csv(),
        pd.Series(["cedar", "elm"]).to_csv(index=False),
        "tree\n----\ncedar\nelm\n\n(2 rows affected)\n",
    ],
)
def test_a_list_of_nodes_from_r_pandas_or_sql(write, edges, content):
    assert read_nodes(read(edges), write(content), "sources").tolist() == [
        read(edges).ids.index_of(id_) for id_ in ("cedar", "elm")
    ]


@pytest.mark.parametrize(
    "content",
    [
        '"from" "to"\n"1" "ash" "birch"\n"7" "birch" "ash"\n',
        '"","V1","V2"\n"1","ash","birch"\n"2","birch","ash"\n',
        '"V1","V2"\n"ash","birch"\n"birch","ash"\n',
        "from\tto\n1\tash\tbirch\n2\tbirch\tash\n",
        pd.DataFrame(PAIRS[:2]).to_csv(),
        pd.DataFrame(PAIRS[:2]).to_csv(index=False),
    ],
)
def test_a_list_of_pairs_from_r_or_pandas(write, edges, content):
    graph = read(edges)
    sources, targets, _ = read_pairs(graph, write(content), "locked_edges")
    assert list(zip(graph.ids.gather(sources), graph.ids.gather(targets), strict=True)) == PAIRS[:2]


INDEX = pd.DataFrame(np.transpose(NUMBERED))
LAYOUTS = {
    "matrix": (pd.DataFrame(MATRIX).to_csv(header=False, index=False), NUMBERED),
    "matrix from NumPy": (rows(" ".join(["{:.18e}"] * 6), MATRIX), NUMBERED),
    "matrix from pandas": (pd.DataFrame(MATRIX).to_csv(), NUMBERED),
    "matrix under numbers": (pd.DataFrame(MATRIX).to_csv(index=False), NUMBERED),
    "named matrix": (NAMED.to_csv(), PAIRS),
    "shuffled columns": (NAMED[TREES[::-1]].to_csv(sep=";", index_label="tree"), PAIRS),
    "empty for zero": (NAMED.to_csv().replace("0", ""), PAIRS),
    "named columns": (NAMED.to_csv(index=False), PAIRS),
    "named rows": (NAMED.to_csv(header=False), PAIRS),
    "edge index": (INDEX.to_csv(header=False, index=False), NUMBERED),
    "edge index from pandas": (INDEX.to_csv(), NUMBERED),
    "edge index under numbers": (INDEX.to_csv(index=False), NUMBERED),
    "labelled edge index": (INDEX.set_axis(["src", "dst"]).to_csv(header=False), NUMBERED),
    "list with colons": ("0: 1\n1: 0 2\n2: 0, 5\n3: [0, 4]\n4: 1\n5: 0\n", NUMBERED),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_another_layout_is_read_and_named(write, layout):
    content, pairs = LAYOUTS[layout]
    graph, report = read_with_report(write(content))
    assert (edges_of(graph), graph.nodes) == (dict.fromkeys(as_text(pairs)), 6)
    assert "was read as a" in report.notes[0]


def test_a_matrix_in_a_frame_has_weights_and_keeps_its_isolated_nodes():
    frame = (NAMED * 2.5).reindex(index=[*TREES, "yew"], columns=[*TREES, "yew"], fill_value=0)
    graph = read(frame)
    assert (edges_of(graph), graph.nodes) == (dict.fromkeys(PAIRS, 2.5), 7)


def test_a_small_frame_of_edges_may_have_columns_of_any_type():
    frame = pd.DataFrame(PAIRS, columns=["a", "b"]).assign(time=pd.Timedelta(days=1))
    assert set(edges_of(read(frame))) == set(PAIRS)


def test_an_adjacency_list_is_known_by_its_banner_or_its_name(write, tmp_path):
    network = nx.DiGraph(PAIRS)
    network.add_node("yew")
    nx.write_adjlist(network, tmp_path / "g.txt")
    for path in (tmp_path / "g.txt", write("\n".join(nx.generate_adjlist(network)), "g.adjlist")):
        graph = read(path)
        assert (set(edges_of(graph)), graph.nodes) == (set(PAIRS), 7)
    nx.write_multiline_adjlist(network, tmp_path / "g.txt")
    with pytest.raises(InputError, match="multiline adjacency list"):
        read(tmp_path / "g.txt")


def test_a_layout_that_is_not_certain_is_named(write):
    regular = write("1 2 3\n2 3 1\n3 4 1\n4 1 2\n")
    assert read(regular).edges == 4
    assert "may be an adjacency list" in notes_of(regular)
    assert "adjacency" not in notes_of(regular, source_col=1, target_col=2)
    with pytest.raises(InputError, match=r"line 2: expected 2 cells.*adjacency list"):
        read(write("1 2\n2 1 3\n3 1\n"))
    with pytest.raises(InputError, match=r"20,000 columns.*edge index"):
        read(write(("1," * 30_000 + "2\n") * 2))
    with pytest.raises(InputError, match=r"differ in length.*adjacency list"):
        read(write("a b c\nb c\nc a b d\nd\ne a\n"))
    assert "may be an adjacency matrix" in notes_of(write("0,1,1\n1,0,1\n1,0,0\n"))


@pytest.mark.parametrize(
    "content",
    [
        "1,2,1\n2,3,1\n3,1,1\n",
        "1 2 3 4\n2 1 5 4\n3 1 2 9\n4 1 1 1\n",
        "u,v,weight\n0,1,1\n1,0,1\n1,1,0\n",
    ],
)
def test_a_small_square_edge_list_is_no_matrix(write, content):
    assert "adjacency" not in notes_of(write(content))


def test_the_vertex_columns_of_nodexl_are_the_ends(tmp_path, caplog):
    file = tmp_path / "edges.csv"
    file.write_text("Vertex 1,Vertex 2\na,b\nb,c\n")
    assert fairwire.read(file, undirected=False).edge_frame().rows() == [("a", "b"), ("b", "c")]
    assert not caplog.text
    file.write_text("Color,Vertex 2,Vertex 1\nred,b,a\nblue,c,b\n")
    assert fairwire.read(file).edge_frame().rows() == [("a", "b"), ("b", "c")]
