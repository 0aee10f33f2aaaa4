"""Progress of long work, on stderr. It is silent unless the command line has turned it on."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

# Work that ends sooner shows nothing, and never pays for importing rich.
_FIRST_BAR_SECONDS = 0.3
_BAR_SECONDS = 0.1  # as often as rich redraws
_LINE_SECONDS = 15.0  # shows that a job is alive, without flooding its log

_UNITS = (("year", 365 * 86_400), ("day", 86_400), ("hour", 3600), ("minute", 60))


def duration(seconds: float) -> str:
    """`40 seconds` or `3 hours`, in the largest unit of which there are two."""
    unit, length = next((one for one in _UNITS if seconds >= 2 * one[1]), ("second", 1))
    count = max(round(seconds / length), 1)
    return f"{count:,} {unit}{'' if count == 1 else 's'}"


class _Task:
    def __init__(self, description: str, total: int | None, *, counts_steps: bool) -> None:
        self.description = description
        self.total = total
        self.done: float = 0
        self.started = monotonic()
        self._stated_total = total
        self._counts_steps = counts_steps
        # The time and `done` at two reports. The first comes after any set-up.
        self._first: tuple[float, float] | None = None
        self._last = (self.started, 0.0)

    def reach(self, done: float, now: float) -> None:
        self.done = done
        self._last = (now, done)
        self._first = self._first or self._last

    def status(self) -> str:
        if not self._counts_steps:
            text = f"{self.done:.0%}"
        elif self.total is None:
            text = f"{self.done:,}"
        elif self.total == self._stated_total:
            text = f"{self.done:,} of {self.total:,}"
        else:
            text = f"{self.done:,} of about {self.total:,}"
        seconds = self._seconds_left()
        return text if seconds is None else f"{text}, about {duration(seconds)} left"

    def _seconds_left(self) -> float | None:
        if self._first is None or self.total is None or not self._first[1] < self.done < self.total:
            return None
        rate = (self._last[0] - self._first[0]) / (self.done - self._first[1])
        return rate * (self.total - self.done)


class _Display(Protocol):
    due: float

    def show(self, tasks: list[_Task]) -> None: ...

    def remove(self, task: _Task) -> None: ...


class _Lines:
    """An occasional plain line, for logs."""

    def __init__(self) -> None:
        self.due = monotonic() + _LINE_SECONDS

    def show(self, tasks: list[_Task]) -> None:
        self.due = monotonic() + _LINE_SECONDS
        counts = (f"{task.description}: {task.status()}" for task in tasks)
        with suppress(OSError):  # a full or closed log must not end the work
            print("; ".join(counts), file=sys.stderr, flush=True)

    def remove(self, task: _Task) -> None:
        pass


class _Bars:
    """One bar per task, erased when the task ends."""

    def __init__(self) -> None:
        self.due = monotonic() + _FIRST_BAR_SECONDS
        self._live: Progress | None = None
        self._rows: dict[_Task, TaskID] = {}

    def show(self, tasks: list[_Task]) -> None:
        self.due = monotonic() + _BAR_SECONDS
        if self._live is None:
            self._live = _start_bars()
        for task in tasks:
            if task not in self._rows:
                if monotonic() - task.started < _FIRST_BAR_SECONDS:
                    continue
                self._rows[task] = self._live.add_task(
                    task.description, total=task.total, completed=int(task.done), status=""
                )
            row = self._rows[task]
            self._live.update(row, total=task.total, completed=task.done, status=task.status())

    def remove(self, task: _Task) -> None:
        if self._live is not None and task in self._rows:
            if len(self._rows) == 1:
                self._live.stop()
                self._live = None
            else:
                self._live.remove_task(self._rows[task])
            del self._rows[task]


def _start_bars() -> Progress:
    from rich import progress as bars
    from rich.console import Console

    live = bars.Progress(
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TextColumn("{task.fields[status]}", markup=False),
        console=Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
    )
    live.start()
    return live


_enabled = False
_tasks: list[_Task] = []
_display: _Display | None = None


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the progress of the work done inside."""
    global _enabled
    before = _enabled
    _enabled = sys.stderr is not None
    try:
        yield
    finally:
        _enabled = before


@contextmanager
def progress_on_terminal_only() -> Iterator[None]:
    """Keep progress out of a redirected stderr, which a scheduler takes for a sign of trouble."""
    global _enabled
    before = _enabled
    _enabled = before and sys.stderr.isatty()
    try:
        yield
    finally:
        _enabled = before


def notice(text: str) -> None:
    """Explain a wait to someone who is watching a terminal."""
    if _enabled and sys.stderr.isatty():
        print(text, file=sys.stderr, flush=True)


@contextmanager
def progress(
    description: str, total: int | None = None, *, done: int = 0
) -> Iterator[Callable[..., None]]:
    """Track one piece of work, which may lie inside another.

    Yields `advance(steps=1, estimate=None)`, which is cheap enough to call on every step. `total`
    is the number of steps, or None where it is unknown. An `estimate` of it takes its place.
    `done` counts the steps of an earlier run.
    """
    task = _Task(description, total, counts_steps=True)
    task.done = done
    with _tracking(task) as reach:

        def advance(steps: int = 1, estimate: int | None = None) -> None:
            task.total = total if estimate is None else estimate
            reach(task.done + steps)

        yield advance


@contextmanager
def fraction_progress(description: str) -> Iterator[Callable[[float], None]]:
    """Track work that has no steps to count. Yields `reach(fraction)`, for the part that is done.

    What is shown stays between 0 and 1, and never goes back.
    """
    task = _Task(description, 1, counts_steps=False)
    with _tracking(task) as reach:
        yield lambda fraction: reach(min(max(fraction, task.done), 1))


@contextmanager
def _tracking(task: _Task) -> Iterator[Callable[[float], None]]:
    global _display
    if not _enabled:
        yield lambda done: None
        return
    if _display is None:
        _display = _Bars() if sys.stderr.isatty() else _Lines()
    display = _display

    def reach(done: float) -> None:
        now = monotonic()
        task.reach(done, now)
        if now >= display.due:
            display.show(_tasks)

    _tasks.append(task)
    try:
        yield reach
    finally:
        _tasks.remove(task)
        display.remove(task)
        if not _tasks:
            _display = None
