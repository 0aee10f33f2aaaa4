"""Bad input is refused with its place, its cause and the fix."""

import gzip

import polars as pl
import pytest

from fairwire._runtime import memory
from fairwire._runtime.errors import InputError, called_from
from fairwire._tables import byte_source
from fairwire._verbs.ingest import ingest, read


@pytest.mark.parametrize("block_bytes", [64, byte_source.BLOCK_BYTES])
@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,2,-2", 'weight "-2" is negative'),
        ("1,2,", "the weight is missing"),
        ("1,2,NaN", 'weight "NaN" is not a number'),
        ("1,2,heavy", 'weight "heavy" is not a number'),
        ("1,2,1e999", 'weight "1e999" is infinite'),
        ("1,2", "expected 3 cells separated by commas, found 2"),
        ("1,2,3,4", "expected 3 cells separated by commas, found 4"),
        ("1,2\n1,2,3,4", "expected 3 cells separated by commas, found 2"),
        (",2,1", "the source id is empty"),
        ('1,"",1', "the target id is empty"),
        ('"1,2,1', "a cell opens with a quote"),
        ("#N/A,2,1", 'cannot tell whether "#N/A,2,1" is a comment'),
    ],
)
def test_a_bad_row_is_named_by_its_line(write, monkeypatch, tmp_path, block_bytes, row, message):
    monkeypatch.setattr(byte_source, "BLOCK_BYTES", block_bytes)
    path = write("# note\nsource,target,w\n\n" + "1,2,1\n" * 300 + row + "\n5,6,1\n")
    with pytest.raises(InputError, match=f"edges.csv, line 304: {message}"):
        ingest(path, weight_col="w", out=tmp_path / "new" / "store")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "has no rows"),
        ("# only a note\n", {}, "has no rows"),
        ("source,target\n", {}, "has no edges"),
        ("1:2\n2:3\n", {}, "fewer than two columns.*with delimiter"),
        ("a,b,c\n1,2,3\n", {}, 'Give source_col and target_col. Its columns are "a", "b", "c"'),
        ("source,target\n1,2\n", {"weight_col": "w"}, 'no column "w" for weight_col'),
        ("1,2\n", {"weight_col": 0}, "position from 1 to 2"),
        ("1,2\n", {"source_col": 1, "target_col": "1"}, "must be different"),
        ("a,a,b\n1,2,3\n", {"source_col": "a"}, '2 columns named "a"'),
        ("1,2,0\n", {"weight_col": 3}, "every weight is zero"),
        ("1,2,1e308\n1,2,1e308\n", {"weight_col": 3}, "Scale them"),
        ("1,2\n", {"group_col": "g"}, "Give that table with nodes"),
        ("1,2\n", {"encoding": "rot13"}, "is unknown"),
        ("1,2\n", {"delimiter": "::"}, "not usable"),
        ('Creator "x"\ngraph\n[\n  directed 0\n]', {}, "has no edges"),
        ('<?xml version="1.0"?><gexf/>', {}, "has no edges"),
        (b"PK\x03\x04\x14\x00", {}, "not a sound xlsx"),
        (gzip.compress(b"1,2\n" * 999)[:-9], {}, "truncated gzip"),
        (b"PAR1\x15\x00", {}, "truncated Parquet"),
    ],
)
def test_an_unusable_edge_file_is_refused(write, content, options, message):
    with pytest.raises(InputError, match=message):
        read(write(content), **options)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "id,group\n1,a\n2,b\n1,c\n",
            'line 4: node "1" has the label "c", but .*line 2 gave it "a"',
        ),
        ("id,group\n1.0,a\n2.0,b\n", 'decimal_ids="merge"'),
        ("id,group\nx,a\ny,b\n", 'is an end of any edge: it has "x", "y"'),
        ("id,group\n1,a\n,b\n", "line 3: the node id is empty"),
        ("id,age,sex\n1,3,f\n", 'Give group_col. Its columns are "id", "age", "sex"'),
        ("who,age,sex\n1,3,f\n", "Give node_col"),
        ("a\nb\na\n", "3 rows would be the labels of nodes 1 to 3"),
        ("id,group\n", "has no nodes"),
    ],
)
def test_an_unusable_node_table_is_refused(write, content, message):
    with pytest.raises(InputError, match=message):
        read(write("1,2\n"), nodes=write(content, "nodes.csv"))


def test_what_is_no_table_is_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read(tmp_path)
    with pytest.raises(InputError, match="object of type list"):
        read([(1, 2)])


@pytest.mark.parametrize("value", [1.5, 2.0**53])
def test_a_float_is_an_id_only_if_it_is_surely_a_whole_number(value):
    assert read(pl.DataFrame({"a": [1.0], "b": [2.0]})).ids.to_list() == ["1", "2"]
    with pytest.raises(InputError, match='column "a" holds floating-point'):
        read(pl.DataFrame({"a": [value], "b": [2.0]}))


def test_a_frame_names_the_row():
    with pytest.raises(InputError, match="the edge frame, row 2: the weight is missing"):
        read(pl.DataFrame({"a": [1, 2], "b": [2, 3], "w": [1.0, None]}), weight_col="w")


def test_a_file_too_large_for_memory_is_refused_before_its_rows_are_read(write, monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: 10**7)
    with pytest.raises(InputError, match=r"about 2,000,00\d rows\) needs about \d+ MB.*only 10 MB"):
        read(write("1,2\n" * 2_000_000 + "bad\n"))


@pytest.mark.parametrize(
    ("interface", "advice"),
    [
        ("python", "Say which with node_header=True or node_header=False."),
        ("command line", "Say which with --node-header or --no-node-header."),
        ("job file", "Say which with node_header = true or node_header = false."),
    ],
)
def test_advice_names_this_tables_option_as_the_caller_writes_it(write, interface, advice):
    nodes = write("who,side\nann,x\nbob,y\n", "nodes.csv")
    with called_from(interface), pytest.raises(InputError) as raised:
        read(write("source,target\nann,bob\n"), nodes=nodes)
    assert (raised.value.where, raised.value.advice) == (f"{nodes}, line 1", advice)


def test_an_error_far_down_a_file_names_the_command_lines_flag(write):
    path = write(b"1,2\n" * 100_000 + b"Zo\xeb,1\n")
    with called_from("command line"), pytest.raises(InputError, match="--encoding cp1252"):
        read(path)
