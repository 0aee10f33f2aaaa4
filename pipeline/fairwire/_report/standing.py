"""A group's standing in the ranking, in the sentences that the audit's reports share."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from fairwire._report.formatting import percent, top_percent


def _against_chance(group: dict[str, Any], error: float) -> int:
    """Return -1 for a share below its chance range, 1 for one above it, and otherwise 0."""
    low, high = group["chance_range"]
    if group["pagerank_share"] < low - error:
        return -1
    return 1 if group["pagerank_share"] > high + error else 0


def standing_sentences(
    audit: dict[str, Any], label: str, name: Callable[[str], str] = str
) -> Iterator[str]:
    """Give the group's part of the top, whether chance explains its share, and what it misses."""
    group = audit["groups"][label]
    yield (
        f"It has {percent(group['top_share']['1%'])} of {top_percent(audit['nodes'])}, and "
        f"{percent(group['population_share'])} of all nodes."
    )
    finding = {
        -1: "Its gap to parity is more than chance",
        0: "Its difference from parity could be chance",
        1: "Its lead over parity is more than chance",
    }[_against_chance(group, audit["error_bound"])]
    low, high = map(percent, group["chance_range"])
    yield f"{finding}: 95% of random labellings give it {low} to {high}."
    if group["inflow"] and not group["fair"]:
        yield from _missing_inflow(audit, label, name)


def _missing_inflow(audit: dict[str, Any], label: str, name: Callable[[str], str]) -> Iterator[str]:
    """Name the group whose links bring the most below the target's part of what they carry."""
    group = audit["groups"][label]
    received = group["inflow"]["groups"]
    carried = {source: audit["groups"][source]["outflow"] for source in received}
    missing = {source: group["target"] * carried[source] - received[source] for source in received}
    source = max(missing, key=missing.__getitem__)
    if missing[source] > audit["error_bound"]:
        whose = "its own links" if source == label else f'the links of "{name(source)}"'
        part = percent(received[source] / carried[source])
        yield f"Its largest shortfall is from {whose}: they pass it only {part} of what they carry."
