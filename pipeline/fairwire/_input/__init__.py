"""The way in: edge and node tables, as files or frames, become a Graph."""

from fairwire._input.assemble import Loaded, open_edges
from fairwire._input.edges import EdgeColumns
from fairwire._input.given import GraphInput, all_labels, graph_arguments, open_given
from fairwire._input.loading import load, open_graph
from fairwire._input.node_lists import read_nodes, read_pairs
from fairwire._input.options import Options, ReadOptions
from fairwire._input.report import IngestReport, TableReport
