"""Lists of nodes and of pairs, as people and spreadsheets write them."""

import os

import polars as pl
import pytest

import fairwire
from fairwire._input.node_lists import read_nodes, read_pairs


def graph_of(*ids):
    return fairwire.read(pl.DataFrame({"source": ids, "target": ids[::-1]}))


NAMES, NUMBERS = graph_of("ann", "José", "Zoë Ray", "007", "7", "#tag"), graph_of("1", "2", "12")


def nodes(source, graph=NAMES):
    return graph.ids.gather(read_nodes(graph, source, "sources")).to_list()


def pairs(source, graph=NAMES):
    sources, targets, scores = read_pairs(graph, source, "candidates", scored=True)
    return list(zip(graph.ids.gather(sources), graph.ids.gather(targets), scores, strict=True))


@pytest.mark.parametrize(
    "content",
    [
        "Zoë Ray\n007\n",
        "\ufeffID\r\n Zoë Ray \r\n\r\n# a remark\r\n007",
        "id\nZoë Ray\n007\n".encode("utf-16"),
        "Zoë Ray,\n007,\n",
        "why;user_id\nspam;Zoë Ray\n;007\n",
        ",id\n0,Zoë Ray\n1,007\n",
    ],
)
def test_a_list_of_nodes(write, content):
    assert nodes(write(content)) == ["Zoë Ray", "007"]


@pytest.mark.parametrize(
    "content",
    [
        "ann,José,0.5\n007,7,1\n",
        "ann\tJosé\t0,5\n007\t7\t1\n",
        "\ufeffFrom;To;Score\r\nann;José;0,5\r\n007;7;1,000\r\n;;\r\n",
        "relevance,target,source\n0.5,José,ann\n1,7,007\n",
        ",source,target,p\n0,ann,José,0.5\n1,007,7,1\n",
        "score,reader,author\n0.5,ann,José\n1,007,7\n",
        "Export\n\nsource,target,rank,relevance\nann,José,1,5e-1\n007,7,2,1\n",
    ],
)
def test_a_list_of_pairs(write, content):
    assert pairs(write(content)) == [("ann", "José", 0.5), ("007", "7", 1)]


def test_frames_parquet_values_and_pipes(tmp_path):
    rows = [("1", "12", 0.5)]
    frame = pl.DataFrame({"source": [1], "target": [12], "relevance": [0.5]})
    frame.write_parquet(tmp_path / "pairs.parquet")
    reader, writer = os.pipe()
    os.write(writer, frame.write_csv().encode())
    os.close(writer)
    files = tmp_path / "pairs.parquet", f"/dev/fd/{reader}"
    for source in (frame, frame.lazy(), frame.to_arrow(), frame.rows(), *files):
        assert pairs(source, NUMBERS) == rows
    os.close(reader)
    with pytest.raises(fairwire.InputError, match=r"takes \(source, target\)"):
        pairs([1.5, 2.5], NUMBERS)


def test_an_error_in_a_pipe_names_the_pipe():
    reader, writer = os.pipe()
    os.write(writer, b"ann\nbob\n")
    os.close(writer)
    with pytest.raises(fairwire.InputError, match=f"^/dev/fd/{reader} has 1 id"):
        nodes(f"/dev/fd/{reader}")
    os.close(reader)


def test_a_word_above_numbers_is_a_header_but_a_mistyped_number_is_not(write):
    assert nodes(write("blocked\n12\n"), NUMBERS) == ["12"]
    with pytest.raises(fairwire.InputError, match=r'"l2" \(line 1\)'):
        nodes(write("l2\n1\n"), NUMBERS)


@pytest.mark.parametrize("content", ["", "id\n"])
def test_an_empty_list_is_allowed_with_a_warning(write, caplog, content):
    assert nodes(write(content)) == []
    assert "so sources lists nothing" in caplog.text


@pytest.mark.parametrize(
    ("read", "content", "message"),
    [
        (nodes, "ann\nw\nx\nw\ny\nz\n", r'4 ids .* "w" \(line 2\), "x" \(line 3\), "y" .* more'),
        (nodes, "anne\n7\n", r'"anne" \(line 1\).* is a header, use "id"'),
        (nodes, "ann\nJose\u0301\n", "other Unicode characters"),
        (nodes, "ann\nJosé\n".encode("mac-roman"), r"not in the graph: .*\(line 2\)"),
        (nodes, "#tag\nann\n", "line 1: .* Put the id in quotes"),
        (nodes, "ann,7;x\n7,ann;y\n", "could be .* Put quotes around the ids"),
        (nodes, "ann\n7\n".encode("utf-16") + b"\0", "not valid .* Save the file as UTF-8"),
        (nodes, '{"ids": ["ann"]}', "looks like .* Export the list as CSV"),
        (nodes, "ann,7\n", "takes one id"),
        (pairs, "ann\n7\n", "takes a source and a target"),
        (pairs, "ann,7\n", "needs one column of scores"),
        (pairs, "ann,7,1\nann,,1\n", "line 2: the target id is empty"),
        (pairs, "ann,7,1\n7,ann,n/a\n", 'line 2: relevance "n/a"'),
        (pairs, "ann\t7\t1,500\n", 'line 1: relevance "1,500"'),
    ],
)
def test_a_bad_list_is_refused_with_advice_that_fits_a_list(write, read, content, message):
    with pytest.raises(fairwire.InputError, match=message):
        read(write(content))
