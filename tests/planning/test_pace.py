"""The estimate of a long plan's end, by a fake clock."""

from itertools import chain, count

import numpy as np
import pytest

import fairwire
from fairwire._planning.pace import rounds_left
from fairwire._runtime.progress import showing_progress

GRAPH = fairwire.generate(300, 1500, seed=1)


@pytest.fixture
def plan(monkeypatch, caplog):
    """Plans while rounds end at the given times; returns the plan and the warnings of its pace."""

    def run(times, **options):
        caplog.clear()
        monkeypatch.setattr("fairwire._planning.pace.monotonic", times.__next__)
        made = fairwire.rewire(GRAPH, group="minority", workers=0, forests=20, **options)
        return made, [message for message in caplog.messages if "pace" in message]

    return run


@pytest.mark.parametrize("power", [0, 0.3, 0.6])
@pytest.mark.parametrize("seen", [203, 5000])
def test_gains_that_fall_as_a_power_are_extrapolated(power, seen):
    gained = np.append(0, np.cumsum(np.arange(1, 100_001) ** -float(power)))
    shortfalls = (gained[-1] - gained)[: seen + 1].tolist()
    assert rounds_left(shortfalls) == pytest.approx(100_000 - seen, rel=0.05)


@pytest.mark.parametrize("shortfalls", [[0.5, 0.4], [0.5] * 9, [0.1, 0.2, 0.3, 0.4, 0.5]])
def test_there_is_no_estimate_without_gains(shortfalls):
    assert rounds_left(shortfalls) is None


@pytest.mark.parametrize("method", ["exact", "fast"])
def test_a_far_target_gets_one_warning_and_the_same_plan(plan, method):
    quick, silence = plan(count(0, 0.01), method=method, until=0.7)
    slow, (warning,) = plan(count(0, 600), method=method, until=0.7)
    assert silence == []
    assert slow.moves.equals(quick.moves)
    assert "hours or so to reach the target" in warning
    assert 'method="batch"' in warning


def test_a_far_budget_is_warned_of_early(plan):
    _, (warning,) = plan(count(0, 1200), method="exact", budget=40)
    assert "another 11 hours or so to spend its budget of 40 moves" in warning


def test_a_pause_for_compiling_raises_no_alarm(plan):
    times = chain([0, 0.01, 0.02, 0.03, 0.04], count(3000, 0.01))
    assert plan(times, method="exact", budget=40)[1] == []


def test_batch_is_not_named_where_it_cannot_help(plan):
    _, (warning,) = plan(count(0, 3600), method="exact", budget=12, sources="30%")
    assert "12 rounds" in warning
    assert "batch" not in warning
    assert plan(count(0, 3600), max_lift=np.inf, max_loss=1, budget=20)[1] == []


def test_a_log_shows_the_time_left_to_a_target(plan, monkeypatch, capsys):
    monkeypatch.setattr("fairwire._runtime.progress.monotonic", count(0, 20).__next__)
    with showing_progress():
        plan(count(), method="exact", until=0.7)
    assert "Planning: 12 of about " in (log := capsys.readouterr().err)
    assert "minutes left" in log
