"""However a table is written, it gives the same graph, or a message that says what to set."""

import bz2
import gzip
import lzma
import os

import pyarrow as pa
import pytest

from fairwire._runtime.errors import InputError
from fairwire._tables import TextOptions, byte_source, open_table
from fairwire._verbs.ingest import read, read_with_report
from tests.ingest.reference import edges_of, labels_of

TRIANGLE = {("1", "2"), ("2", "3"), ("3", "1")}
CSV = "source,target\n1,2\n2,3\n3,1\n"

SPELLINGS = {
    "no header": "1,2\n2,3\n3,1",
    "tabs": "1\t2\n2\t3\n3\t1\n",
    "semicolons": "from;to\n1;2\n2;3\n3;1\n",
    "pipes": "1|2\n2|3\n3|1\n",
    "aligned": "  1   2\n  2   3 \n  3 \t 1\n",
    "tabs and spaces": "1 2\t1\n2 3\t1\n3 1\t1\n",
    "padded": "source , target\n1, 2\n 2 ,3\n3,\u00a01\n",
    "quoted": '"a","b"\n"1","2"\n"2",3\n"3", "1"\n',
    "quoted with spaces": '"from" "to"\n"1" "2"\n"2"  "3"\n3 1\n',
    "comments": "# a, b; c\n%more\n1 2\n#not now\n2 3\n  # it's \"odd\n3 1\n",
    "commented header": "# Nodes: 3\n# ToNodeId\tFromNodeId\n2\t1\n3\t2\n1\t3\n",
    "count": "3\n1\t2\n2\t3\n3\t1\n",
    "blank lines": "\n\n1,2\n\n2,3\n,\n3,1\n\n",
    "title": "Who follows whom\n\n" + CSV,
    "excel": "sep=;\r\n" + CSV.replace(",", ";"),
    "trailing delimiter": "a,b,\n1,2,\n2,3\n3,1,\n",
    "pandas index": ",a,b\n0,1,2\n1,2,3\n2,3,1\n",
    "reversed names": "id,dst,src\n7,2,1\n8,3,2\n9,1,3\n",
    "concatenated": "source,target\n1,2\n\ufeffsource,target\n2,3\n3,1\n",
    "matrix market": "%%MatrixMarket matrix coordinate pattern general\n3 3 3\n1 2\n2 3\n3 1\n",
    "crlf": CSV.replace("\n", "\r\n"),
    "cr cr lf": CSV.replace("\n", "\r\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "bom": CSV.encode("utf-8-sig"),
    "utf-16": CSV.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-be"),
    "utf-32": CSV.encode("utf-32"),
    "gzip": gzip.compress(CSV.encode("utf-16")),
    "bz2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zstd": pa.compress(CSV.encode(), "zstd", asbytes=True),
}


@pytest.mark.parametrize("block_bytes", [5, byte_source.BLOCK_BYTES])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_edges(write, monkeypatch, spelling, block_bytes):
    monkeypatch.setattr(byte_source, "BLOCK_BYTES", block_bytes)
    graph = read(write(SPELLINGS[spelling]))
    assert set(edges_of(graph)) == TRIANGLE
    assert graph.nodes == 3


def test_a_pipe_can_be_read():
    out, into = os.pipe()
    os.write(into, CSV.encode())
    os.close(into)
    try:
        assert set(edges_of(read(f"/dev/fd/{out}"))) == TRIANGLE
    finally:
        os.close(out)


def test_ids_keep_their_spelling(write):
    content = 'source,target\n007,7\nNA,null\n1e3,+7\n" 7","a,""b""\nc"\nx^,5" disk\n'
    assert set(edges_of(read(write(content)))) == {
        ("007", "7"),
        ("NA", "null"),
        ("1e3", "+7"),
        (" 7", 'a,"b"\nc'),
        ("x^", '5" disk'),
    }


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("ann,bob\nbob,cy\n", 2),
        ("u17,u2\nu301,u4\n", 2),
        ("ann,bob\n", 1),
        ("fan,idol,weight\nann,bob,1\n", 1),
        ("ann,bob\n" + "cy,di\n" * 500 + "di,ann\n", 3),
    ],
)
def test_the_rows_below_show_whether_the_first_is_a_header(write, content, edges):
    assert read(write(content)).edges == edges


def test_an_unclear_header_is_asked_for(write):
    path = write("fan,idol\nann,bob\n")
    with pytest.raises(InputError, match=r"line 1: cannot tell.*header=True or header=False"):
        read(path)
    assert read(path, header=True).edges == 1
    assert read(path, header=False).edges == 2
    assert set(edges_of(read(path, source_col="idol"))) == {("bob", "ann")}


def test_the_edges_show_whether_a_node_table_has_a_header(write):
    edges = write("source,target\nann,bob\n")
    assert labels_of(read(edges, nodes=write("ann,x\nbob,y\n", "n"))) == {"ann": "x", "bob": "y"}
    nodes = write("who,side\nann,x\nbob,y\n", "n")
    with pytest.raises(InputError, match="node_header=True or node_header=False"):
        read(edges, nodes=nodes)
    assert read(edges, nodes=nodes, node_header=True).nodes == 2


def test_an_unclear_delimiter_is_asked_for(write):
    path = write("Fox, G;Penn, W\nPenn, W;Fox, G\n")
    with pytest.raises(InputError, match="comma or semicolon"):
        read(path)
    assert read(path, delimiter="semicolon").ids.to_list() == ["Fox, G", "Penn, W"]


@pytest.mark.parametrize("top", ["# A note, with a comma\nsource,target\na,b\n", "a,b\nb,a\n"])
@pytest.mark.parametrize("id_", ["#tag", "%20b", "%%x", "C#", "#"])
def test_an_id_with_a_comments_mark_is_an_id(write, top, id_):
    path = write(f"{top}{id_},a\n# Only a note, too\n#note\n")
    assert (id_, "a") in edges_of(graph := read(path))
    assert graph.nodes == 3
    assert read(path, comments=True).nodes == 2 + (id_ == "C#")


@pytest.mark.parametrize("content", ["#tag,a\na,b\nb,a\n", "1 2\n#5 6\n2 1\n"])
def test_a_marked_line_that_could_be_either_is_asked_about(write, content):
    with pytest.raises(InputError, match="comments=True or comments=False"):
        read(write(content))
    assert [read(write(content), comments=choice).edges for choice in (True, False)] == [2, 3]


def test_a_marked_first_id_that_occurs_again_is_an_id(write):
    assert set(edges_of(read(write("%a b\nb c\nc %a\n")))) == {("%a", "b"), ("b", "c"), ("c", "%a")}


def test_a_legacy_encoding_is_asked_for(write):
    path = write("source,target\na,b\nZoë,a\n".encode("cp1252"))
    with pytest.raises(InputError, match=r"line 3: byte 0xEB.*encoding=\"cp1252\""):
        read(path)
    assert "Zoë" in read(path, encoding="cp1252").ids


def test_a_decimal_comma_is_read_where_it_has_one_meaning(write):
    graph = read(write("1;2;0,125\n2;3;1,5\n"), weight_col=3)
    assert graph.weights.tolist() == [0.125, 1.5]
    with pytest.raises(InputError, match='line 2: weight "1,500"'):
        read(write("1;2;0,5\n2;3;1,500\n"), weight_col=3)


def test_a_declared_symmetric_matrix_is_undirected(write):
    content = "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n"
    graph, report = read_with_report(write(content))
    assert set(edges_of(graph)) == {("1", "2"), ("2", "1")}
    assert "symmetric" in report.notes[0]


def test_a_table_tells_its_dialect_and_the_line_of_each_row(write):
    content = '# hello\r\nfrom;to\r\n"a\r\nb";c\r\n\r\nd;e\r\n'
    table = open_table(write(gzip.compress(content.encode("utf-16"))), TextOptions())
    (targets,), lines = table.read([table.find("TO", "target_col")])
    assert (targets.to_list(), lines.tolist()) == (["c", "e"], [3, 6])
    dialect = table.dialect
    assert (dialect.delimiter, dialect.newline, dialect.compression) == (";", "\r\n", "gzip")
    assert (dialect.encoding, dialect.preamble) == ("utf-16-le", ("# hello", "from;to"))
