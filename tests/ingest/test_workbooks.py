"""Formulas, errors and merged cells in workbooks, and NodeXL's layout."""

import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import fairwire
from fairwire._verbs.ingest import read, read_with_report
from tests.ingest.reference import edges_of, labels_of

CASES = Path(__file__).parents[1] / "cases"
EDGES = [["source", "target"], [1, 2], [2, 1], [2, 3]]


@pytest.fixture
def save(tmp_path):
    """Save sheets. `merge` is for the last one, and `edit` replaces bytes in the XML."""

    def save(merge=(), edit=None, **sheets):
        book = openpyxl.Workbook()
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        for area in merge:
            sheet.merge_cells(area)
        book.save(tmp_path / "plain.xlsx")
        path = tmp_path / "book.xlsx"
        with zipfile.ZipFile(tmp_path / "plain.xlsx") as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                content = old.read(name).replace(b"<v></v>", b"<v/>").replace(b"<v />", b"<v/>")
                for before, after in (edit or {}).items():
                    content = content.replace(before, after)
                new.writestr(name, content)
        return path

    return save


def test_rows_of_formulas_without_values_are_refused():
    with pytest.raises(fairwire.InputError, match="cell A8: this formula has no saved value"):
        read(CASES / "xlsx-uncalculated-rows" / "e.xlsx")


@pytest.mark.parametrize("edit", [{}, {b"<v/>": b"<v>0</v>"}], ids=["openpyxl", "XlsxWriter"])
@pytest.mark.parametrize(
    ("sheets", "cell"),
    [
        ({"edges": [["=1", "=2"], ["=2", "=1"]]}, "A1"),
        ({"edges": [["=1", 2, 5], ["=2", 1, 6]]}, "A1"),
        ({"edges": EDGES, "nodes": [["id", "group"], [1, "x"], [2, '="y"']]}, "B3"),
    ],
)
def test_a_formula_that_was_never_calculated_is_refused(save, sheets, cell, edit):
    with pytest.raises(fairwire.InputError, match=f"cell {cell}: this formula has no saved value"):
        read(save(**sheets, edit=edit))


def test_formulas_in_a_title_or_an_unused_column_do_no_harm(save):
    rows = [["=TODAY()"], ["source", "target", "sum"], [1, 2, "=A3"], [2, 1], [None, None, "=C3"]]
    assert set(edges_of(read(save(edges=rows)))) == {("1", "2"), ("2", "1")}
    with pytest.raises(fairwire.InputError, match="cell C3"):
        read(save(edges=rows), weight_col="sum")


def test_saved_values_are_read_even_if_zero_or_empty(save):
    calculated = {b' fullCalcOnLoad="1"': b"", b"<v/>": b"<v>0</v>"}
    assert ("3", "0") in edges_of(read(save(edges=[*EDGES, [3, "=1-1"]], edit=calculated)))
    empty_text = {b'"><f>': b'" t="str"><f>'}
    assert read(save(edges=[*EDGES, ['=""', '=""']], edit=empty_text)).edges == 3


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#DIV/0!"])
def test_an_error_is_neither_a_label_nor_a_node(save, error):
    nodes = [["id", "group"], [1, "x"], [2, "y"], [3, error]]
    graph, report = read_with_report(save(edges=EDGES, nodes=nodes))
    assert graph.node_frame()["group"].to_list() == ["x", "y", None]
    assert f"such as {error} in B4" in " ".join(report.notes)
    with pytest.raises(fairwire.InputError, match=rf"line 6 \(B6 holds {error}\): the target id"):
        read(save(edges=[*EDGES, ["two\nlines", 1], [3, error]]))


def test_a_row_of_errors_does_not_pass_for_a_blank_one(save):
    path = save(edges=[*EDGES, ["#N/A", "#N/A"]])
    with pytest.raises(fairwire.InputError, match="cell A5: this row holds only errors"):
        read(path)
    assert read(path, comments=True).edges == 3


def test_a_cell_merged_down_counts_in_each_row(save, tmp_path):
    nodes = [["People"], ["id", "group"], [1, "x"], [2], [3]]
    graph = read(save(edges=EDGES, nodes=nodes, merge=["A1:B1", "B3:B4"]))
    assert graph.node_frame()["group"].to_list() == ["x", "x", None]
    frame = pd.DataFrame({"source": [1, 1, 2], "target": [2, 3, 1], "weight": [4, 5, 6]})
    frame.set_index(["source", "target"]).to_excel(tmp_path / "pandas.xlsx")
    assert edges_of(read(tmp_path / "pandas.xlsx", weight_col="weight")) == edges_of(
        read(frame, weight_col="weight")
    )


def test_a_row_that_is_merged_whole_counts_once(save):
    path = save(edges=[[1, 2, 5], [], [2, 1, 6]], merge=["A1:A2", "B1:B2", "C1:C2"])
    assert edges_of(read(path, weight_col=3)) == {("1", "2"): 5, ("2", "1"): 6}


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"header": True},
        {"source_col": "Vertex 1", "target_col": "Vertex 2", "node_col": "Vertex"},
    ],
)
def test_nodexl_needs_only_the_group(options):
    graph = read(CASES / "nodexl-workbook" / "g.xlsx", group_col="Gender", **options)
    assert (graph.nodes, graph.edges) == (6, 9)
    assert fairwire.audit(graph).groups["f"].pagerank_share == pytest.approx(0.291075, abs=1e-6)


def test_nodexl_has_its_direction_in_its_settings(save):
    path = save(
        Edges=[
            [None, None, "Visual Properties", "Do Not Edit"],
            ["Vertex 1", "Vertex 2", "Visibility", "ID"],
            ["a", "b", "Skip", 3],
        ],
        Vertices=[[None, "Do Not Edit"], ["Vertex", "ID", "side"], ["a", 3, "x"], ["b", 4, "y"]],
        Misc=[["Per-Workbook Setting", "Value"], ["Graph Directedness", "Undirected"]],
    )
    graph, report = read_with_report(path, group_col="side")
    assert (set(edges_of(graph)), labels_of(graph)) == (
        {("a", "b"), ("b", "a")},
        {"a": "x", "b": "y"},
    )
    assert "Visibility is Skip: 1" in " ".join(report.notes)
