"""Reading back what earlier runs published."""

from __future__ import annotations

import datetime
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from fairwire._formats import NIGHT, SUMMARY_FILE
from fairwire._formats.history import READ_THREADS
from fairwire._options.job import NIGHTS_READ
from fairwire._runtime.errors import InputError
from fairwire._runtime.files import Location


def published_graphs(out: Location, date: datetime.date | str) -> dict[str, Any]:
    """Return the graphs in a date's summary; none if it is missing, damaged or newer."""
    file = out / str(date) / SUMMARY_FILE
    try:
        summary = NIGHT.parse(file.read().to_pybytes(), file.name, remedy="run that date again")
        graphs = summary["graphs"]
        return {name: one for name, one in graphs.items() if one["status"] and one["verdict"]}
    except (InputError, LookupError, TypeError, AttributeError):
        return {}


def dates_in(folder: Location) -> list[str]:
    """Return the names in a folder that are dates, oldest first."""
    dates = []
    for name in folder.children():
        with suppress(ValueError):
            if name == str(datetime.date.fromisoformat(name)):
                dates.append(name)
    return dates


def statuses_before(out: Location, date: datetime.date) -> dict[str, dict[str, str]]:
    """Return each graph's status by date. Broken nights are among them, unlike in the history."""
    dates = [day for day in dates_in(out) if day < str(date)][-NIGHTS_READ:]

    def read(day: str) -> dict[str, str]:
        return {name: graph["status"] for name, graph in published_graphs(out, day).items()}

    statuses: dict[str, dict[str, str]] = {}
    with ThreadPoolExecutor(READ_THREADS) as threads:
        for day, graphs in zip(dates, threads.map(read, dates), strict=True):
            for name, status in graphs.items():
                statuses.setdefault(name, {})[day] = status
    return statuses
