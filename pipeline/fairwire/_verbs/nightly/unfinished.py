"""Noticing runs that were cut short. Each run leaves a mark in `out` until it ends."""

from __future__ import annotations

from contextlib import suppress

from fairwire._runtime.errors import option
from fairwire._runtime.files import locate
from fairwire._verbs.nightly.job.model import GraphConfig, Job
from fairwire._verbs.nightly.notes import warn
from fairwire._verbs.nightly.published import dates_in, published_graphs

_FOLDER = ".unfinished"


class Unfinished:
    """The runs whose marks a new run finds. Only the holder of the lock may look."""

    def __init__(self, job: Job) -> None:
        self._out = locate(job.out)
        self._folder = self._out / _FOLDER
        self._date = str(job.date)
        self._found = {day: published_graphs(self._out, day) for day in dates_in(self._folder)}

    def begin(self) -> None:
        """Leave this run's mark."""
        with suppress(OSError):  # publishing tells of a full disk, together with the verdict
            (self._folder / self._date).put(b"")

    def report(self, config: GraphConfig) -> list[str]:
        """Warn of each, with what it had found, and return the dates that this run leaves open."""
        for date, graphs in self._found.items():
            if date == self._date:
                warn("An earlier run of this date was cut short. This one takes its place.")
                continue
            state = "It published no verdict."
            if graph := graphs.get(config.name):
                state = f"That date stands as {graph['status']}: {graph['verdict']}"
                if graph.get("plan_pending"):
                    state += " Its plan is missing."
            if config.dated:
                state += (
                    f" To finish it, run with {option('date', date)} and {option('resume', True)}."
                )
            warn(f"The run of {date} was cut short. {state}")
        return [date for date in self._found if date != self._date]

    def forget_reported(self) -> None:
        """Remove the marks of other dates, once the warnings have been published."""
        for date in self._found.keys() - {self._date}:
            (self._folder / date).remove()

    def end(self) -> None:
        """Remove this run's mark."""
        (self._folder / self._date).remove()
