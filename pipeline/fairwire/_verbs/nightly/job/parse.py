"""A job file as checked values, with errors that give the line."""

from __future__ import annotations

import datetime
import os
import re
import tomllib
from collections.abc import Iterator
from difflib import get_close_matches
from typing import Any
from zoneinfo import ZoneInfo

from fairwire._options.job import ANY_NAME, KEYS, VERSIONS
from fairwire._runtime.errors import InputError
from fairwire._runtime.files import StrPath, is_uri, join, redacted, split_query
from fairwire._tables import read_text
from fairwire._verbs.nightly.job.dates import night_date

Key = tuple[str, ...]

_SAMPLE = re.compile(r"[\d. -]*%")  # of `sources`
_OUTPUTS = ("out",), ("metrics",)
_DATE = re.compile(r"\{date(?::([^{}]+))?\}")


class Document:
    """A job file whose keys are all known and of the right type.

    Attributes:
        base: The folder that its relative paths start from.
        date: The date that was asked for, by the clock of the job's time zone.
        values: Its tables, with each path resolved and the date filled in.
        inputs: The paths in them that are read, by key.
        dated: The keys of those that held the date.
    """

    def __init__(
        self, path: StrPath, base: StrPath | None = None, date: datetime.date | str | None = None
    ) -> None:
        self.name = redacted(path)
        self.base = _folder(os.fspath(path)) if base is None else os.path.expanduser(base)
        self.inputs: dict[Key, str] = {}
        self.dated: set[Key] = set()
        self.text = read_text(path)
        try:
            self.values = tomllib.loads(self.text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            raise InputError(
                f"{self.name} is not valid TOML: {error}.",
                advice="Text goes in quotes, a path with backslashes in single quotes, and each "
                "key appears once.",
            ) from None
        version = self.values.get("version")
        if type(version) is int and version > VERSIONS[-1]:
            raise self.error(
                ("version",),
                f"this job has version {version}, but this fairwire reads up to version "
                f"{VERSIONS[-1]}.",
                advice="Upgrade fairwire.",
            )
        self.date = night_date(date, self._zone())
        self._check(self.values, KEYS, ())
        if version not in VERSIONS:
            problem = "a job file must start with `version = 1` or `version = 2`."
            raise self.error(("version",), problem, advice="A new job takes 2.")

    def error(self, key: Key, problem: str, *, advice: str | None = None) -> InputError:
        """Return an error about a key, at its line, or else at that of its table."""
        for depth in range(len(key), 0, -1):
            if line := self._line(key[:depth]):
                return InputError(problem, where=f"{self.name}, line {line}", advice=advice)
        return InputError(problem, where=self.name, advice=advice)

    def placed(self, key: Key, error: InputError) -> InputError:
        """Return another module's error, at the line of the key that caused it."""
        problem = f"{error.where}: {error.problem}" if error.where else error.problem
        return self.error(key, problem, advice=error.advice)

    def has(self, key: Key) -> bool:
        """Tell whether the file gives a key."""
        return _lookup(self.values, key) is not None

    def _zone(self) -> ZoneInfo | None:
        if (name := self.values.get("timezone")) is None:
            return None
        try:
            return ZoneInfo(str(name))
        except (KeyError, ValueError, OSError):
            advice = 'Give "UTC", or a name such as "Europe/Berlin".'
            raise self.error(("timezone",), f"timezone is {name!r}.", advice=advice) from None

    def _check(self, table: dict[str, Any], kinds: dict[str, Any], above: Key) -> None:
        for name, value in table.items():
            key = (*above, name)
            kind = kinds.get(name, kinds.get(ANY_NAME))
            if kind is None:
                problem = f'there is no key "{name}" {_place(above)}.'
                raise self.error(key, problem, advice=_suggestion(name, list(kinds)))
            if isinstance(kind, dict):
                if not isinstance(value, dict):
                    raise self.error(
                        key, f"{name} is a table.", advice=f"Start it with [{'.'.join(key)}]."
                    )
                self._check(value, kind, key)
            elif not kind.admits(value) or value == "":
                given = str(value).lower() if isinstance(value, bool) else repr(value)
                is_quoted = isinstance(value, str) and not {str} & {*kind.types, *kind.items}
                advice = f"Give {kind.wanted}{', without quotes' if is_quoted else ''}."
                raise self.error(key, f"{name} is {given}.", advice=advice)
            elif kind.is_path and isinstance(value, str) and not _SAMPLE.fullmatch(value):
                table[name] = self._resolve(key, value)

    def _resolve(self, key: Key, path: str) -> str:
        if key in _OUTPUTS and _DATE.search(path):
            raise self.error(
                key, f"{key[0]} is the same for every night.", advice="Leave out the date."
            )
        if _DATE.search(path):
            self.dated.add(key)
        path = _DATE.sub(lambda found: self.date.strftime(found[1] or "%Y-%m-%d"), path)
        path = os.path.expanduser(path)
        path = path if is_uri(path) or os.path.isabs(path) else join(self.base, path)
        if key not in _OUTPUTS:
            self.inputs[key] = path
        return path

    def _line(self, key: Key) -> int | None:
        """tomllib keeps no positions, so find the shortest start of the file that has the key."""
        lines = self.text.split("\n")
        parsed = 0
        for count in range(1, len(lines) + 1):
            try:
                found = tomllib.loads("\n".join(lines[:count]) + "\n")
            except tomllib.TOMLDecodeError:  # within a value of several lines
                continue
            if _lookup(found, key) is not None:
                return parsed + 1
            parsed = count
        return None


def _lookup(found: Any, key: Key) -> Any:
    for name in key:
        found = found.get(name) if isinstance(found, dict) else None
    return found


def _folder(path: str) -> str:
    if not is_uri(path):
        return os.path.dirname(os.path.expanduser(path))
    base, query = split_query(path)
    return base.rpartition("/")[0] + query


def _suggestion(name: str, valid: list[str]) -> str:
    normalised = re.sub("[- ]", "_", name.casefold()).strip("_")
    nearest = get_close_matches(normalised, valid, n=1, cutoff=0)[0]
    suggestion = f'The nearest valid key here is "{nearest}".'
    tables = [
        key[:-1] for key in _all_keys(KEYS, ()) if key[-1] == normalised and ANY_NAME not in key
    ]
    if tables and normalised not in valid:
        return f"It belongs {' or '.join(map(_place, tables))}. {suggestion}"
    return suggestion


def _place(table: Key) -> str:
    return f"in [{'.'.join(table)}]" if table else "at the top of the file"


def _all_keys(kinds: dict[str, Any], above: Key) -> Iterator[Key]:
    for name, kind in kinds.items():
        yield (*above, name)
        if isinstance(kind, dict):
            yield from _all_keys(kind, (*above, name))
