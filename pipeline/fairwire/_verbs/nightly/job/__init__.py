"""Job files: a nightly audit, in TOML. docs/reference/job-files.md gives the format."""
