"""The options that say how to read a graph."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Literal, TypedDict

from fairwire._graph import group_labels
from fairwire._runtime.errors import InputError, option
from fairwire._tables import Column, TextOptions

# A path, a URI, a frame, a sparse matrix or another library's graph.
Source = Any


class ReadOptions(TypedDict, total=False):
    """The keyword arguments of `read`."""

    nodes: Source | None
    node_col: Column | None
    group_col: Column | Sequence[Column] | None
    nodes_by_row: bool
    overlapping_groups: bool
    source_col: Column | None
    target_col: Column | None
    weight_col: Column | None
    undirected: bool | None
    missing: str | Sequence[str] | None
    drop_unlabelled: bool
    drop_isolated: bool
    decimal_ids: Literal["merge", "keep"] | None
    header: bool | None
    delimiter: str | None
    sheet: str | None
    node_header: bool | None
    node_delimiter: str | None
    node_sheet: str | None
    encoding: str | None
    comments: bool | None


@dataclass(frozen=True)
class Options:
    """The same, with their defaults."""

    nodes: Source | None = None
    node_col: Column | None = None
    group_col: Column | Sequence[Column] | None = None
    nodes_by_row: bool = False
    overlapping_groups: bool = False
    source_col: Column | None = None
    target_col: Column | None = None
    weight_col: Column | None = None
    undirected: bool | None = None
    missing: str | Sequence[str] | None = None
    drop_unlabelled: bool = False
    drop_isolated: bool = False
    decimal_ids: Literal["merge", "keep"] | None = None
    header: bool | None = None
    delimiter: str | None = None
    sheet: str | None = None
    node_header: bool | None = None
    node_delimiter: str | None = None
    node_sheet: str | None = None
    encoding: str | None = None
    comments: bool | None = None

    def __post_init__(self) -> None:
        if self.nodes_by_row and self.node_col is not None:
            raise InputError(
                f"{option('nodes_by_row')} is for a node table without ids, but "
                f"{option('node_col')} names its ids.",
                advice="Give only one of them.",
            )

    @property
    def groups(self) -> tuple[Column, ...]:
        """The label columns."""
        if isinstance(self.group_col, str | int):
            return (self.group_col,)
        return tuple(self.group_col or ())

    @property
    def missing_labels(self) -> tuple[str, ...]:
        """The labels that mean "no label"."""
        return group_labels(self.missing)

    @property
    def for_edges(self) -> TextOptions:
        """What applies to the edge file."""
        named = _names(self.source_col, self.target_col, self.weight_col)
        has_ends = self.source_col is not None or self.target_col is not None
        return TextOptions(
            self.header,
            self.delimiter,
            self.encoding,
            self.comments,
            named,
            sheet=self.sheet,
            any_layout=not has_ends and self.weight_col in (None, "weight"),
        )

    @property
    def for_nodes(self) -> TextOptions:
        """What applies to the node table."""
        return TextOptions(
            self.node_header,
            self.node_delimiter,
            self.encoding,
            self.comments,
            _names(self.node_col, *self.groups),
            option_prefix="node_",
            optional_tail=True,
            sheet=self.node_sheet,
        )

    def given(self) -> list[str]:
        """The keywords of the options in use."""
        in_use = {one.name: getattr(self, one.name) is not one.default for one in fields(self)}
        in_use["group_col"] = bool(self.groups)
        in_use["missing"] = bool(self.missing_labels)
        in_use["undirected"] = bool(self.undirected)  # a stored graph is directed
        return [keyword for keyword, used in in_use.items() if used]


def _names(*columns: Column | None) -> list[str]:
    return [name for name in columns if isinstance(name, str) and not name.strip().isdecimal()]
