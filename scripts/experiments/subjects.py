"""The graphs of the experiments: the paper's, stand-ins for two of them, and the user's own."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import fairwire
from fairwire._formats.store import is_store

# Each subfolder's title, and the label of the group that the paper raises.
_REAL = {
    "books": ("Books", "0"),
    "blogs": ("Blogs", "1"),
    "dblp_pub": ("DBLP-Pub", "1"),
    "dblp_gender": ("DBLP-Gender", "1"),
}
# Title, nodes, undirected pairs and the minority's size. The paper raises 62.6% of LinkedIn, but
# the generator's disadvantaged group is always the smaller one.
_GENERATED = {
    "generated_aminer": ("Generated, size of DBLP-Aminer", 423_469, 1_231_211, 0.185),
    "generated_linkedin": ("Generated, size of LinkedIn", 3_209_448, 6_508_228, 0.374),
}
_KNOWN = [*_REAL, *_GENERATED]
_EDGES, _NODES = "out_graph.txt", "out_community.txt"


class Subject(NamedTuple):
    """A graph that is not loaded yet, and the group to raise in it."""

    name: str
    title: str
    group: str
    load: Callable[[], fairwire.Graph]

    @property
    def generated(self) -> bool:
        """Whether it stands in for a graph that is not public."""
        return self.name in _GENERATED

    @property
    def own(self) -> bool:
        """Whether it is the user's, and not one of the paper's."""
        return self.name not in _KNOWN

    @property
    def position(self) -> int:
        """Its place in tables and plots."""
        return len(_KNOWN) if self.own else _KNOWN.index(self.name)


def find_subjects(folder: Path, choices: tuple[str, ...]) -> list[Subject]:
    """Return the graphs chosen as NAME or NAME:GROUP; by default, all of the paper's."""
    return [_subject(folder, *choice.partition(":")[::2]) for choice in choices or _KNOWN]


def _subject(folder: Path, name: str, group: str) -> Subject:
    if name in _GENERATED:
        title, nodes, pairs, minority = _GENERATED[name]
        load = partial(fairwire.generate, nodes, 2 * pairs, minority=minority, undirected=True)
        return Subject(name, title, group or "minority", load)
    place = folder / name
    if (place / _EDGES).is_file():
        load = partial(fairwire.read, place / _EDGES, nodes=place / _NODES)
    elif is_store(place):
        load = partial(fairwire.read, place)
    else:
        raise fairwire.InputError(
            f"{place} is neither a store nor a folder with {_EDGES} and {_NODES}. "
            "Choose the graphs that you have with --graph."
        )
    title, usual = _REAL.get(name, (name, ""))
    if not (group or usual):
        raise fairwire.InputError(f"Say which group of {name} to raise: --graph {name}:LABEL.")
    if usual and group not in ("", usual):  # not the paper's problem, so not beside its figures
        return Subject(f"{name}-other", f"{title}, group {group}", group, load)
    return Subject(name, title, group or usual, load)
