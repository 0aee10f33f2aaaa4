"""What a plan says: what it gains, why it ends, its side effects and its first moves."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

from fairwire._formats import PLAN
from fairwire._formats.plan.files import CSV_FILE, ROUNDS_FILE
from fairwire._report.document import (
    MOST_LINES,
    Block,
    Chart,
    Curve,
    Facts,
    Level,
    Report,
    Section,
    Table,
    page_only,
)
from fairwire._report.effects import share_sentences, side_effects, wasserstein_sentences
from fairwire._report.formatting import (
    MOVE_NOUNS,
    counted,
    graph_facts,
    percent,
    points,
    quoted,
    share_name,
    wrote,
)
from fairwire._results.plan import Plan
from fairwire._runtime.files import join, redacted

_FIRST_MOVES = 5
_GROUPS_IN_THE_HEADLINE = 3
_BENEFICIARIES = {"group": "For group", "for_node": "For node"}


def plan_report(plan: Plan, out: str | None = None) -> Report:
    """Return the report of a plan, which was saved in `out` if that is given."""
    summary = plan.summary
    folder = None if out is None else redacted(out)
    sections = [
        Section("", list(account(summary))),
        *details(plan, folder),
        Section("Provenance", [Facts(list(facts(summary)))], Level.PAGE),
    ]
    reached = all(group["reached_target"] for group in summary["groups"].values())
    files = [name for name in PLAN.files if name != ROUNDS_FILE or plan.rounds is not None]
    return Report(
        "Rewiring plan",
        list(headline(summary)),
        sections,
        tone="good" if reached else "plain",
        closing=[] if folder is None else [wrote(files, folder)],
    )


def headline(summary: dict[str, Any]) -> Iterator[str]:
    """Say what the plan achieves."""
    if not summary["steps"]:
        yield summary["stop_message"]
        return
    settings = summary["settings"]
    moves = counted(summary["steps"], MOVE_NOUNS[settings["operation"]])
    yield f"Planned {moves} with the {settings['method']} method."
    yield from _shares(summary, 0, _GROUPS_IN_THE_HEADLINE)


def account(summary: dict[str, Any]) -> Iterator[str]:
    """Go on from the headline: why the plan ends, and what it was held to."""
    settings = summary["settings"]
    if summary["steps"]:
        yield from _shares(summary, _GROUPS_IN_THE_HEADLINE, None)
        yield from wasserstein_sentences(summary)
        yield summary["stop_message"]
        if settings["method"] == "batch":
            yield bounds_sentence(settings)
        if settings.get("both_directions"):
            yield "Each move changes both directions of its link."
        if "worst_bound" in summary:
            bound = summary["worst_bound"]
            yield f"Each move is certified to be within {bound:.1e} of the best gain."
    if "kept_steps" in summary:
        kept = summary["kept_steps"]
        yield (
            f"Kept {kept:,} of the earlier plan's {counted(summary['earlier_steps'], 'move')}, "
            f"and added {summary['steps'] - kept:,}."
        )


def _shares(summary: dict[str, Any], start: int, stop: int | None) -> Iterator[str]:
    for label, group in islice(summary["groups"].items(), start, stop):
        yield from share_sentences(label, measure(summary["settings"]), group)


def measure(settings: dict[str, Any]) -> str:
    """Name the share that is raised."""
    sources = settings["sources"]
    return share_name(settings["source"], None if sources is None else len(sources))


def bounds_sentence(settings: dict[str, Any]) -> str:
    """State the bounds of `batch`."""
    bounds = []
    if (lift := settings["max_lift"]) is not None:
        bounds.append(f"ends with over {lift:g} times its PageRank")
    if (loss := settings["max_loss"]) is not None:
        bounds.append(f"loses over {100 * loss:g}% of {'it' if bounds else 'its PageRank'}")
    if not bounds:
        return "The batch method ran without bounds."
    return f"Bounds of batch: no node {' or '.join(bounds)}."


def details(plan: Plan, folder: str | None) -> list[Section]:
    """Return the curve, side effects and first moves of a plan in `folder`, or beside the page."""
    summary = plan.summary
    effects = side_effects(summary["side_effects"], summary["groups"], summary["nodes"])
    if not plan.steps:
        return page_only(effects)
    return [
        Section("", [_chart(plan)], Level.PAGE),
        *effects,
        Section("The first moves", [_first_moves(plan.moves)]),
        Section(
            "", list(_next_steps(plan.steps, folder)), Level.TERMINAL if folder else Level.PAGE
        ),
    ]


def facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield what a plan or a comparison was made from."""
    yield from graph_facts(summary)
    settings = summary["settings"]
    keys = ["method", "operation", "budget", "until", "restart", "seed", "seeds"]
    keys += ["max_lift", "max_loss"]
    keys += {"exact": ["tolerance"], "fast": ["forests", "resample_every"]}.get(
        settings.get("method"), []
    )
    yield (
        "Settings",
        ", ".join(f"{key} {settings[key]}" for key in keys if settings.get(key) is not None),
    )
    if limits := settings.get("constraints"):
        yield "Constraints", ", ".join(f"{key} {value}" for key, value in limits.items())
    if earlier := settings.get("keep"):
        yield "Earlier plan", earlier
    if limited_by := summary.get("limited_by"):
        yield "Limited by", ", ".join(limited_by)


def _chart(plan: Plan) -> Chart:
    groups = dict(islice(plan.summary["groups"].items(), MOST_LINES))
    targets = {label: group["target"] for label, group in groups.items()}
    if len(set(targets.values())) == 1:
        rules = {f"target, {percent(target)}": 100 * target for target in targets.values()}
    else:
        rules = {f"target of {quoted(label)}": 100 * target for label, target in targets.items()}
    return Chart(
        f"The share after each {'move' if plan.rounds is None else 'round'}.",
        {label: _curve(plan, label) for label in groups},
        unit="%",
        rules=rules,
    )


def _curve(plan: Plan, label: str) -> Curve:
    if plan.rounds is not None:
        return plan.rounds["round"].to_numpy(), 100 * plan.rounds["mean_share"].to_numpy()
    moves = plan.moves.filter(group=label) if "group" in plan.moves.columns else plan.moves
    before = plan.summary["groups"][label]["share_before"]
    shares = np.append(before, moves["share_after"].to_numpy())
    return np.append(0, moves["step"].to_numpy()), 100 * shares


def _first_moves(moves: pl.DataFrame) -> Table:
    extra = {column: header for column, header in _BENEFICIARIES.items() if column in moves.columns}
    rows = [
        (
            str(move["step"]),
            *(move[end] or "" for end in ("source", "old_target", "new_target")),
            points(move["gain"]),
            percent(move["share_after"]),
            *(move[column] or "" for column in extra),
        )
        for move in moves.head(_FIRST_MOVES).to_dicts()
    ]
    headers = ["Step", "Source", "Old target", "New target", "Gain in points", "Share after"]
    return Table([*headers, *extra.values()], rows, names=4)


def _next_steps(steps: int, folder: str | None) -> Iterator[Block]:
    place = "this report's folder (PLAN)" if folder is None else folder
    yield (
        f"The whole plan, {counted(steps, 'move')}, is {CSV_FILE} in {place}. "
        "To reject a move, delete its row."
    )
    plan = shlex.quote(join(folder or "PLAN", CSV_FILE))
    yield Facts(
        [
            ("Check it", f"fairwire apply GRAPH {plan} --dry-run"),
            ("Apply it", f"fairwire apply GRAPH {plan} --out NEW_GRAPH"),
        ]
    )
