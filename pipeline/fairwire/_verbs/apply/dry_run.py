"""The dry run: what the moves that fit would gain, solved anew."""

from __future__ import annotations

from contextlib import AbstractContextManager, ExitStack
from typing import Any

import numpy as np
import polars as pl

from fairwire._graph import Graph, group_code, group_labels, grouping
from fairwire._options.shared import TOP_K
from fairwire._planning.sources import check_one_kind, find_source, find_sources
from fairwire._rank import Links, check_restart, choose_restart, open_links
from fairwire._rank.measures import (
    group_outcome,
    new_links,
    organic_share,
    side_effects,
    wasserstein,
)
from fairwire._runtime import costs
from fairwire._runtime.errors import InputError, option
from fairwire._verbs.apply.move_gains import measure_moves
from fairwire._verbs.apply.replay import ReplayResult
from fairwire_kernels.jit import Array

_DEFAULTS = {"restart": 0.15, "top_k": 100, "seed": 0, "until": None}


def forecast_settings(summary: dict[str, Any] | None, **given: Any) -> dict[str, Any]:
    """Return what to measure: the plan's own settings, except where the caller gives others."""
    settings: dict[str, Any] = {"groups": [], "source": None, "sources": None, **_DEFAULTS}
    if summary is not None:
        settings |= {key: summary["settings"][key] for key in settings.keys() & summary["settings"]}
    check_one_kind(given["source"], given["sources"])
    if given["source"] is not None or given["sources"] is not None:
        settings |= {"source": None, "sources": None}
    given["groups"] = list(group_labels(given.pop("group"))) or None
    if given["groups"] not in (None, settings["groups"]):
        settings["until"] = None  # that target was for other groups
    damping = given.pop("damping")
    if given["restart"] is not None or damping is not None:
        given["restart"] = choose_restart(given["restart"], damping)
    settings |= {name: value for name, value in given.items() if value is not None}
    if not settings["groups"]:
        raise InputError(
            "The plan has no summary.json or plan.parquet beside it, so a dry run cannot tell "
            "which group it is for.",
            advice=f"Name it with {option('group')}.",
        )
    check_restart(settings["restart"])
    TOP_K.checked(settings["top_k"])  # it may come from an edited summary
    return settings


def forecast_need(graph: Graph, settings: dict[str, Any]) -> costs.Need:
    """Return the memory that a dry run takes."""
    return costs.DRY_RUN.need("The dry run", graph, groups=len(settings["groups"]))


def forecast(
    graph: Graph,
    result: Graph,
    replayed: ReplayResult,
    settings: dict[str, Any],
    *,
    reverse: bool,
    workers: int | None,
    address: str | None,
) -> tuple[dict[str, Any], pl.DataFrame]:
    """Return the figures for the way from `graph` to `result`, and the moves with their gains."""
    members = {
        label: grouping(graph).members(group_code(graph, label)) for label in settings["groups"]
    }
    source = None if settings["source"] is None else find_source(graph, settings["source"])
    sources = None if source is None else np.array([source])
    if many := settings["sources"] is not None:
        sources = find_sources(graph, settings["sources"], settings["seed"])

    def links_of(one: Graph) -> AbstractContextManager[Links]:
        need = forecast_need(one, settings)
        return open_links(one, settings["restart"], need, workers=workers, address=address)

    with ExitStack() as stack:
        working = stack.enter_context(links_of(graph))
        before = working.pagerank().values
        first = [_shares(working, before, group, sources) for group in members.values()]
        if reverse or many:  # gains are for one restart vector, and a planner's kinds of move
            del working
            stack.close()
            working, guess, moves = stack.enter_context(links_of(result)), before, replayed.made
        else:
            working, guess, moves = measure_moves(working, before, replayed, members, source)
        after = working.pagerank(guess=guess).values
        last = [_shares(working, after, group, sources) for group in members.values()]

    groups = {}
    for (label, group), old, new in zip(members.items(), first, last, strict=True):
        target = group.mean() if settings["until"] in (None, "parity") else settings["until"]
        groups[label] = group_outcome(float(target), old["share"], new["share"], least=new["least"])
    effects = side_effects(
        graph.ids, grouping(graph), before, after, settings["groups"], settings["top_k"]
    )
    links = moves.select(new_target="old_target") if reverse else moves
    figures: dict[str, Any] = {
        "share_before": first[0]["share"],
        "share_after": last[0]["share"],
        "groups": groups,
        "restart": settings["restart"],
        "source": None if source is None else graph.ids[source],
        "side_effects": effects | {"new_links": new_links(links, warn=False)},
    }
    if many and sources is not None:
        figures["sources"] = len(sources)
        figures["wasserstein_before"] = first[0]["wasserstein"]
        figures["wasserstein_after"] = last[0]["wasserstein"]
    return figures, moves


def _shares(
    working: Links, pagerank: Array, group: Array, sources: Array | None
) -> dict[str, float]:
    if sources is None:
        return dict.fromkeys(("share", "least"), float(pagerank[group].sum()))
    shares = organic_share(working.group_reach(group).values, group, working.restart)
    return {
        "share": float(shares[sources].mean()),
        "least": float(shares[sources].min()),
        "wasserstein": wasserstein(shares[group], shares[~group]),
    }
