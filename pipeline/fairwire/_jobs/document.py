"""A job file as checked values, with errors that give the line."""

from __future__ import annotations

import codecs
import os
import re
import tomllib
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from fairwire._errors import InputError
from fairwire._location import locate
from fairwire._output import StrPath

from .keys import KEYS, VERSION

Key = tuple[str, ...]


class Document:
    """A job file whose keys are all known and of the right type.

    Attributes:
        values: Its tables, with each path made relative to the file's folder.
        inputs: The paths in them that are read, by key.
    """

    def __init__(self, path: StrPath) -> None:
        self.name, self._folder = os.fspath(path), Path(path).expanduser().parent
        self.inputs: dict[Key, str] = {}
        try:
            content = Path(path).expanduser().read_bytes()
            wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
            self._text = content.decode("utf-16" if wide else "utf-8-sig")
            self.values = tomllib.loads(self._text)
        except OSError as error:
            raise InputError(
                f"Cannot read {self.name}: {error.strerror}. Check the path."
            ) from None
        except UnicodeError:
            raise InputError(f"{self.name} is not UTF-8 text. Save it as UTF-8.") from None
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f"{self.name} is not valid TOML: {error}. Text goes in quotes, a path with "
                "backslashes in single quotes, and each key appears once."
            ) from None
        version = self.values.get("version")
        if type(version) is int and version > VERSION:
            raise self.error(
                ("version",),
                f"this job has version {version}, but this fairwire reads up to version "
                f"{VERSION}. Upgrade fairwire.",
            )
        self._check(self.values, KEYS, ())
        if version != VERSION:
            raise self.error(("version",), f"a job file must start with `version = {VERSION}`.")

    def error(self, key: Key, message: str) -> InputError:
        """Return an error about a key, at its line, or else at that of its table."""
        for depth in range(len(key), 0, -1):
            if line := self._line(key[:depth]):
                return InputError(f"{self.name}, line {line}: {message}")
        return InputError(f"{self.name}: {message}")

    def _check(self, table: dict[str, Any], kinds: dict[str, Any], above: Key) -> None:
        for name, value in table.items():
            key, kind = (*above, name), kinds.get(name)
            if kind is None:
                raise self.error(key, _unknown(name, above, list(kinds)))
            if isinstance(kind, dict):
                if not isinstance(value, dict):
                    raise self.error(key, f"{name} is a table. Start it with [{'.'.join(key)}].")
                self._check(value, kind, key)
            elif not kind.admits(value) or value == "":
                shown = str(value).lower() if isinstance(value, bool) else repr(value)
                raise self.error(key, f"{name} is {shown}. Give {kind.description}.")
            elif kind.is_path and isinstance(value, str):
                if name == "sources" and value.endswith("%"):
                    continue
                if "://" not in value:
                    table[name] = str(self._folder / os.path.expanduser(value))
                if name != "out":
                    self.inputs[key] = table[name]

    def check_inputs(self) -> None:
        """Refuse a path at which there is nothing."""
        for key, path in self.inputs.items():
            if not (place := locate(path)).exists():
                raise self.error(
                    key, f"{place.name} does not exist. Paths start from the job file's folder."
                )

    def _line(self, key: Key) -> int | None:
        """tomllib keeps no positions, so find the shortest start of the file that has the key."""
        lines, parsed = self._text.split("\n"), 0
        for count in range(1, len(lines) + 1):
            try:
                found: Any = tomllib.loads("\n".join(lines[:count]) + "\n")
            except tomllib.TOMLDecodeError:  # within a value of several lines
                continue
            for name in key:
                found = found.get(name) if isinstance(found, dict) else None
            if found is not None:
                return parsed + 1
            parsed = count
        return None


def _unknown(name: str, table: Key, valid: list[str]) -> str:
    message = f'there is no key "{name}" {_place(table)}.'
    plain = re.sub("[- ]", "_", name.casefold()).strip("_")
    homes = [key[:-1] for key in _all_keys(KEYS, ()) if key[-1] == plain]
    if homes and plain not in valid:
        message += f" It belongs {' or '.join(map(_place, homes))}."
    nearest = get_close_matches(plain, valid, n=1, cutoff=0)[0]
    return f'{message} The nearest valid key here is "{nearest}".'


def _place(table: Key) -> str:
    return f"in [{'.'.join(table)}]" if table else "at the top of the file"


def _all_keys(kinds: dict[str, Any], above: Key) -> Iterator[Key]:
    for name, kind in kinds.items():
        yield (*above, name)
        if isinstance(kind, dict):
            yield from _all_keys(kind, (*above, name))
