"""What was read, and what a new store holds."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any

from fairwire._report.formatting import counted, graph_size, overlap_sentences, percent
from fairwire._report.terminal.layout import Part, paragraph, table
from fairwire._runtime.files import locate

_MOST_GROUPS = 20


def ingest_report(report: dict[str, Any], out: str) -> Iterator[Part]:
    """How each table was read and what became of its rows, and then the store."""
    if report["edge_table"]:
        yield paragraph(
            *(_table_line(one) for one in (report["edge_table"], report["node_table"]) if one),
            f"Merged {counted(report['merged'], 'repeated row')}; "
            f"dropped {counted(report['zero_weight'], 'row')} of weight zero."
            + (" Each edge is stored in both directions." if report["undirected"] else ""),
            *report["notes"],
        )
    if report["dropped_nodes"]:
        yield paragraph(f"Dropped {counted(report['dropped_nodes'], 'node')}, as asked.")
    yield from store_report(report, out)


def store_report(report: dict[str, Any], out: str) -> Iterator[Part]:
    """The counts of a graph that was just stored, and its groups."""
    size = graph_size(report["nodes"], report["edges"], report["weighted"])
    yield paragraph(
        f"Wrote {locate(out).name}: {size}.",  # the name has no credentials in it
        f"{counted(report['self_loops'], 'self-loop')}, {counted(report['sinks'], 'sink')} "
        f"({report['isolated']:,} isolated), "
        f"{counted(report['unlabelled'], 'unlabelled node')}.",
        *overlap_sentences(report),
    )
    if not report["groups"]:
        yield paragraph("No node has a label. To audit this graph, ingest it with --nodes.")
        return
    shown = islice(report["groups"].items(), _MOST_GROUPS)
    yield table(
        ["Group", "Size", "Population"],
        ([label, f"{members:,}", percent(members / report["nodes"])] for label, members in shown),
    )
    if (hidden := len(report["groups"]) - _MOST_GROUPS) > 0:
        yield paragraph(f"And {counted(hidden, 'more group')}, which `fairwire audit` lists.")


def _table_line(read: dict[str, Any]) -> str:
    columns = ", ".join(
        f'{role} "{name}"' if read["header"] else f"{role} in column {name}"
        for role, name in read["columns"].items()
    )
    lines = read["lines_skipped"]
    skipped = f"; skipped {counted(lines, 'line')}" if lines else ""
    return f"Read {counted(read['rows'], 'row')} of {read['name']} ({columns}){skipped}."
