"""The limits on input. They lie far above real use, and keep a refusal quick and small."""

from __future__ import annotations

from fairwire._runtime import memory
from fairwire._runtime.errors import InputError

LINE_BYTES = 4 << 20  # also of one record, and of one value in GML or XML
COLUMNS = 20_000
PREAMBLE_LINES = 100_000
NESTING = 100
# Compressed input may grow this many times, once it is past the size that is always allowed.
EXPANSION = 200
FREE_BYTES = 16 << 20
# A sorted, regular graph in Parquet or Arrow can pass that ratio. It is let through if its rows
# differ and its values are no longer than this on average, which leaves room for URLs as ids.
VALUE_BYTES = 256
SAMPLE_ROWS = 1 << 16  # to tell whether rows differ
COLUMNAR_BYTES = 128 << 20  # may be unpacked before that is known
# A format that is parsed in Python looks at the free memory after this many rows or cells.
ROWS_BETWEEN_CHECKS = 1 << 16


def require_whole(name: str, bytes_needed: float) -> None:
    """Refuse input that cannot be read in blocks, unless this much more memory is free."""
    try:
        memory.require_memory(bytes_needed, f"Reading {name}")
    except memory.NotEnoughMemory as error:
        raise memory.NotEnoughMemory(
            f"{error.problem} It may need more: input of its kind is read whole.",
            advice=f"{error.advice} Or write the edges to a CSV or Parquet file, which `ingest` "
            "reads in blocks.",
        ) from None


def too_long(where: str, what: str = "line") -> InputError:
    """The error for a line or a value over `LINE_BYTES`."""
    return InputError(
        f"a {what} is longer than the limit of {LINE_BYTES >> 20} MB.",
        where=where,
        advice="Check that this is the right file, and that its quotes are closed.",
    )


def check_columns(name: str, count: int) -> None:
    """Refuse a table that is too wide."""
    if count > COLUMNS:
        raise InputError(
            f"{name} has over {COLUMNS:,} columns, which is the limit.",
            advice="Keep only those that hold ids, weights and labels.",
        )


def check_nesting(where: str, depth: int) -> None:
    """Refuse brackets or elements that go too deep."""
    if depth > NESTING:
        raise InputError(
            f"the nesting is deeper than the limit of {NESTING}.",
            where=where,
            advice="Check that this is the right file.",
        )


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    """Refuse data that expands past the limit."""
    if expands(packed, unpacked):
        raise too_expanded(name)


def expands(packed: int, unpacked: int, free: int = FREE_BYTES) -> bool:
    """Whether data is past both the ratio and the size that is always allowed."""
    return unpacked > max(free, EXPANSION * packed)


def too_expanded(name: str, advice: str = "If you trust it, save it uncompressed.") -> InputError:
    """The error for data that `expands`."""
    return InputError(
        f"{name} decompresses to over {EXPANSION} times its size, which is the limit.",
        advice=advice,
    )
