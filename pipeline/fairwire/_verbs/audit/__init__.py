"""Measure each group's share of PageRank."""

from fairwire._results.audit import Audit, GroupAudit, PersonalisedAudit, ShareDistribution, to_json
from fairwire._verbs.audit.api import OUTPUT_FILES, audit, check_audit, write_audit
from fairwire._verbs.audit.measure import Solved, audit_need, measure, solving
