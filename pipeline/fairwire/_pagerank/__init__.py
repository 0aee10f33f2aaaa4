"""The two solves, for PageRank (σ) and group reach (η), on a graph that moves can edit."""

from fairwire._pagerank.linear_system import System
from fairwire._pagerank.links import SHARE_ERROR, Links, Solution
from fairwire._pagerank.opening import open_links
from fairwire._pagerank.partitioned.graph import PartitionedGraph
from fairwire._pagerank.restart import DEFAULT_RESTART, check_restart, choose_restart
from fairwire._pagerank.threads import side_by_side, thread_count
from fairwire._pagerank.working_graph import WorkingGraph
from fairwire_kernels.linear.sweeps import SCALE, VALUE, new_residuals
