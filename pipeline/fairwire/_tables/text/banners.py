"""What the comments at the top of a Matrix Market, KONECT or SNAP file declare."""

from __future__ import annotations

import re
from collections.abc import Sequence

from fairwire._runtime.errors import InputError

# A banner that says "undirected", and what it becomes once both directions are listed.
_UNDIRECTED = {
    r"(?i)^(%%?MatrixMarket\s.*\s)symmetric": r"\1general",
    r"(?i)^% ?sym\b": "% asym",
    r"(?i)^# ?Undirected graph": "# Directed graph",
}
_DIRECTED = r"(?i)%%?MatrixMarket\s|% ?asym\b|# ?Directed graph"
_NO_GRAPH = {
    r"(?i)%%?MatrixMarket\s.*\s(skew-symmetric|hermitian|complex)": "is signed or complex",
    r"(?i)% ?bip\b": "is bipartite, and numbers both of its sides from 1",
}


def declared_undirected(name: str, preamble: Sequence[str]) -> bool | None:
    """Whether the edges are declared undirected; None if nothing is declared."""
    banner = preamble[0] if preamble else ""
    for pattern, reason in _NO_GRAPH.items():
        if re.match(pattern, banner):
            raise InputError(
                f"it {reason}.",
                where=f"{name}, line 1",
                advice="Export it as an edge list in which each id is one node, and no weight is "
                "negative.",
            )
    if any(re.match(pattern, banner) for pattern in _UNDIRECTED):
        return True
    return False if re.match(_DIRECTED, banner) else None


def as_directed(banner: str) -> str:
    """The banner for the same graph with a row for each direction."""
    for pattern, replacement in _UNDIRECTED.items():
        banner = re.sub(pattern, replacement, banner)
    return banner


def is_matrix_market(preamble: Sequence[str]) -> bool:
    """Whether the first line says so."""
    return bool(preamble) and re.match("(?i)%%?MatrixMarket", preamble[0]) is not None


def matrix_size(name: str, preamble: Sequence[str]) -> tuple[int, int] | None:
    """The nodes and the entries that a Matrix Market file declares."""
    if not is_matrix_market(preamble):
        return None
    number, line = next(
        ((at, line) for at, line in enumerate(preamble, 1) if line.strip()[:1] not in "%#"), (1, "")
    )
    size = re.fullmatch(r"\s*(\d{1,18})\s+(\d{1,18})\s+(\d{1,18})\s*", line)
    if not size or size[1] != size[2]:
        raise InputError(
            f'"{line[:80]}" is not the size of a square matrix.',
            where=f"{name}, line {number}",
            advice="Give the number of nodes twice, and then that of the entries.",
        )
    return int(size[1]), int(size[3])
