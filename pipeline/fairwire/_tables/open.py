"""Opening any input by its content, not by its file name."""

from __future__ import annotations

import os
import re
from dataclasses import replace
from functools import partial
from typing import Any

from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import Location, locate
from fairwire._tables import layouts
from fairwire._tables.byte_source import Content
from fairwire._tables.columnar import ArrowTable, FrameTable, ParquetTable
from fairwire._tables.delta import DeltaTable
from fairwire._tables.graphs import edgelist, gexf, gml, graphml, neo4j, node_link, objects, pajek
from fairwire._tables.lakes import find_delta_table
from fairwire._tables.partitioned import (
    PartsTable,
    check_is_one_table,
    data_files,
    find_matches,
    partition_values,
)
from fairwire._tables.table import Table
from fairwire._tables.text.decode import TextFile
from fairwire._tables.text.delimited import DelimitedTable
from fairwire._tables.text.layout import TextOptions
from fairwire._tables.text.sniff import open_delimited, sniff
from fairwire._tables.workbook import Workbook

_ZIP = b"PK\x03\x04"
_SIGNATURE_CHARACTERS = 8192  # room for the comments above a signature
# Text formats by their signatures. The first match counts, and the refused ones are tried first.
_GRAPH_FORMATS = {
    node_link.SIGNATURE: node_link.parse,
    gexf.SIGNATURE: gexf.parse,
    r"(?im)^(?:[ \t]*|Creator\b[^\[\n]*)graph\s*\[": gml.parse,
    r"\A\s*<(?:\?xml|!--|!DOCTYPE|(?:\w+:)?graphml)": graphml.parse,
    r"(?im)^[ \t]*\*vertices[ \t]+\d": pajek.parse,
}
_REFUSED_FORMATS = {
    "Graphviz DOT": r"\A\s*(strict\s+)?(di)?graph\b[^\n,]*\{",
    "JSON other than a node-link graph": (
        rf'\A(?!{node_link.SIGNATURE})\s*((\[\s*)?\{{\s*"|\[\s*\[)'
    ),
    "a dense Matrix Market array": r"(?i)\A%%MatrixMarket matrix array",
    "a table drawn for a terminal": r"\A\s*[┌╭╒]─*[─═┬]",
    "a binary file": r"\x00",
}


def open_table(
    source: Any,
    options: TextOptions | None = None,
    *,
    frame_name: str = "the data frame",
    related: Table | None = None,
) -> Table:
    """Open a path, URI or object. A first cell that occurs in `related` is no column name."""
    options = options or TextOptions()
    table = _open_source(source, options, frame_name, related)
    return layouts.as_edges(table) if options.any_layout else table


def _open_source(
    source: Any, options: TextOptions, frame_name: str, related: Table | None
) -> Table:
    if not isinstance(source, str | os.PathLike):
        return objects.convert(source) or FrameTable(source, frame_name)
    location = locate(source)
    if location.exists() and not location.is_folder():
        return _open_file(location, options, related)
    return _open_parts(location, options, related)


def _open_parts(location: Location, options: TextOptions, related: Table | None) -> Table:
    matches = find_matches(location)
    listings = [data_files(match) for match in matches]
    parts = [file for files in listings for file in files]
    if root := find_delta_table(matches, parts):
        return DeltaTable(location.name, root, matches)
    for match, files in zip(matches, listings, strict=True):
        check_is_one_table(match, files)
    if not parts:
        problem = "is a folder without data" if location.exists() else "does not exist"
        raise InputError(f"{location.name} {problem}.", advice="Check the path.")
    if len(parts) == 1 and not partition_values(location, parts[0]):
        return _open_file(parts[0], options, related)
    options = replace(options, any_layout=False)  # a part is not a whole graph
    return PartsTable(location, parts, options, partial(_open_file, related=related))


def _open_file(location: Location, options: TextOptions, related: Table | None) -> Table:
    content = Content(location)
    if content.head.startswith(_ZIP):
        return Workbook(content).table(options, related)
    if options.sheet is not None:
        raise InputError(
            f"{content.name} is not a workbook.",
            advice=f"Leave out {option(options.keyword('sheet'))}.",
        )
    if re.match(rb"PAR1[\x00-\x08\x0b\x0c\x0e-\x1f]", content.head):  # PAR1 is also a gene
        return ParquetTable(content)
    if content.head.startswith((b"ARROW1\0", b"\xff\xff\xff\xff")):
        return ArrowTable(content)
    return _open_text(TextFile(content, options.encoding), options, related)


def _open_text(file: TextFile, options: TextOptions, related: Table | None) -> Table:
    start = file.start[:_SIGNATURE_CHARACTERS].replace(file.newline, "\n")
    for kind, pattern in _REFUSED_FORMATS.items():
        if re.search(pattern, start):
            raise InputError(
                f"{file.name} looks like {kind}, which fairwire does not read.",
                advice="Export the edges, and the nodes with their groups, as two CSV or Parquet "
                "tables, or as GraphML.",
            )
    for pattern, parse in _GRAPH_FORMATS.items():
        if re.search(pattern, start):
            return parse(file)
    if options.any_layout and layouts.is_adjacency_list(file):
        return layouts.read_adjacency_list(file, options)
    if re.search(edgelist.SIGNATURE, start):
        file = edgelist.Edgelist(file.content, options.encoding)
        return DelimitedTable(file, sniff(file, replace(options, header=False)), rewritable=False)
    return neo4j.split_export(open_delimited(file, options, related))


def has_node_sheet(source: Any) -> bool:
    """Whether this is a workbook with a sheet that is named for the nodes."""
    if not (isinstance(source, str | os.PathLike) and (location := locate(source)).info().is_file):
        return False
    content = Content(location)
    return content.head.startswith(_ZIP) and Workbook(content).usual("node_sheet") is not None
