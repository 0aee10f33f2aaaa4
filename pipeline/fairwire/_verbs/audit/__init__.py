"""Measure each group's share of PageRank."""

from fairwire._results.audit import Audit, GroupAudit, PersonalisedAudit, ShareDistribution
from fairwire._verbs.audit.api import audit, check_target
from fairwire._verbs.audit.measure import Solved, audit_need, measure, solving
