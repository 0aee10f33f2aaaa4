"""Measure each group's share of PageRank."""

from fairwire._audit.api import OUTPUT_FILES, audit, check_audit, write_audit
from fairwire._audit.measure import Solved, measure, solving, whole_graph_bytes
from fairwire._audit.results import Audit, GroupAudit, PersonalisedAudit, ShareDistribution, to_json
