"""Job files: an audit, and perhaps a plan, described in TOML. docs/jobs.md gives the format."""

from fairwire._jobs.job import Job, read_job

__all__ = ["Job", "read_job"]
