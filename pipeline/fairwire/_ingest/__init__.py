"""The way in: edge and node tables, as files or frames, become a Graph."""

from fairwire._ingest.api import ingest, read, read_with_report
from fairwire._ingest.assemble import Loaded, open_edges
from fairwire._ingest.edges import EdgeColumns
from fairwire._ingest.loading import load, open_graph
from fairwire._ingest.node_lists import read_nodes, read_pairs
from fairwire._ingest.options import Options, ReadOptions
from fairwire._ingest.report import IngestReport, TableReport
