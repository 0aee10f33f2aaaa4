"""Job files: a nightly audit, in TOML. docs/reference/options.md gives the format."""
