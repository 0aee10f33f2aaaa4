"""The two solves, for PageRank (σ) and group reach (η), on a graph that moves can edit."""

from fairwire._options.shared import DEFAULT_RESTART
from fairwire._rank.linear_system import System
from fairwire._rank.links import SHARE_ERROR, Links, Solution
from fairwire._rank.opening import link, open_links
from fairwire._rank.partitioned.graph import PartitionedGraph
from fairwire._rank.restart import check_restart, choose_restart
from fairwire._rank.threads import side_by_side, thread_count
from fairwire._rank.working_graph import WorkingGraph
from fairwire_kernels.linear.sweeps import SCALE, VALUE, new_residuals
