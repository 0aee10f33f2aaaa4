"""What `out` names, and that writing there harms no input."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from fairwire._formats.store import check_store_writable
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import StrPath, check_writable, locate
from fairwire._tables import COMPRESSIONS
from fairwire._verbs.apply.edge_file.rewrite import PARQUET_ENDINGS

_EDGE_ENDINGS = (".csv", ".tsv", ".txt", ".edges", ".mtx", *PARQUET_ENDINGS, *COMPRESSIONS)

_READ_ONLY = (
    *(".gexf", ".gml", ".graphml", ".json", ".net", ".paj"),
    *(".xlsx", ".arrow", ".feather", ".ipc"),
)


def is_edge_file(out: StrPath, graph: Any) -> bool:
    """Whether `out` is a file, or ends as edge files do or as the input file does."""
    place = locate(out)
    if ending := {*Path(place.path.lower()).suffixes[-2:]} & {*_READ_ONLY}:
        raise InputError(
            f"fairwire does not write {ending.pop()} files.",
            advice=f"Give {option('out')} a store, or a .csv or .parquet edge file.",
        )
    if place.exists():
        return not place.is_folder()
    endings = set(_EDGE_ENDINGS)
    if isinstance(graph, str | os.PathLike) and locate(graph).info().is_file:
        endings |= {Path(graph).suffix.lower()} - {""}
    return Path(place.path).suffix.lower() in endings


def check_destination(out: StrPath, inputs: Iterable[Any], *, edge_file: bool) -> None:
    """Refuse an output that cannot be written, or that is, holds or lies within an input."""
    for source in inputs:
        if isinstance(source, str | os.PathLike) and _overlap(out, source):
            raise InputError(
                f"Writing {locate(out).name} would change the input {locate(source).name}.",
                advice=f"Choose another {option('out')}.",
            )
    if edge_file:
        check_writable(out, folder=False)
    else:
        check_store_writable(out)


def _overlap(out: StrPath, source: StrPath) -> bool:
    places = locate(out), locate(source)
    if places[0].filesystem.type_name != places[1].filesystem.type_name:
        return False
    first, second = (Path(os.path.realpath(one.path) if one.local else one.path) for one in places)
    if places[0].local and first.exists() and second.exists() and first.samefile(second):
        return True
    return first.is_relative_to(second) or second.is_relative_to(first)
