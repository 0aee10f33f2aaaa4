"""Which date a run is for."""

from __future__ import annotations

import datetime

from fairwire._runtime.errors import InputError, option

_DAYS_AGO = {"today": 0, "yesterday": 1}


def night_date(given: datetime.date | str | None, zone: datetime.tzinfo | None) -> datetime.date:
    """Resolve a date by the clock of a time zone, or else of this machine. None is today."""
    today = _now().astimezone(zone).date()
    if isinstance(given, datetime.datetime):
        given = given.date()
    text = "today" if given is None else str(given)
    if text in _DAYS_AGO:
        return today - datetime.timedelta(days=_DAYS_AGO[text])
    try:
        day = datetime.date.fromisoformat(text)
    except ValueError:
        raise InputError(
            f'"{text}" is not a date.', advice=f"Give it as {option('date', '2026-01-31')}."
        ) from None
    # Without a time zone, the scheduler's may be a day ahead of this machine's.
    latest = today if zone else today + datetime.timedelta(days=1)
    if day > latest:
        raise InputError(
            f"{day} is in the future, and would hide every night before it.",
            advice=f"Today is {today}. If not, set timezone in the job file.",
        )
    return day


def _now() -> datetime.datetime:
    return datetime.datetime.now(datetime.UTC)
