"""What was read, and what a new store holds."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice
from typing import Any

from fairwire._input import IngestReport
from fairwire._report.document import Block, Report, Section, Table
from fairwire._report.formatting import counted, graph_size, overlap_sentences, percent
from fairwire._runtime.files import locate

_MOST_GROUPS = 20


def ingest_report(result: IngestReport, out: str) -> Report:
    """Return the store's counts, what became of the rows of any tables, and the groups."""
    read = result.to_dict()
    size = graph_size(read["nodes"], read["edges"], read["weighted"])
    headline = [
        f"Wrote {locate(out).name}: {size}.",  # the name has no credentials in it
        f"{counted(read['self_loops'], 'self-loop')}, {counted(read['sinks'], 'sink')} "
        f"({read['isolated']:,} isolated), {counted(read['unlabelled'], 'unlabelled node')}.",
        *overlap_sentences(read),
    ]
    sections = [Section("", list(_reading(read))), Section("", list(_groups(read)))]
    return Report("", headline, sections)


def _reading(read: dict[str, Any]) -> Iterator[str]:
    if read["edge_table"]:
        yield from (_table_sentence(one) for one in (read["edge_table"], read["node_table"]) if one)
        both_ways = " Each edge is stored in both directions." if read["undirected"] else ""
        yield (
            f"Merged {counted(read['merged'], 'repeated row')}; "
            f"dropped {counted(read['zero_weight'], 'row')} of weight zero.{both_ways}"
        )
        yield from read["notes"]
    if read["dropped_nodes"]:
        yield f"Dropped {counted(read['dropped_nodes'], 'node')}, as asked."


def _table_sentence(table: dict[str, Any]) -> str:
    columns = ", ".join(
        f'{role} "{name}"' if table["header"] else f"{role} in column {name}"
        for role, name in table["columns"].items()
    )
    lines = table["lines_skipped"]
    skipped = f"; skipped {counted(lines, 'line')}" if lines else ""
    return f"Read {counted(table['rows'], 'row')} of {table['name']} ({columns}){skipped}."


def _groups(read: dict[str, Any]) -> Iterator[Block]:
    if not read["groups"]:
        yield "No node has a label. To audit this graph, ingest it with --nodes."
        return
    shown = islice(read["groups"].items(), _MOST_GROUPS)
    rows = [(label, f"{size:,}", percent(size / read["nodes"])) for label, size in shown]
    yield Table(["Group", "Size", "Population"], rows)
    if hidden := len(read["groups"]) - len(rows):
        yield f"And {counted(hidden, 'more group')}, which `fairwire audit` lists."
