"""Result folders: telling what one holds, refusing to harm it, and writing one.

A verb calls a `check_` function before its long work. The writers check again, since that work may
have taken hours.
"""

from __future__ import annotations

import io
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from fairwire._formats.format import (
    DATE,
    FORMATS,
    NIGHT,
    PLAN,
    Format,
    json_text,
)
from fairwire._runtime.errors import InputError, option
from fairwire._runtime.files import (
    JOURNAL,
    Location,
    StrPath,
    check_writable,
    is_uri,
    locate,
    locate_output,
    output_folder,
    read_journal,
)

# A table for Parquet, a mapping for JSON, text, a function that writes to a path, or no file.
Content = pl.DataFrame | Mapping[str, Any] | str | Callable[[Path], object] | None

_START_BYTES = 1 << 16  # every mark of a text file lies within its first lines
_INPUTS = "_input_paths"


def write_folder(
    out: StrPath, format: Format, files: Mapping[str, Content], inputs: Iterable[object] = ()
) -> None:
    """Write all of a result's files or none, and remove those that only an earlier one had."""
    folder = locate_output(out)
    refuse_other_results(folder, format)
    _refuse_inputs(folder, format, inputs)
    with output_folder(out, owned=format.files) as staged:
        for name, content in files.items():
            if isinstance(content, pl.DataFrame):
                content.write_parquet(staged / name)
            elif isinstance(content, Mapping):
                (staged / name).write_text(json_text(content) + "\n", "utf-8")
            elif isinstance(content, str):
                (staged / name).write_text(content, "utf-8")
            elif content is not None:
                content(staged / name)


def write_table(
    file: Location, table: pl.DataFrame, *, via: Location | None = None, **options: Any
) -> None:
    """Replace one Parquet file whole. `via` is as for `Location.put`; `options` are Polars's."""
    buffer = io.BytesIO()
    table.write_parquet(buffer, **options)
    with file.writing():
        file.put(buffer.getvalue(), via=via)


def check_folder(out: StrPath, format: Format, inputs: Iterable[object] = ()) -> None:
    """Raise InputError unless this result can be written to `out` and harm nothing.

    `inputs` are as for `input_paths`.
    """
    folder = locate_output(out)
    refuse_other_results(folder, format)
    _refuse_inputs(folder, format, inputs)
    check_writable(out)


def check_file(out: StrPath) -> None:
    """Raise InputError unless a file can be written to `out` and change no result.

    Under a name of its own, it may lie beside a result's files.
    """
    file = locate_output(out)
    real = file.resolved()
    _refuse_subfolder(file.name, real.parent)
    owners = [format for format in FORMATS if real.base_name in format.files]
    for format, _ in _held(real.parent, owners):
        raise _refusal(f"Writing {file.name} would change {format.kind}.")
    check_writable(out, folder=False)


def check_night(out: StrPath, date: str, graphs: Iterable[str]) -> None:
    """Raise InputError unless a job can write to `out`, and to its folders for this date."""
    folder = locate_output(out)
    real = folder.resolved()
    if re.fullmatch(DATE, real.base_name) and any(_held(real.parent, [NIGHT])):
        raise _refusal(f"{folder.name} is the folder of one night in a job's results.")
    refuse_other_results(folder / date, NIGHT)
    for graph in graphs:
        refuse_other_results(folder / date / graph, PLAN)
    check_folder(out, NIGHT)


def refuse_other_results(folder: Location, format: Format) -> None:
    """Raise InputError if a folder holds a result of another kind, or is a part of any result."""
    _refuse_subfolder(folder.name, folder.resolved())
    others = [other for other in FORMATS if other.kind != format.kind]
    for other, mark in _held(folder, others):
        raise InputError(
            f"{folder.name} holds {other.kind} ({mark}), which {format.kind} must not be mixed "
            "with.",
            advice=f"Choose another {option('out')}, or move that result away.",
        )


def note_inputs(made: object, *inputs: object) -> None:
    """Remember on a graph or a result the files that it came from, so that no write harms them."""
    # Absolute, since the working directory may change.
    paths = [one if is_uri(one) else locate(one).path for one in input_paths(inputs)]
    vars(made)[_INPUTS] = paths  # graphs and results are frozen


def input_paths(inputs: Iterable[object]) -> list[StrPath]:
    """Return the paths among a verb's arguments, and those that `note_inputs` gave the others."""
    paths: list[StrPath] = []
    for given in inputs:
        if not isinstance(given, str | os.PathLike):
            paths += getattr(given, "__dict__", {}).get(_INPUTS, ())
        elif os.fspath(given):
            paths.append(given)
    return paths


def _refuse_inputs(folder: Location, format: Format, inputs: Iterable[object]) -> None:
    for source in input_paths(inputs):
        for name in format.files:
            # Only a path can be a link under another name, and opening a URI may take a request.
            may_be_same = not is_uri(source) or name in os.fspath(source)
            if may_be_same and (folder / name).is_same(locate(source)):
                raise _refusal(f"Writing {(folder / name).name} would replace an input.")


def _refusal(problem: str) -> InputError:
    return InputError(problem, advice=f"Choose another {option('out')}.")


def _refuse_subfolder(out_name: str, folder: Location) -> None:
    """Refuse to write among a store's shards or a history's files, which are read as one table."""
    for format in FORMATS:
        if folder.base_name in format.marks and folder.is_folder() and _is_mark(folder, format):
            raise _refusal(f"Writing {out_name} would change {format.kind}.")


def _held(folder: Location, formats: list[Format]) -> Iterator[tuple[Format, str]]:
    """Yield those of the formats that a folder holds, each with a name that shows it."""
    names = folder.children() if formats else []
    for format in formats:
        for name in format.marks:
            if name in names and _is_mark(folder / name, format):
                yield format, name
    # While files are being replaced, the result that counts is the one that was copied aside.
    if JOURNAL in names and (journal := read_journal(folder)):
        yield from _held(folder / journal.backup, formats)


def _is_mark(entry: Location, format: Format) -> bool:
    return re.search(format.marks[entry.base_name], _excerpt(entry)) is not None


def _excerpt(entry: Location) -> str:
    """The part of a file or folder in which marks are looked for. No large file is read whole."""
    if not entry.info().is_file:
        return "\n".join(entry.children())
    with entry.reading(), entry.filesystem.open_input_file(entry.path) as file:
        size = file.size()
        start, length = 0, min(size, _START_BYTES)
        if entry.base_name.endswith(".parquet") and size > 8:
            # Parquet ends with its footer, the footer's length in four bytes, and "PAR1".
            ending = file.read_at(8, size - 8)
            if ending.endswith(b"PAR1"):
                length = min(int.from_bytes(ending[:4], "little"), size - 8)
                start = size - 8 - length
        return str(file.read_at(length, start).decode(errors="replace")) if length else ""
