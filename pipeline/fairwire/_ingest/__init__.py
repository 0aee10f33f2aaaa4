"""The way in: edge and node tables, as files or frames, become a Graph."""

from fairwire._ingest.delimited import TextOptions
from fairwire._ingest.opening import open_table
from fairwire._ingest.options import ReadOptions
from fairwire._ingest.reading import ingest, read, read_with_report
from fairwire._ingest.report import IngestReport, TableReport

__all__ = [
    "IngestReport",
    "ReadOptions",
    "TableReport",
    "TextOptions",
    "ingest",
    "open_table",
    "read",
    "read_with_report",
]
