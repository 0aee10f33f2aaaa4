"""SHIM: until api.py and __init__.py import these from `_formats.graph_output`."""

from fairwire._formats.graph_output import check_destination, is_edge_file

__all__ = ["check_destination", "is_edge_file"]
