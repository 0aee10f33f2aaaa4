"""Measure each group's share of PageRank."""

from fairwire._audit.measure import OUTPUT_FILES, audit, check_audit, write_audit
from fairwire._audit.results import Audit, GroupAudit, PersonalisedAudit, ShareDistribution, to_json

__all__ = [
    "OUTPUT_FILES",
    "Audit",
    "GroupAudit",
    "PersonalisedAudit",
    "ShareDistribution",
    "audit",
    "check_audit",
    "to_json",
    "write_audit",
]
