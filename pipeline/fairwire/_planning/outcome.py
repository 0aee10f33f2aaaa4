"""The part of a plan's summary that says why it ends, and where it leaves each group."""

from __future__ import annotations

from typing import Any

import numpy as np

from fairwire._graph import most_memberships
from fairwire._planning.problem import PlanningProblem, PlanResult
from fairwire._planning.settings import Settings
from fairwire._rank.measures import group_outcome
from fairwire._runtime.errors import option


def outcome(
    problem: PlanningProblem, result: PlanResult, before: list[float], after: list[float]
) -> dict[str, Any]:
    """Sum up a result, given each group's share before and after it."""
    groups = {}
    for position, group in enumerate(problem.groups):
        steps = len(result.moves)
        if result.least_share is None:
            steps = int(np.count_nonzero(result.moves["beneficiary"] == position))
        shares = before[position], after[position]
        figures = group_outcome(group.target, *shares, least=result.least_share)
        groups[group.label] = figures | {"steps": steps}
    summary = {
        "steps": len(result.moves),
        "stop_reason": result.stop_reason,
        "stop_message": _stop_message(problem, result, groups),
        "share_before": before[0],
        "share_after": after[0],
        "groups": groups,
        **result.figures,
    }
    if problem.sources is not None and result.rounds is not None:
        summary["sources"] = len(problem.sources)
        summary["rounds"] = result.rounds["round"][-1]
        summary["wasserstein_before"] = result.rounds["wasserstein"][0]
        summary["wasserstein_after"] = result.rounds["wasserstein"][-1]
    return summary


def _stop_message(
    problem: PlanningProblem, result: PlanResult, groups: dict[str, dict[str, Any]]
) -> str:
    """Say in plain words why the plan ends, and which groups it leaves short or worse off."""
    settings = problem.settings
    reason = result.stop_reason
    if reason == "already_at_target":
        sentences = [
            f'Group "{label}" is already at its target: it has {_against_target(group)}.'
            for label, group in groups.items()
        ]
        return " ".join([*sentences, "There is nothing to move."])
    no_gain = "Gains ran out: no allowed move raises the share any further."
    if settings.described.is_baseline:
        no_gain = f"The {settings.method} method has no further move to make."
    unit = "" if problem.sources is None else " rounds"
    endings = {
        "budget": f"The budget of {settings.budget or 0:,}{unit} is spent.",
        "target_reached": "The target is reached.",
        "no_gain": no_gain,
        "no_allowed_move": "No move is left that the graph and the constraints allow.",
        "groups_compete": "The groups only take share from each other now.",
        "limited": _limits_message(settings, result.figures.get("limited_by", [])),
        "no_progress": "The moves have stopped bringing the target any closer.",
    }
    sentences = [endings[reason]]
    if reason == "groups_compete" and not settings.described.is_bounded and _overlap(problem):
        sentences.append(
            f"They overlap: try {option('method', 'batch')}, which favours the nodes they share."
        )
    for label, group in groups.items():
        way = f"from {_percent(group['share_before'])} to {_against_target(group)}"
        if group["worse_off"]:
            sentences.append(
                f'Group "{label}" ends worse off than it began and below its target: {way}.'
            )
        elif settings.until is not None and not group["reached_target"]:
            sentences.append(f'Group "{label}" did not reach its target: it got {way}.')
    return " ".join(sentences)


def _overlap(problem: PlanningProblem) -> bool:
    return most_memberships(group.members for group in problem.groups) > 1


def _limits_message(settings: Settings, keywords: list[str]) -> str:
    bounds = dict(zip(("max_lift", "max_loss"), settings.bounds, strict=True))
    names = " and ".join(option(keyword, bounds.get(keyword)) for keyword in keywords)
    return f"The search found no way to get further within {names}."


def _against_target(group: dict[str, Any]) -> str:
    return f"{_percent(group['share_after'])}, against {_percent(group['target'])}"


def _percent(share: float) -> str:
    return f"{100 * share:.6g}%"
