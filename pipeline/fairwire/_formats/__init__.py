"""The files that fairwire stores, each format with its name and version."""
